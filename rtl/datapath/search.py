"""The reducer for the best score: a compare-select tree across lanes, then a running best."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from amaranth import Cat, Const, Shape, Value

from greenmachine.design.layout import PeakLayout
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.burst import Burst, FromTag
from greenmachine.rtl.datapath.compare import (
    Candidate,
    compare_select,
    compare_then_select,
    running_best,
)
from greenmachine.rtl.datapath.logic import combine, delay, register
from greenmachine.rtl.datapath.metrics import Score, Scores
from greenmachine.rtl.datapath.number import Number, resize, shape_of
from greenmachine.rtl.datapath.stage import Stage

_WIDEST_FEEDBACK = 12  # Up to here a key is compared and selected within one clock.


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

    def short_key(self, score: Number) -> Value:
        """``key``, less the top bits that are 0 throughout this score's range."""
        width = max(score.range.whole.width - self._shared_bits, 1)
        return self.key(score) if self._shape.signed else self.key(score)[:width]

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
    candidates, shared = _candidates(stage, scores, keys, len(burst.lanes) > 1)
    while len(candidates.lanes) > 1:
        name = f"best_of{2 * len(burst.lanes) // len(candidates.lanes)}"
        candidates = _halve(stage, candidates, runner_up, within, name, len(candidates.lanes) > 2)
        shared = delay(m, shared, stage.target.select_clocks, f"{name}_shared")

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
        winner = replace(winner, index=combine(ranks, winner.index))
    soon = None
    if burst.steps * scores.spacing > 1:
        winner = running_best(
            m,
            winner,
            valid=valid & counts if within else valid,
            first=first,
            early=early & counts if within and early is not None else early,
            ahead=ahead,
            by_index=ranks is not None,
            runner_up=runner_up,
        )
        clocks = 1 + (ranks is not None)
        shared, tag = delay(m, shared, clocks, "best_shared"), stage.carry(tag, clocks, "best_tag")
        soon = stage.strobe(valid & last, clocks - 1, "ranking")
        valid = stage.strobe(soon, 1, "done")
        latency += (burst.steps - 1) * scores.spacing + clocks
    score = keys.score(winner.key, shared)
    # A lone magnitude's only rival is its own negative.
    second = -score if winner.second is None else keys.score(winner.second, shared)
    peak = Peak(winner.index, winner.negative, score, second, winner.tied, soon)
    return Burst(stage, [peak], valid, 1, latency, tag=tag)


def best_of_neighbours(stage: Stage, scores: Scores, levels: int) -> Burst[Score]:
    """In each step, the best of each ``2^levels`` neighbouring scores. None may be negative."""
    spans, size = [score.value.range.whole for score in scores.burst.lanes], 1 << levels
    candidates, _ = _candidates(stage, scores, Keys(ValueRange.hull(spans), 0), levels > 0)
    for level in range(1, levels + 1):
        candidates = _halve(stage, candidates, False, None, f"best_of{1 << level}", level < levels)
    winners = [
        Score(Number.of(c.key, ValueRange.hull(spans[at : at + size])), c.negative, c.tied, c.index)
        for at, c in zip(range(0, len(spans), size), candidates.lanes, strict=True)
    ]
    return replace(candidates, lanes=winners)  # type: ignore[arg-type,return-value]


def _candidates(
    stage: Stage, scores: Scores, keys: Keys, paired: bool
) -> tuple[Burst[Candidate], Value]:
    """The scores as candidates in registers, and the bits that they all share.

    If they are ``paired``, a level of the tree follows.
    """
    m, burst = stage.m, replace(scores.burst, phase=Const(0, 0))
    lanes = [Candidate(keys.short_key(s.value), s.index, s.negative, s.tied) for s in burst.lanes]
    shared = keys.shared(burst.lanes[0].value)
    if not scores.registered:
        with m.If(burst.valid if scores.spacing > 1 else 1):
            lanes = [
                candidate.registered(m, f"candidate{at}", inverted=paired and _is_left(stage, at))
                for at, candidate in enumerate(lanes)
            ]
            shared = register(m, shared, "shared")
    return burst.followed_by(stage, lanes, not scores.registered, "candidate"), shared


def _halve(
    stage: Stage,
    burst: Burst[Candidate],
    runner_up: bool,
    within: FromTag | None,
    name: str,
    paired: bool,
) -> Burst[Candidate]:
    """One level of the compare-select tree. If the winners are ``paired``, another follows."""
    pairs = list(zip(burst.lanes[::2], burst.lanes[1::2], strict=True))
    assert not (within and runner_up), "the runner-up would be taken from scores that do not count"
    counts = within(burst.tag)[len(burst.lanes[0].index)] if within else Const(1)
    winners = []
    for at, pair in enumerate(pairs):
        choose: Callable[..., Candidate] = compare_then_select
        if stage.target.select_clocks == 1:
            choose = partial(compare_select, inverted=paired and _is_left(stage, at))
        winners.append(
            choose(stage.m, *pair, f"{name}_{at}", right_counts=counts, runner_up=runner_up)
        )
    return burst.followed_by(stage, winners, stage.target.select_clocks, name)


def _up_to(stage: Stage, burst: Burst, final: Value) -> Value:
    """High in the steps of a word up to ``final``, which is one less than a power of two."""
    past = stage.control(1, "past")
    with stage.m.If(burst.valid):
        stage.m.d.sync += past.eq(~burst.last & (past | ~(~burst.index & final).any()))
    return ~past


def _is_left(stage: Stage, at: int) -> bool:
    """Whether a candidate is the left one of a ``compare_select``, and so best stored inverted."""
    return at % 2 == 0 and stage.target.select_clocks == 1
