"""What the public cores share: their timing, their one stall signal, and their way in and out."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import data, stream, wiring

from greenmachine.codes.hardware.layout import TableLayout
from greenmachine.codes.hardware.timing import Timing
from greenmachine.codes.samples import sample_bits, score_bits
from greenmachine.rtl.datapath.logic import stallable
from greenmachine.rtl.datapath.readout import Burst, Scanner
from greenmachine.rtl.datapath.table_ram import ram_table
from greenmachine.rtl.datapath.table_registers import register_table, whole_table


def sample_layout(soft_bits: int | None, lanes: int) -> data.ArrayLayout:
    """One beat of samples; lane 0 is first in time."""
    width = sample_bits(soft_bits)
    return data.ArrayLayout(unsigned(1) if soft_bits is None else signed(width), lanes)


def result_layout(k: int, n: int, soft_bits: int | None, runner_up: bool) -> data.StructLayout:
    score = signed(score_bits(n, soft_bits))
    fields = {"message": unsigned(k), "score": score, "ambiguous": unsigned(1)}
    return data.StructLayout(fields | ({"runner_up": score} if runner_up else {}))


class Core(wiring.Component):
    """A core with streams ``i`` and ``o``. Its ``pace`` has the main figures as attributes too.

    Either side may pause in any clock. No combinational path leads from an input to an output.
    """

    i: Any
    o: Any

    def __init__(self, takes: Any, gives: Any, timing: Timing, **more: object) -> None:
        self.pace = timing
        self.beats = timing.beats
        self.clocks_per_word = timing.clocks_per_word
        self.latency = timing.latency
        self.max_latency = timing.max_latency
        self.capacity = timing.capacity
        ports = {"i": wiring.In(stream.Signature(takes)), "o": wiring.Out(stream.Signature(gives))}
        super().__init__(ports | more)


class Pipeline:
    """Logic, ``pipe``, that runs freely up to an output register, and stops when that is full.

    ``advance``, its clock enable, comes straight from a register, so the output's ``ready`` does
    not have to reach every flip-flop within a clock. ``launch`` starts a word from the table on
    its way, which it may do while ``free``.
    """

    launch: Value
    free: Value = Const(1)

    def __init__(self, m: Module) -> None:
        self._m = m
        self.advance = Signal(init=1)
        self.pipe = stallable(m, self.advance, "pipe")

    def read_table(self, table: TableLayout, i: stream.Interface) -> Burst:
        """Fill ``table`` from ``i``, and read each word's out in a burst."""
        if table.banks is None and table.steps == 1:
            burst = whole_table(self._m, self.advance, table, i)
            self.launch = burst.valid
            return burst
        scanner = Scanner(self.pipe, table.steps)
        self.launch, self.free = scanner.launch, scanner.free
        build = register_table if table.banks is None else ram_table
        return build(self._m, self.pipe, self.advance, scanner, table, i)

    def deliver(self, o: stream.Interface, valid: Value, soon: Value | None = None) -> Any:
        """Offer on ``o`` what the caller drives onto the returned payload while ``valid``.

        Where outputs never come in successive clocks, ``soon`` announces each a clock ahead. That
        is early enough to stop, and spares a second register.
        """
        m = self._m
        payload = Signal(o.payload.shape(), name="result")
        held = Signal(o.payload.shape(), name="held", reset_less=True)
        stuck = o.valid & ~o.ready
        m.d.comb += o.payload.eq(held)
        if soon is not None:
            with m.If(valid & self.advance):
                m.d.sync += held.eq(payload)
            m.d.sync += [
                o.valid.eq(valid & self.advance | stuck),
                self.advance.eq(~(stuck & (soon | ~self.advance))),
            ]
            return payload

        # While `advance` is low, the skid register holds what came too late to be stopped.
        skid = Signal(len(Value.cast(payload)), reset_less=True)
        waiting = valid | ~self.advance
        with m.If(self.advance):
            m.d.sync += skid.eq(payload)
        with m.If(waiting & ~stuck):
            m.d.sync += held.eq(Mux(self.advance, payload, skid))
        m.d.sync += [o.valid.eq(waiting | stuck), self.advance.eq(~(waiting & stuck))]
        return payload
