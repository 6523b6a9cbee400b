"""The reducer for soft output: for each message bit, the best score with it 0 and with it 1."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from greenmachine.codes import gf2
from greenmachine.design.layout import log2
from greenmachine.design.plan import Plan
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath.burst import Burst, nothing
from greenmachine.rtl.datapath.logic import blend, combine, delay, register
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.search import Keys
from greenmachine.rtl.datapath.stage import Stage


class _Term(NamedTuple):
    """A score that one lane stands for: its coefficient times ``sign``, or for 0 its size."""

    lane: int
    sign: int


_Terms = tuple[_Term, ...]


def likelihood_ratios(
    parent: Stage, spectrum: Burst[Number], plan: Plan, *, shared_bits: int
) -> Burst[Value]:
    """One step with a lane for each message bit: its max-log likelihood ratio, from logic.

    With a sign, a coefficient stands for two messages. Where they agree in a bit, only the better
    one counts for it; where they differ, each counts on its own side.
    """
    stage = parent.part("soft_output")
    m, lane_bits = stage.m, log2(len(spectrum.lanes))
    spectrum = replace(spectrum, phase=nothing())
    # Counted just before the running maxima, whose strobes then come from registers.
    ahead: Burst = spectrum.followed_by(stage, [], lane_bits, "ahead")
    steps = spectrum.steps > 1
    first = register(m, ahead.first, "first")
    columns = gf2.transpose(plan.basis, plan.code.k) if plan.basis else (0,) * plan.code.k
    trees = {
        both: _maxima(m, spectrum, (1, -1) if both else (0,) if plan.sign else (1,), shared_bits)
        for both in {bool(plan.sign >> bit & 1) for bit in range(plan.code.k)}
    }
    ratios = []
    for bit, column in enumerate(columns):
        both = bool(plan.sign >> bit & 1)
        terms, largest = trees[both]
        # The bit of a lane's message is a parity of its index: the lane's part, and the step's.
        sides = [
            tuple(t for t in terms if gf2.parity(t.lane & column) ^ (t.sign < 0) == side)
            for side in (0, 1)
        ]
        keys = [largest(side, lane_bits + 1) if side else None for side in sides]
        if steps:
            keys = _over_steps(m, keys, ahead, column >> lane_bits, first, f"bit{bit}")
        zero, one = keys
        assert zero is not None and one is not None  # Each value of a bit is some message's.
        ratios.append(Cat(Const(0, shared_bits), zero - one).as_signed())
    given = ahead.followed_by(stage, ratios, 1, "ratios")
    if not steps:
        return given
    ends = stage.strobe(ahead.valid & ahead.last, 2, "done")
    tag = register(m, given.tag, "done_tag")
    return Burst(stage, ratios, ends, 1, given.latency + spectrum.steps, tag=tag)


def _maxima(
    m: Module, spectrum: Burst[Number], signs: tuple[int, ...], shared_bits: int
) -> tuple[_Terms, Callable[[_Terms, int], Value]]:
    """Every lane's terms, and what gives the key of the largest of some, so many clocks later.

    The trees of all message bits share their branches.
    """
    scores = {
        _Term(lane, sign): x if sign > 0 else Number.zero() - x if sign else abs(x)
        for lane, x in enumerate(spectrum.lanes)
        for sign in signs
    }
    keys = Keys(ValueRange.hull(score.range for score in scores.values()), shared_bits)

    @cache
    def largest(terms: _Terms, clocks: int) -> Value:
        name = f"best_from_lane{terms[0].lane}"
        if len(terms) == 1 and clocks == 1:
            return register(m, keys.key(scores[terms[0]]), f"key{terms[0].lane}")
        if len(terms) <= 1 << clocks - 2:
            return delay(m, largest(terms, clocks - 1), 1, name)
        half = len(terms) // 2
        a, b = largest(terms[:half], clocks - 1), largest(terms[half:], clocks - 1)
        return register(m, Mux(a > b, a, b), name)

    return tuple(scores), largest


def _over_steps(
    m: Module, keys: list[Value | None], ahead: Burst, column: int, first: Value, name: str
) -> list[Value | None]:
    """The running maximum of each side. The sides change places in steps of odd ``column``."""
    even, odd = keys
    assert even is not None
    swapped = combine([column >> j & 1 for j in range(len(ahead.index))], ahead.index)
    if odd is None:  # All lanes are on one side, which the step chooses.
        news, counts = [even, even], [ahead.valid & ~swapped, ahead.valid & swapped]
    else:
        swap = register(m, swapped, f"{name}_swapped") if column else Const(0)
        news, counts = [Mux(swap, odd, even), Mux(swap, even, odd)], [ahead.valid] * 2
    return [
        _running_maximum(m, new, register(m, count, f"{name}_counts"), first, f"{name}_{side}")
        for side, (new, count) in enumerate(zip(news, counts, strict=True))
    ]


def _running_maximum(m: Module, new: Value, counts: Value, first: Value, name: str) -> Value:
    """The largest key that ``counts`` since the ``first`` step, a clock later."""
    inverse = Signal(len(new), name=f"{name}_inverse", reset_less=True)
    take = counts & (first | (new + inverse)[-1])
    m.d.sync += inverse.eq(blend(take, ~new, inverse | first.replicate(len(new))))
    return ~inverse
