"""Add-compare-select: what a branch costs, and the better of the two paths into a state."""

from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Value, unsigned

from greenmachine.design.ranges import ValueRange
from greenmachine.design.trellis.search import SearchLayout
from greenmachine.rtl.datapath.logic import blend, register, wire
from greenmachine.rtl.datapath.number import Number, resize

Pair = tuple[Value, Value]
"""Something for a code bit of 0, and for one of 1."""


@dataclass(frozen=True)
class Decision:
    """Whether the path through a 1 is the ``better``, and whether the two are ``equal``."""

    better: Value
    equal: Value


def hard_decision(sample: Value, scramble: Value) -> Value:
    """The bit of the unscrambled codeword that the sample's sign stands for."""
    return sample[-1] ^ scramble


def branch_costs(
    m: Module, search: SearchLayout, sample: Value, scramble: Value, absent: Value
) -> Pair:
    """A clock later: the sample's size for the bit that goes against it, and 0 for the other."""
    number = Number.sample(sample, ValueRange.of_sample(search.soft_bits))
    size = Const(1) if search.soft_bits is None else number.magnitude(chain=False)[0].value
    hard = hard_decision(sample, scramble)
    zero, one = (size & (against & ~absent).replicate(len(size)) for against in (hard, ~hard))
    return register(m, zero, "cost_of_0"), register(m, one, "cost_of_1")


def add(
    m: Module,
    search: SearchLayout,
    losses: Pair,
    costs: Pair,
    name: str,
    missing: Pair | None = None,
) -> Pair:
    """A clock later, the losses of the two paths. One that is ``missing`` is unreachable."""
    shape, sums = unsigned(search.sum_bits), []
    for bit in (0, 1):
        total = resize(losses[bit] + costs[bit], shape)
        if missing:
            total = Mux(missing[bit], Const(search.unreachable, shape), total)
        sums.append(register(m, total, f"{name}_through{bit}", inverted=bit == 1))
    return sums[0], sums[1]


def select(m: Module, search: SearchLayout, sums: Pair, name: str) -> tuple[Value, Decision]:
    """The lesser loss, for the caller to register; and which it was, a clock later."""
    zero, one = sums
    # The carry chain stops below the top bits, which the cell that ends it compares. Its other
    # cells hold the difference, and with the top bits folded in, one LUT tells a tie from that.
    total, level = zero[:-1] + ~one[:-1], zero[-1] == one[-1]
    better = wire(m, Mux(level, total[-1], zero[-1]), f"{name}_better")
    equal = register(m, Cat(total[0] & level, total[1:-1]), f"{name}_same").all()
    decision = Decision(register(m, better, f"{name}_chose"), equal)
    return blend(better, one[: search.loss_bits], zero[: search.loss_bits]), decision


def pack(decisions: list[Decision]) -> Value:
    """A row of the decisions' RAM."""
    return Cat(Cat(decision.better, decision.equal) for decision in decisions)


def narrow(row: Value, keep: Value) -> Value:
    """The part of a row whose lanes have ``keep`` as their top bits."""
    for bit in reversed(range(len(keep))):
        half = len(row) // 2
        row = Mux(keep[bit], row[half:], row[:half])
    return row


def chosen_bit(decision: Value, hard: Value) -> Value:
    """The code bit of the surviving path. This is the tie rule: the hard decision stays."""
    return Mux(decision[1], hard, decision[0])
