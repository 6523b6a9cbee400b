"""The fixed schedule of the Reed-Solomon decoder. No symbol's value reaches it."""

from amaranth import Cat, Module, Signal, Value

from greenmachine.codes.hqc import HqcCode
from greenmachine.design.layout import log2
from greenmachine.rtl.datapath.logic import Sequencer, delay, incremented, register, wire

STAGES = 4
"""The clocks from an entry's read address to its write address."""


def pass_clocks(code: HqcCode) -> int:
    return code.parity_symbols + 1


def closing_passes(code: HqcCode) -> int:
    """The passes that a word takes, from the one that loads its syndromes."""
    return 1 + code.parity_symbols + code.message_bytes + 1


class Schedule:
    """Makes passes over the entries 1, 2, ..., 2t and then 0, at which it rests.

    ``start`` begins a pass of ``loading``. Unless it is ``held`` in that phase, passes follow with
    no gap: 2t of ``solving``, and one more than the message has bytes of ``searching``. Then it
    waits for a reset.

    Each flag is a list, whose item ``s`` speaks of the entry that was addressed ``s`` clocks ago.

    Attributes
    ----------
    read_at, write_at
        The entry that is read, and the one that was ``STAGES`` clocks ago.
    loading, solving, searching
        The phase of the entry's pass.
    closes, odd
        The entry is 0; it has an odd number.
    boundary
        The entry is the last that holds a discrepancy, which moves down by one in each pass.
    """

    def __init__(self, m: Module, code: HqcCode, start: Value, held: Value) -> None:
        def staged(flag: Value, name: str, *, reset: bool = False) -> list[Value]:
            flags = [flag]
            for stage in range(STAGES + 1):
                flags.append(delay(m, flags[-1], 1, f"{name}{stage}", reset=reset))
            return flags

        phase, step = Signal(3, name="phase", init=1), Signal(name="step")
        entry = Sequencer(m, pass_clocks(code), step, "entry")
        m.d.comb += step.eq(~entry.first | start | phase[1:].any())
        late = delay(m, step, STAGES, "step", reset=True)
        self.read_at = entry.count
        self.write_at = Sequencer(m, pass_clocks(code), late, "written_entry").count

        # `left` is the passes between this one and the search, which is the boundary's entry too.
        before = 1 + code.parity_symbols
        size = 1 << log2(before + code.message_bytes + 1)
        passes = Signal(range(size), name="passes", init=size - before)
        left = wire(m, ~passes, "left")
        ends = left.matches(code.parity_symbols, 0, size - 1 - code.message_bytes)
        ends = register(m, ends & ~held, "phase_ends")
        m.d.sync += passes.eq(incremented(passes, entry.last))
        with m.If(entry.last & ends):
            m.d.sync += phase.eq(Cat(0, phase))

        # These change as entry 0 is addressed, which still belongs to the pass before.
        self.loading = staged(phase[0], "loading")[1:]
        self.solving = staged(phase[1], "solving")[1:]
        self.searching = staged(phase[2], "searching", reset=True)[1:]
        self.closes, self.odd = staged(entry.first, "closes"), staged(entry.count[0], "odd")
        self.boundary = staged((entry.count == left) & ~entry.first, "boundary")
