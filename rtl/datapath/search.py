"""The reducer for the best score: a compare-select tree across lanes, then a running best."""

from dataclasses import dataclass, replace

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value

from greenmachine.codes.hardware.layout import PeakLayout
from greenmachine.codes.hardware.ranges import ValueRange
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.burst import Burst, FromTag
from greenmachine.rtl.datapath.logic import blend, combine, register, wire
from greenmachine.rtl.datapath.metrics import Scores
from greenmachine.rtl.datapath.number import Number, resize, shape_of
from greenmachine.rtl.datapath.stage import Stage

_WIDEST_FEEDBACK = 12  # Up to here a key is compared and selected within one clock.


@dataclass(frozen=True)
class Candidate:
    """The best of some scores. ``key`` is that score in a form that compares as unsigned.

    ``negative`` says that the score is a negative one's magnitude, and ``tied`` that another was as
    good. ``second`` is the key of the next best, if it is wanted and there is one.
    """

    key: Value
    index: Value
    negative: Value
    tied: Value
    second: Value | None = None

    def registered(self, m: Module, name: str, *, inverted: bool = False) -> "Candidate":
        return Candidate(
            register(m, self.key, f"{name}_key", inverted=inverted),
            register(m, self.index, f"{name}_index"),
            register(m, self.negative, f"{name}_negative"),
            register(m, self.tied, f"{name}_tied"),
            None if self.second is None else register(m, self.second, f"{name}_second"),
        )


@dataclass(frozen=True)
class Peak:
    """A word's best score. Where there is a ``soon``, it is high in the clock before."""

    index: Value
    negative: Value
    score: Value
    runner_up: Value
    ambiguous: Value
    soon: Value | None


class Keys:
    """Turns scores into keys and back. The low bits that all scores share are not compared."""

    def __init__(self, span: ValueRange, shared_bits: int) -> None:
        shape = shape_of(span.whole)
        self._shape = Shape(max(shape.width, shared_bits + 1), shape.signed)
        self._shared_bits = shared_bits

    def _flip_sign(self, bits: Value) -> Value:
        return Cat(bits[:-1], ~bits[-1]) if self._shape.signed else bits

    def key(self, score: Number) -> Value:
        return self._flip_sign(resize(score.value, self._shape)[self._shared_bits :])

    def shared(self, score: Number) -> Value:
        return resize(score.value, self._shape)[: self._shared_bits]

    def score(self, key: Value, shared: Value) -> Value:
        return resize(Cat(shared, self._flip_sign(key)), self._shape)


def find_peak(parent: Stage, burst: Burst[Number], layout: PeakLayout) -> Burst[Peak]:
    """The best of each word's coefficients, by the metric that ``layout`` chose."""
    if layout.merged:
        scores = metrics.merged(parent, burst, by_magnitude=layout.magnitude)
    else:
        scores = metrics.magnitude(burst) if layout.magnitude else metrics.signed(burst)
    return best(
        parent,
        scores,
        shared_bits=layout.shared_bits,
        ranks=layout.ranks,
        runner_up=layout.runner_up,
    )


