"""A word in RAM, from which each attempt reads the positions in pairs of its own."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data

from greenmachine.design.layout import log2
from greenmachine.design.memories import BEFORE_NEGATION, random_access
from greenmachine.rtl.datapath.burst import Burst, nothing
from greenmachine.rtl.datapath.logic import delay
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.stage import Stage

_SELECTS_A_CLOCK = 2


class PairStore:
    """``slots`` words of ``points`` entries of ``width`` bits, read ``pairs`` pairs a clock.

    The even positions are in one bank and the odd ones in another, so an attempt's permutation is
    an XOR on the second bank's address.

    Attributes
    ----------
    steps
        The clocks in which a word is read.
    latency
        The clocks from a read to its entries.
    """

    def __init__(self, parent: Stage, *, points: int, width: int, pairs: int, slots: int) -> None:
        self._m, self.pairs, self.steps = parent.part("store").m, pairs, points // (2 * pairs)
        layout = random_access(
            width * pairs, slots * self.steps, target=parent.target, slack=BEFORE_NEGATION
        )
        row = data.ArrayLayout(width, pairs)
        self._banks = [ram(self._m, layout, name, row) for name in ("even", "odd")]
        self.latency = layout.read_latency

    def write(self, entries: Sequence[Value], address: Value, enable: Value) -> None:
        """Store a row, or half a row. ``address`` counts such writes, and its slot is on top."""
        part_bits = log2(2 * self.pairs // len(entries))
        ports = [bank.write_port(granularity=1) for bank in self._banks]
        self._m.d.comb += [port.addr.eq(address[part_bits:]) for port in ports]
        for column in range(2 * self.pairs):
            port, (part, lane) = ports[column % 2], divmod(column, len(entries))
            self._m.d.comb += [
                port.data[column // 2].eq(entries[lane]),
                port.en[column // 2].eq(enable & (address[:part_bits] == part)),
            ]

    def steps_read(self, step: Value, offset: Value) -> tuple[Value, Value]:
        """Which step of the word each bank gives in ``step``."""
        return step, step ^ offset[log2(self.pairs) :]

    def read(
        self, reader: Stage, step: Value, offset: Value, slot: Value, enable: Value | int = 1
    ) -> list[Value]:
        """The entries of ``steps_read``, even and odd in turn; ``line_up`` makes pairs of them."""
        rows = []
        for bank, row in zip(self._banks, self.steps_read(step, offset), strict=True):
            port = bank.read_port()
            self._m.d.comb += [port.addr.eq(Cat(row, slot)), port.en.eq(enable)]
            rows.append(port.data)
        return [
            delay(reader.m, rows[column % 2][column // 2], self.latency - 1, f"entry{column}")
            for column in range(2 * self.pairs)
        ]

    def line_up(
        self, reader: Stage, scan: Burst, row: Sequence[Number], offset: Value, *, selects: int = 0
    ) -> Burst[Number]:
        """The burst of what was read in ``scan``, with each odd position beside its partner.

        The low bits of ``offset`` swap odd lanes. ``selects`` multiplexers have made ``row``.
        """
        m, lanes, clocks = reader.m, list(row), self.latency
        for bit in range(log2(self.pairs)):
            if selects == _SELECTS_A_CLOCK:
                lanes = [x.registered(m, f"swapping{bit}_{at}") for at, x in enumerate(lanes)]
                clocks, selects = clocks + 1, 0
            swap, selects = delay(m, offset[bit], clocks, f"swap{bit}"), selects + 1
            lanes[1::2] = [
                _choice(reader, swap, lanes[at ^ 2 << bit], lanes[at])
                for at in range(1, len(lanes), 2)
            ]
        lanes = [x.registered(m, f"paired{at}") for at, x in enumerate(lanes)]
        bare = replace(scan, phase=nothing(), tag=nothing())
        return bare.followed_by(reader, lanes, clocks + 1, "paired")


def _choice(stage: Stage, select: Value, one: Number, zero: Number) -> Number:
    chosen = Signal(zero.raw.shape(), name="swapped")
    stage.m.d.comb += chosen.eq(Mux(select, one.raw, zero.raw))
    return Number(chosen, zero.range)
