"""Metrics: what a search compares, worked out from a burst of coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from amaranth import Cat, Const, Module, Mux, Value

from greenmachine.design.ranges import ValueRange
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.burst import Burst, nothing
from greenmachine.rtl.datapath.logic import register
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.stage import Stage


def _no() -> Value:
    return Const(0, 1)


@dataclass(frozen=True)
class Score:
    """The ``value`` of the best of the messages that one lane stands for in one step.

    ``negative`` says that it is a negative coefficient's magnitude, and ``tied`` that another of
    those messages is as good. ``index`` has the low bits of its place, if the lane covers two.
    """

    value: Number
    negative: Value = field(default_factory=_no)
    tied: Value = field(default_factory=_no)
    index: Value = field(default_factory=nothing)


@dataclass(frozen=True)
class Scores:
    """A metric's output, in every ``spacing``-th clock of a word.

    Unless it is ``registered`` it comes from logic, and the reducer registers it in the form that
    suits its own comparisons.
    """

    burst: Burst[Score]
    registered: bool = False
    spacing: int = 1


def _scores(burst: Burst[Number], scores: list[Score]) -> Burst[Score]:
    return replace(burst, lanes=scores, phase=nothing())  # type: ignore[arg-type,return-value]


def size_of(x: Number, when: bool | Value, target: Target) -> Score:
    """The size of ``x`` while ``when`` is high, or else ``x`` itself."""
    chain = target.select_clocks == 1
    if isinstance(when, Value):
        negative = x.is_negative & when
        either = ValueRange.hull([x.range, abs(x.range)])
        return Score(x.negate_if(negative, either, chain=chain), negative, x.is_zero & when)
    if not when:
        return Score(x)
    size, zero = x.magnitude(chain=chain)
    return Score(size, x.is_negative, zero)


def signed(burst: Burst[Number]) -> Scores:
    """Each coefficient as it is."""
    return Scores(_scores(burst, [Score(x) for x in burst.lanes]), registered=True)


def magnitude(burst: Burst[Number], *, when: Value | None = None) -> Scores:
    """Each coefficient's size, for a code with a sign bit; with ``when``, only if that is high."""
    sizes = [size_of(x, True if when is None else when, burst.stage.target) for x in burst.lanes]
    return Scores(_scores(burst, sizes))


def merged(parent: Stage, burst: Burst[Number], *, by_magnitude: bool | Value) -> Scores:
    """The last butterfly and the first compare-select in one adder, for a burst that lacks both.

    The better of ``a + b`` and ``a - b`` is ``a + |b|``, or by magnitude ``|a| + |b|``. The worse
    one is lost, so this suits only a search for the single best. ``by_magnitude`` may be a signal
    that goes with the burst.
    """
    stage = parent.part("merge")
    m = stage.m
    if len(burst.lanes) > 1:
        terms = [
            size_of(x, True if at % 2 else by_magnitude, stage.target)
            for at, x in enumerate(_share_parities(burst.lanes))
        ]
        pairs = enumerate(zip(terms[::2], terms[1::2], strict=True))
        scores = [
            _merge_sizes(m, a, b, stage.target, f"size{at}")
            if by_magnitude is True and a.value.range.parity is None and not stage.target.subtracts
            else _merge(_registered(m, a, f"a{at}"), _registered(m, b, f"b{at}"), stage.target)
            for at, (a, b) in pairs
        ]
        return Scores(replace(burst, phase=nothing()).followed_by(stage, scores, 1, "size"))

    (x,), final = burst.lanes, burst.final
    second = (
        burst.valid & stage.counter(2, burst.valid, "odd").count if burst.gaps else burst.phase[0]
    )
    b = _registered(
        m, size_of(x, True if by_magnitude is True else second | by_magnitude, stage.target), "size"
    )
    fresh = stage.strobe(burst.valid, 1, "size_valid") if burst.gaps else 1
    with m.If(fresh):
        a = _registered(m, b, "first_size")
    seconds = replace(
        burst,
        valid=second,
        steps=burst.steps // 2,
        latency=burst.latency + 1,
        phase=nothing(),
        final=(lambda tag: final(tag)[1:]) if final else None,
    )
    score = _merge(Score(a.value) if by_magnitude is False else a, b, stage.target)
    return Scores(seconds.followed_by(stage, [score], 1, "pair"), spacing=2)


def _share_parities(lanes: Sequence[Number]) -> list[Number]:
    """Every second lane sums the same samples, with other signs, so one lowest bit serves them."""
    return [
        x
        if x.range.parity is not None
        else Number.of(Cat(lanes[at % 2].value[0], x.raw[1:]), x.range)
        for at, x in enumerate(lanes)
    ]


def _registered(m: Module, score: Score, name: str) -> Score:
    return Score(
        score.value.registered(m, name),
        register(m, score.negative, f"{name}_negative"),
        register(m, score.tied, f"{name}_zero"),
    )


def _merge_sizes(m: Module, a: Score, b: Score, target: Target, name: str) -> Score:
    """``_merge``, a clock later. Two signs and two zeros take three registers, and not four.

    Each term's is set if it is 0, or the only negative one. The last cell of an iCE40's carry chain
    has room for that. The third says that either is negative.
    """
    sizes = a.value.registered(m, f"{name}_a"), b.value.registered(m, f"{name}_b")
    first = register(m, a.tied | a.negative & ~b.negative, f"{name}_first")
    second = register(m, b.tied | b.negative & ~a.negative, f"{name}_second")
    either = register(m, a.negative | b.negative, f"{name}_either")
    tied, difference_wins = Mux(either, first & second, first | second), either & (first ^ second)
    total = _total(*sizes, second & ~either, target)
    return Score(total, either & (first | ~second), tied, difference_wins)


def _merge(a: Score, b: Score, target: Target) -> Score:
    """Sum and difference tie where a term that lost its sign is zero, and then the sum wins.

    A first term that keeps its sign is neither negative nor tied.
    """
    difference_wins = Mux(a.negative, ~b.negative & ~b.tied, b.negative & ~a.tied)
    negative = Mux(a.tied, b.negative, a.negative)
    total = _total(a.value, b.value, b.tied, target)
    return Score(total, negative, a.tied | b.tied, difference_wins)


def _total(a: Number, b: Number, zero: Value, target: Target) -> Number:
    """``a + b``, where ``zero`` is high only if ``b`` is 0."""
    total = a + b
    plain = all(term.range.low >= 0 and term.range.parity is None for term in (a, b))
    if plain and target.select_clocks == 1 and len(a.raw) == len(b.raw) == len(total.raw) - 1:
        # A bare carry takes a further cell to leave its chain. With a zero term there is none.
        return Number(Cat(total.raw[:-1], total.raw[-1] & ~zero), total.range)
    return total