def best(
    parent: Stage,
    scores: Scores,
    *,
    shared_bits: int = 0,
    ranks: tuple[int, ...] | None = None,
    runner_up: bool = False,
    within: FromTag | None = None,
) -> Burst[Peak]:
    """Reduce each word's scores to one step: the best, and with ``runner_up`` the best two.

    ``shared_bits`` and ``ranks`` are as in a ``PeakLayout``. ``within`` gives one less than a
    power of two, and leaves out the scores at higher indices; it cannot part a merged pair.
    """
    stage = parent.part("search")
    m, burst = stage.m, scores.burst
    keys = Keys(ValueRange.hull(score.value.range for score in burst.lanes), shared_bits)
    candidates, shared = _candidates(stage, scores, keys)
    while len(candidates.lanes) > 1:
        name = f"best_of{2 * len(burst.lanes) // len(candidates.lanes)}"
        candidates = _halve(stage, candidates, runner_up, within, name)
        shared = register(m, shared, f"{name}_shared")

    # A candidate that stays for two clocks has one for its comparison alone.
    early = candidates.valid if scores.spacing > 1 and ranks is None else None
    candidates = candidates.followed_by(stage, candidates.lanes, early is not None, "compared")
    ahead = None
    if burst.steps > 1 and scores.spacing == 1 and ranks is None and not runner_up:
        (coming,) = candidates.lanes
        if len(coming.key) > _WIDEST_FEEDBACK:
            ahead, waited = coming.key, coming.registered(m, "waited", inverted=True)
            candidates = candidates.followed_by(stage, [waited], 1, "waited")
            shared = register(m, shared, "waited_shared")
    (winner,), valid, tag = candidates.lanes, candidates.valid, candidates.tag
    first, last, latency = candidates.first, candidates.last, candidates.latency
    counts: Value = Const(1)
    if within and burst.steps > 1:
        counts = _up_to(stage, candidates, within(tag)[len(winner.index) :])
    winner = replace(winner, index=Cat(winner.index, candidates.index))
    if ranks is not None:
        winner = replace(winner, index=combine(ranks, winner.index)).registered(m, "ranked")
        shared, first, last, counts, tag = (
            register(m, bits, "ranked") for bits in (shared, first, last, counts, tag)
        )
        valid, latency = stage.strobe(valid, 1, "ranked_valid"), latency + 1
    soon = None
    if burst.steps * scores.spacing > 1:
        winner = _running_best(
            m,
            winner,
            valid=valid & counts if within else valid,
            first=first,
            early=early & counts if within and early is not None else early,
            ahead=ahead,
            by_index=ranks is not None,
            runner_up=runner_up,
        )
        shared, tag = register(m, shared, "best_shared"), register(m, tag, "best_tag")
        soon = valid & last
        valid = stage.strobe(soon, 1, "done")
        latency += (burst.steps - 1) * scores.spacing + 1
    score = keys.score(winner.key, shared)
    # A lone magnitude's only rival is its own negative.
    second = -score if winner.second is None else keys.score(winner.second, shared)
    peak = Peak(winner.index, winner.negative, score, second, winner.tied, soon)
    return Burst(stage, [peak], valid, 1, latency, tag=tag)


def _candidates(stage: Stage, scores: Scores, keys: Keys) -> tuple[Burst[Candidate], Value]:
    """The scores as candidates in registers, and the bits that they all share."""
    m, burst = stage.m, replace(scores.burst, phase=Const(0, 0))
    lanes = [Candidate(keys.key(s.value), s.index, s.negative, s.tied) for s in burst.lanes]
    shared = keys.shared(burst.lanes[0].value)
    if not scores.registered:
        with m.If(burst.valid if scores.spacing > 1 else 1):
            lanes = [
                candidate.registered(m, f"candidate{at}", inverted=_is_left(at, len(lanes)))
                for at, candidate in enumerate(lanes)
            ]
            shared = register(m, shared, "shared")
    return burst.followed_by(stage, lanes, not scores.registered, "candidate"), shared


def _halve(
    stage: Stage, burst: Burst[Candidate], runner_up: bool, within: FromTag | None, name: str
) -> Burst[Candidate]:
    """One level of the compare-select tree."""
    pairs = list(zip(burst.lanes[::2], burst.lanes[1::2], strict=True))
    counts = within(burst.tag)[len(burst.lanes[0].index)] if within else None
    winners = [
        _compare_select(
            stage.m, *pair, counts, runner_up, f"{name}_{at}", inverted=_is_left(at, len(pairs))
        )
        for at, pair in enumerate(pairs)
    ]
    return burst.followed_by(stage, winners, 1, name)


def _up_to(stage: Stage, burst: Burst, final: Value) -> Value:
    """High in the steps of a word up to ``final``, which is one less than a power of two."""
    past = stage.control(1, "past")
    with stage.m.If(burst.valid):
        stage.m.d.sync += past.eq(~burst.last & (past | ~(~burst.index & final).any()))
    return ~past


