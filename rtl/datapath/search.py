"""The search for the best score: a tournament across the lanes, then a running best over time."""

from dataclasses import dataclass, replace

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value

from greenmachine.codes.hardware.layout import PeakLayout
from greenmachine.codes.hardware.ranges import ValueRange
from greenmachine.rtl.datapath.logic import Sequencer, blend, combine, delay, register, wire
from greenmachine.rtl.datapath.number import Number, resize, shape_of
from greenmachine.rtl.datapath.readout import Burst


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
    """A word's best score, while ``valid``. Where there is a ``soon``, it comes a clock before."""

    index: Value
    negative: Value
    score: Value
    runner_up: Value
    ambiguous: Value
    valid: Value
    soon: Value | None


class Keys:
    """Turns scores into keys and back. The low bits that all scores share are not compared."""

    def __init__(self, bounds: ValueRange, shared_bits: int) -> None:
        shape = shape_of(bounds.whole)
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


@dataclass(frozen=True)
class _Leaf:
    """A score, or its magnitude and what that lost."""

    size: Number
    negative: Value
    zero: Value

    def registered(self, m: Module, name: str) -> "_Leaf":
        return _Leaf(
            self.size.registered(m, name),
            register(m, self.negative, f"{name}_negative"),
            register(m, self.zero, f"{name}_zero"),
        )


_Entrant = tuple[Number, Value, Value, Value]  # A score, and a candidate's index, negative, tied.


def find_peak(m: Module, burst: Burst, peak: PeakLayout) -> Peak:
    """Find the best score of each burst, ``peak_latency(peak)`` clocks after its last step."""
    entrants, valid, hold = _enter(m, burst, peak)
    keys = Keys(ValueRange.hull(score.bounds for score, *_ in entrants), peak.shared_bits)
    candidates = [Candidate(keys.key(score), *rest) for score, *rest in entrants]
    shared = keys.shared(entrants[0][0])
    if peak.merged or peak.magnitude:
        with m.If(hold):
            candidates = [
                candidate.registered(m, f"entrant_{at}", inverted=_is_left(at, len(candidates)))
                for at, candidate in enumerate(candidates)
            ]
            shared = register(m, shared, "shared")
        valid = delay(m, valid, 1, "entrant_valid", reset=True)
    while len(candidates) > 1:
        name = f"best_of{2 * len(entrants) // len(candidates)}"
        pairs = list(zip(candidates[::2], candidates[1::2], strict=True))
        candidates = [
            _duel(m, *pair, peak.runner_up, f"{name}_{at}", inverted=_is_left(at, len(pairs)))
            for at, pair in enumerate(pairs)
        ]
        shared = register(m, shared, f"{name}_shared")
        valid = delay(m, valid, 1, f"{name}_valid", reset=True)
    (best,) = candidates

    compare, valid = valid, delay(m, valid, peak.half_rate, "compared", reset=True)
    turns = Sequencer(m, peak.steps >> (peak.merged and peak.lanes == 1), valid, "turn")
    best = replace(best, index=Cat(best.index, turns.count))
    first, last = turns.first, turns.last
    if peak.ranks is not None:
        best = replace(best, index=combine(peak.ranks, best.index)).registered(m, "ranked")
        shared, first, last = (register(m, bits, "ranked") for bits in (shared, first, last))
        valid = delay(m, valid, 1, "ranked_valid", reset=True)
    soon = None
    if peak.steps > 1:
        best = keep_best(
            m,
            best,
            valid=valid,
            first=first,
            early=compare if peak.half_rate else None,
            by_index=peak.ranks is not None,
            runner_up=peak.runner_up,
        )
        shared = register(m, shared, "best_shared")
        soon = valid & last
        valid = delay(m, soon, 1, "done", reset=True)
    score = keys.score(best.key, shared)
    # A lone magnitude's only rival is its own negative.
    runner_up = -score if best.second is None else keys.score(best.second, shared)
    return Peak(best.index, best.negative, score, runner_up, best.tied, valid, soon)


