"""Reading a table out in one unbroken burst, so that nothing behind it needs a handshake."""

from dataclasses import dataclass

from amaranth import Cat, Const, Module, Signal, Value

from greenmachine.codes.hardware.layout import TableLayout, gather, log2
from greenmachine.rtl.datapath.logic import Sequencer, delay, lookup, register, wire
from greenmachine.rtl.datapath.number import Number, add_up


@dataclass(frozen=True)
class Burst:
    """A word's numbers, a set of ``lanes`` in every clock from its first to its last.

    Any gap may lie between two words. ``step`` counts the clocks within a word, or as many low
    bits of that as later stages need, and is 0 while ``valid`` is low.
    """

    lanes: list[Number]
    valid: Value
    step: Value

    def followed_by(self, m: Module, lanes: list[Number], clocks: int, name: str) -> "Burst":
        """The burst of ``lanes``, which are worked out from this one in ``clocks`` clocks."""
        valid = delay(m, self.valid, clocks, f"{name}_valid", reset=True)
        return Burst(lanes, valid, delay(m, self.step, clocks, f"{name}_step", reset=True))


class Scanner:
    """Runs through ``steps`` steps for each table that is ``available``, back to back.

    ``launch`` is high in the clock before step 0, and ``free`` where it could be.
    """

    def __init__(self, m: Module, steps: int) -> None:
        self.available = Signal()
        self.running = Signal()
        self.steps = Sequencer(m, steps, self.running, "step")
        self.free = ~self.running | self.steps.last
        self.launch = wire(m, self.available & self.free, "launch")
        m.d.sync += self.running.eq(self.available | ~self.free)


def row_of(table: TableLayout, step: Value) -> Value:
    """The row that is read in ``step``."""
    return Cat(step[bit - log2(table.out_lanes)] for bit in table.row_bits)


def fold(m: Module, table: TableLayout, row: Burst, step_before: Value) -> Burst:
    """Apply the mask to a row's entries, and add up those that share an output lane.

    ``step_before`` is the step of the row that arrives in the next clock.
    """
    if not table.folded and not table.mask_bits:
        return row
    # Entry e of the folded table is negated by the parity of e & step in the folded bits, and of
    # its mask vector & step in the bits above the address. To the hardware these are one thing.
    lane_bits = log2(table.out_lanes)
    mask = step_before[len(step_before) - table.mask_bits :]
    outer = Cat(*(step_before[bit - lane_bits] for bit in table.folded), mask)
    terms = []
    for column, (entries, number) in enumerate(zip(table.columns, row.lanes, strict=True)):
        vectors = [
            gather(e, table.folded) | table.masks[e] << len(table.folded)
            if table.terms[e]
            else None
            for e in entries
        ]
        negate: Value = Const(0, 1)
        if any(vectors):
            vector = lookup(m, vectors, row_of(table, step_before))
            negate = register(m, (vector & outer).xor(), f"negate{column}")
        terms.append(number.negate_if(negate).registered(m, f"term{column}"))
    lanes = [
        add_up(m, terms[lane :: table.out_lanes], len(table.folded), f"fold{lane}")
        for lane in range(table.out_lanes)
    ]
    return row.followed_by(m, lanes, 1 + len(table.folded), "fold")