def _is_left(at: int, count: int) -> bool:
    """Whether a candidate is the left one of its next pair, which ``_exceeds`` wants inverted."""
    return at % 2 == 0 and count > 1


def _exceeds(a: Value, b: Value) -> Value:
    """``a > b`` as a bare carry chain, which needs no LUT where ``b`` is stored inverted."""
    return (a + ~b)[-1]


def _larger(a: Value, b: Value | None) -> Value:
    return a if b is None else Mux(a > b, a, b)


def _compare_select(
    m: Module,
    left: Candidate,
    right: Candidate,
    right_counts: Value | None,
    runner_up: bool,
    name: str,
    *,
    inverted: bool,
) -> Candidate:
    """The better of two candidates, or the left one, a clock later."""
    wins, equal = _exceeds(right.key, left.key), left.key == right.key
    if right_counts is not None:
        assert not runner_up, "the runner-up would be taken from scores that do not count"
        wins, equal = wins & right_counts, equal & right_counts
    wins = wire(m, wins, f"{name}_right_wins")
    second = None
    if runner_up:
        second = Mux(wins, _larger(left.key, right.second), _larger(right.key, left.second))
    winner = Candidate(
        Mux(wins, right.key, left.key),
        Cat(Mux(wins, right.index, left.index), wins) if len(left.index) else wins,
        Mux(wins, right.negative, left.negative),
        right.tied,
        second,
    ).registered(m, name, inverted=inverted)
    # This choice is made behind the register, or it would put a second LUT after the carry chain.
    left_tied = register(m, left.tied | equal, f"{name}_left_tied")
    return replace(winner, tied=Mux(winner.index[-1], winner.tied, left_tied))


def _running_best(
    m: Module,
    new: Candidate,
    *,
    valid: Value,
    first: Value,
    early: Value | None = None,
    ahead: Value | None = None,
    by_index: bool = False,
    runner_up: bool = False,
) -> Candidate:
    """The best candidate since the ``first``, a clock after each that is ``valid``.

    A tie goes to the earlier one, or with ``by_index`` to the lower index. ``early`` comes a
    clock before ``valid`` if the candidate is there already; comparing then has a clock to itself.
    So it has with ``ahead``, the key of a clock later: that is compared with both keys of which one
    will be the best by then.
    """
    inverse = Signal(len(new.key), name="best_key_inverse", reset_less=True)
    index = Signal(max(len(new.index), 1), name="best_index", reset_less=True)
    negative, tied = (Signal(name=f"best_{name}", reset_less=True) for name in ("negative", "tied"))
    key = ~inverse
    if by_index:
        better = _exceeds(Cat(~new.index, new.key), Cat(~index, key))
    else:
        better = _exceeds(new.key, key)
    when, same = valid if early is None else early, new.key == key
    took = Signal(name="took", reset_less=True)
    if ahead is not None:
        with_new, with_best = (
            register(m, Cat(_exceeds(ahead, old), ahead == old), name)
            for old, name in ((new.key, "against_new"), (key, "against_best"))
        )
        better, same = Mux(took, with_new, with_best)
    take, equal = when & (first | better), when & ~first & same
    if early is None:
        take = wire(m, take, "take")
    else:
        take, equal = register(m, take, "take"), register(m, equal, "equal")
    if ahead is not None:
        m.d.sync += took.eq(take)
    m.d.sync += [
        inverse.eq(blend(take, ~new.key, inverse)),
        index.eq(blend(take, new.index, index)),
        negative.eq(blend(take, new.negative, negative)),
        tied.eq(blend(take, new.tied, tied) | equal),
    ]
    second = None
    if runner_up:
        second = Signal(len(key), name="best_second", reset_less=True)
        with m.If(valid & first):
            m.d.sync += second.eq(0 if new.second is None else new.second)
        with m.Elif(valid):
            m.d.sync += second.eq(Mux(take, _larger(key, new.second), _larger(new.key, second)))
    return Candidate(key, index, negative, tied, second)