def _enter(m: Module, burst: Burst, peak: PeakLayout) -> tuple[list[_Entrant], Value, Value]:
    """The tournament's entrants, when they are valid, and when their registers should load."""
    no, always = Const(0, 1), Const(1, 1)
    if not peak.merged:
        if not peak.magnitude:
            return [(x, Const(0, 0), no, no) for x in burst.lanes], burst.valid, always
        lanes, alone = burst.lanes, Const(0, 0)
        return [(abs(x), alone, x.is_negative, x.is_zero) for x in lanes], burst.valid, always

    def leaf(x: Number, second: Value, name: str) -> _Leaf:
        if peak.magnitude or isinstance(second, Const):
            size = abs(x) if peak.magnitude or second is always else x
        else:
            size = x.negate_if(x.is_negative & second, ValueRange.hull([x.bounds, abs(x.bounds)]))
        return _Leaf(size, x.is_negative, x.is_zero).registered(m, name)

    if peak.lanes == 1:
        b = leaf(burst.lanes[0], burst.step[0], "size")
        paired = delay(m, burst.step[0], 1, "paired", reset=True)
        return [_merge(b.registered(m, "first_size"), b, peak.magnitude)], paired, paired
    leaves = [leaf(x, always if at % 2 else no, f"size{at}") for at, x in enumerate(burst.lanes)]
    pairs = zip(leaves[::2], leaves[1::2], strict=True)
    valid = delay(m, burst.valid, 1, "size_valid", reset=True)
    return [_merge(a, b, peak.magnitude) for a, b in pairs], valid, always


def _merge(a: _Leaf, b: _Leaf, magnitude: bool) -> _Entrant:
    """The last butterfly and the first duel in one adder.

    The better of ``a + b`` and ``a - b`` is ``a + |b|``, or by magnitude ``|a| + |b|``. They tie
    where a term that lost its sign is zero, and then the sum wins.
    """
    if not magnitude:
        return a.size + b.size, b.negative, Const(0, 1), b.zero
    tied = a.zero | b.zero
    difference_wins = (a.negative ^ b.negative) & ~tied
    return a.size + b.size, difference_wins, Mux(a.zero, b.negative, a.negative), tied


def _is_left(at: int, count: int) -> bool:
    """Whether a candidate is the left one of its next duel, which ``_exceeds`` wants inverted."""
    return at % 2 == 0 and count > 1


def _exceeds(a: Value, b: Value) -> Value:
    """``a > b`` as a bare carry chain, which needs no LUT where ``b`` is stored inverted."""
    return (a + ~b)[-1]


def _larger(a: Value, b: Value | None) -> Value:
    return a if b is None else Mux(a > b, a, b)


def _duel(
    m: Module, left: Candidate, right: Candidate, runner_up: bool, name: str, *, inverted: bool
) -> Candidate:
    """The better of two candidates, or the left one, a clock later."""
    wins = wire(m, _exceeds(right.key, left.key), f"{name}_right_wins")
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
    left_tied = register(m, left.tied | (left.key == right.key), f"{name}_left_tied")
    return replace(winner, tied=Mux(winner.index[-1], winner.tied, left_tied))


def keep_best(
    m: Module,
    new: Candidate,
    *,
    valid: Value,
    first: Value,
    early: Value | None = None,
    by_index: bool = False,
    runner_up: bool = False,
) -> Candidate:
    """The best candidate since the ``first``, a clock after each that is ``valid``.

    A tie goes to the earlier one, or with ``by_index`` to the lower index. ``early`` comes a
    clock before ``valid`` if the candidate is there already; comparing then has a clock to itself.
    """
    inverse = Signal(len(new.key), name="best_key_inverse", reset_less=True)
    index = Signal(max(len(new.index), 1), name="best_index", reset_less=True)
    negative, tied = (Signal(name=f"best_{name}", reset_less=True) for name in ("negative", "tied"))
    key = ~inverse
    if by_index:
        better = _exceeds(Cat(~new.index, new.key), Cat(~index, key))
    else:
        better = _exceeds(new.key, key)
    when = valid if early is None else early
    take, equal = when & (first | better), when & ~first & (new.key == key)
    if early is None:
        take = wire(m, take, "take")
    else:
        take, equal = register(m, take, "take"), register(m, equal, "equal")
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
