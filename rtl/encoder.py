"""The encoder."""

from typing import Any, cast

from amaranth import Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, stream

from greenmachine.codes import LinearCode
from greenmachine.codes.samples import sample_range
from greenmachine.design.layout import ceil_div, log2, require_lanes
from greenmachine.design.plan import make_plan
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.logic import Sequencer, blend, lookup, register
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datasheet import DataSheet, Field, count, in_lanes
from greenmachine.rtl.payloads import sample_layout
from greenmachine.rtl.wipe import zero_unless


class Encoder(SpecifiedCore):
    """Send ``parity(message & projector)`` for each projector, scrambled if the code says so.

    A non-linear code's words come from a ROM. Latency: 3 clocks to the first beat. Throughput: a
    word every ``ceil(n / lanes)`` clocks, with no gap between words.

    Parameters
    ----------
    code : Code or str
        The code, or its name.
    lanes : int
        Bits a beat, a power of two.
    wipe : bool, optional
        Keep nothing of a message once its word has left, or after a reset, and give zeros while
        ``o`` is not valid. It costs no clock. By default it is on for HQC's codes.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        A message.
    o : Out(stream)
        Its word: ``bits``, lane 0 first in time, and ``last``. Unused lanes of the last beat are 0.
    """

    kind = "encoder"

    def __init__(
        self,
        code: Specified,
        *,
        lanes: int = 1,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code, core="encoder", lanes=lanes, wipe=wipe, target=target, memory=memory
        )
        code = self.adopt(spec).code
        self.lanes = require_lanes(self.lanes, code.n)
        if not isinstance(code, LinearCode):
            make_plan(code)  # Its limit on correlators also bounds the ROM.
        self._steps = ceil_div(code.n, self.lanes)
        super().__init__(unsigned(code.k), data.StructLayout({"bits": self.lanes, "last": 1}))

    def samples(self, m: Module, *, soft_bits: int | None = None) -> stream.Interface:
        """``o`` as a decoder's input, for ``wiring.connect(m, encoder.samples(m), decoder.i)``.

        Parameters
        ----------
        m : Module
            Gets the wires between the two.
        soft_bits : int, optional
            The decoder's. Bit 0 becomes the largest sample, and bit 1 its negative.

        Returns
        -------
        stream.Interface
            A stream of samples, which takes the place of ``o``.
        """
        layout: Any = sample_layout(soft_bits, self.lanes)
        samples = stream.Signature(layout).create(path=("samples",))
        _, high = sample_range(soft_bits)
        for sample, bit in zip(samples.payload, self.o.payload.bits, strict=True):
            m.d.comb += sample.eq(bit if soft_bits is None else Mux(bit, -high, high))
        m.d.comb += [samples.valid.eq(self.o.valid), self.o.ready.eq(samples.ready)]
        return samples

    def describe(self) -> DataSheet:
        word = [
            in_lanes(self.lanes, 1, "a bit of the codeword", "bits"),
            Field("last", "tlast", "a word's last beat"),
        ]
        facts = {"Output": f"{count(self.lanes, 'bit')} a beat"}
        if self.wipe:
            facts["Wipe"] = "within 3 clocks of a reset or a word's last beat; nothing waits"
        return DataSheet(
            "encoder",
            facts,
            {"i": [Field("", "tdata", "the message")], "o": word},
            self.code,
            output_beats=self._steps,
            never_framed="an encoder takes a message in one beat",
        )

    def assemble(self, m: Module) -> Assembly:
        pipeline = Pipeline(m, self.fabric)
        scanner, stage = Scanner(pipeline.pipe, self._steps), pipeline.pipe.part("parities")
        step = cast(Sequencer, scanner.step)
        message = Signal(self.code.k, reset_less=True)
        offered = zero_unless(self.i.valid, self.i.payload) if self.wipe else self.i.payload
        stage.m.d.sync += message.eq(blend(scanner.free, offered, message))
        bits = Cat(self._bit(m, step, message, lane) for lane in range(self.lanes))
        word = scanner.burst(0).followed_by(stage, [register(stage.m, bits, "bits")], 1, "word")
        beat = pipeline.deliver(self.o, word.valid, forget=self.wipe)
        m.d.comb += [
            scanner.available.eq(self.i.valid),
            self.i.ready.eq(pipeline.advance & scanner.free),
            beat.bits.eq(word.lanes[0]),
            beat.last.eq(register(stage.m, step.last, "last")),
        ]
        latency = word.latency + 1
        return Assembly(Timing(1, self._steps, latency, latency, capacity=4, steps=self._steps))

    def _bit(self, m: Module, steps: Sequencer, message: Value, lane: int) -> Value:
        code = self.code
        positions = range(lane, self._steps * self.lanes, self.lanes)
        if isinstance(code, LinearCode):
            projectors = [code.projectors[at] if at < code.n else 0 for at in positions]
            scramble = steps.follow([code.scramble >> at & 1 for at in positions], "scramble")
            return (message & steps.follow(projectors, "projector")).xor() ^ scramble
        padding = [None] * ((1 << log2(len(positions))) - len(positions))
        words = map(code.codeword, range(code.messages))
        rom = [bit for word in words for bit in [*(word >> at & 1 for at in positions), *padding]]
        return lookup(m, rom, Cat(steps.count, message))
