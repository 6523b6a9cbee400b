"""The encoder."""

from amaranth import Cat, Module, Signal, Value, unsigned
from amaranth.lib import data

from greenmachine.codes import Code, LinearCode
from greenmachine.codes.hardware.layout import ceil_div, log2, require_lanes
from greenmachine.codes.hardware.plan import make_plan
from greenmachine.codes.hardware.timing import Timing
from greenmachine.rtl.core import Core, Pipeline
from greenmachine.rtl.datapath.logic import blend, delay, lookup, register
from greenmachine.rtl.datapath.readout import Scanner


class Encoder(Core):
    """Send ``parity(message & projector)`` for each projector, scrambled if the code says so.

    ``i`` takes a message. ``o`` gives its word in ``ceil(n / lanes)`` beats with no gap between
    words: ``bits``, lane 0 first in time, and ``last``. Unused lanes of the last beat are 0.
    A non-linear code's words come from a ROM. Latency: 3 clocks to the first beat.
    """

    def __init__(self, code: Code, *, lanes: int = 1) -> None:
        require_lanes(lanes, code.n)
        if not isinstance(code, LinearCode):
            make_plan(code)  # Its limit on correlators also bounds the ROM.
        self.code, self.lanes = code, lanes
        beats = ceil_div(code.n, lanes)
        super().__init__(
            unsigned(code.k),
            data.StructLayout({"bits": lanes, "last": 1}),
            Timing(1, beats, latency=3, max_latency=3, capacity=4, steps=beats),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        scanner = Scanner(line.pipe, self.clocks_per_word)
        message = Signal(self.code.k, reset_less=True)
        line.pipe.d.sync += message.eq(blend(scanner.free, self.i.payload, message))
        bits = Cat(self._bit(m, scanner, message, lane) for lane in range(self.lanes))
        beat = line.deliver(self.o, delay(line.pipe, scanner.running, 1, "sending", reset=True))
        m.d.comb += [
            scanner.available.eq(self.i.valid),
            self.i.ready.eq(line.advance & scanner.free),
            beat.bits.eq(register(line.pipe, bits, "bits")),
            beat.last.eq(register(line.pipe, scanner.steps.last, "last")),
        ]
        return m

    def _bit(self, m: Module, scanner: Scanner, message: Value, lane: int) -> Value:
        code, steps = self.code, scanner.steps
        positions = range(lane, self.clocks_per_word * self.lanes, self.lanes)
        if isinstance(code, LinearCode):
            projectors = [code.projectors[at] if at < code.n else 0 for at in positions]
            scramble = steps.follow([code.scramble >> at & 1 for at in positions], "scramble")
            return (message & steps.follow(projectors, "projector")).xor() ^ scramble
        padding = [None] * ((1 << log2(len(positions))) - len(positions))
        words = map(code.codeword, range(code.messages))
        rom = [bit for word in words for bit in [*(word >> at & 1 for at in positions), *padding]]
        return lookup(m, rom, Cat(steps.count, message))
