# amaranth: UnusedElaboratable=no
"""The line decoder as a core of its own: soft input, soft output."""

from functools import partial

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data

from greenmachine.codes import LinearCode
from greenmachine.codes.product import RATIO_BITS, syndromes
from greenmachine.codes.samples import sample_range
from greenmachine.design.memories import random_access
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.payloads import sample_layout
from greenmachine.rtl.product.intake import line_layouts
from greenmachine.rtl.product.line import Verdict, decode_lines
from greenmachine.rtl.product.ratios import SUREST, saturate, tabulate, to_belief


class SisoDecoder(SpecifiedCore):
    """Give each bit of an extended Hamming word its extrinsic ratio: what the others say of it.

    A ratio is the logarithm to base 2 of the odds that the bit is 0, so one step is an LLR of 0.69.
    The rule is the exact posterior, in rounded arithmetic. A ratio's size counts for 1 at least and
    for 8 at most. Throughput: a ratio a clock, with no gap between words.

    Parameters
    ----------
    code : Code or str
        ``extended-hamming:4`` to ``extended-hamming:7``, or the product of one with itself.
    soft_bits : int
        The bits of a ratio, 2 to 12. The unit is the same at every width.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        A word's ratios, one a beat, in the order in which its bits are sent.
    o : Out(stream)
        Each bit's extrinsic ``ratio`` in the same order, width and unit, and ``last`` with the
        final one. Add it to the bit's own ratio for the posterior.
    """

    kind = "siso"
    code: LinearCode
    soft_bits: int

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int = RATIO_BITS,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        width = None if soft_bits == RATIO_BITS else soft_bits  # A whole spec has its own.
        self.adopt(DecoderSpec.of(code, core="siso", soft_bits=width, target=target, memory=memory))
        self.layouts = self._layouts = line_layouts(self.code, self.soft_bits, 1, self.fabric)
        gives = data.StructLayout({"ratio": signed(self.soft_bits), "last": 1})
        super().__init__(sample_layout(self.soft_bits, 1), gives)

    def describe(self) -> DataSheet:
        facts = {
            "Input": f"1 ratio of {self.soft_bits} bits a beat",
            "Ratios": f"log2 of the odds of bit 0; a size counts for 1 to {SUREST}",
        }
        streams = {
            "i": [Field("", "tdata", "a bit's ratio, two's complement")],
            "o": [
                Field("ratio", "tdata", "that bit's extrinsic ratio, two's complement"),
                Field("last", "tlast", "a word's last ratio"),
            ],
        }
        function = "soft-input soft-output decoder, in rounded arithmetic"
        return DataSheet(function, facts, streams, self.code, output_beats=self.code.n)

    def assemble(self, m: Module) -> Assembly:
        pipeline = Pipeline(m, self.fabric)
        intake = make_intake(pipeline, self._layouts[0].table, self.i)
        table, stage = read_table(intake, self.i.payload), pipeline.pipe.part("siso")
        ratio, wide = table.lanes[0].raw, self.soft_bits > RATIO_BITS
        ratio = delay(stage.m, saturate(ratio, RATIO_BITS), wide, "ratio")
        beliefs = table.followed_by(
            stage, [to_belief(stage.m, ratio, "belief")], 1 + wide, "belief"
        )
        ratios = self._in_sent_order(stage, self._extrinsic(stage, decode_lines(stage, beliefs)))
        beat = pipeline.deliver(self.o, ratios.valid)
        m.d.comb += [beat.ratio.eq(ratios.lanes[0]), beat.last.eq(ratios.last)]
        return Assembly(intake.timing(ratios.latency))

    def _extrinsic(self, stage: Stage, verdicts: Burst[Verdict]) -> Burst[Value]:
        m, (verdict,), (_, most) = stage.m, verdicts.lanes, sample_range(self.soft_bits)
        width = min(self.soft_bits, len(verdict.support))

        def clipped(sign: int, support: int) -> int:
            return min(max(sign * support, -most), most)

        kept, negated = (tabulate(m, partial(clipped, s), verdict.support, width) for s in (1, -1))
        ratio = register(m, Mux(verdict.negative, negated, kept).as_signed(), "extrinsic")
        return verdicts.followed_by(stage, [ratio], 1, "extrinsic")

    def _in_sent_order(self, parent: Stage, burst: Burst[Value]) -> Burst[Value]:
        """Undo the table's order, through a RAM of two words.

        No position is sent long before its place in the table, so reading follows close behind.
        """
        stage, places, (ratio,) = parent.part("reorder"), syndromes(self.code), burst.lanes
        m, lead = stage.m, 1 + max(place - at for at, place in enumerate(places))
        memory = ram(m, random_access(len(ratio), 2 * len(places), target=stage.target), "words")
        write, read = memory.write_port(), memory.read_port()
        reading: Burst[Value] = burst.followed_by(stage, [], lead, "reading")
        steps = stage.counter(len(places), reading.valid, "step")
        m.d.comb += [
            write.addr.eq(Cat(burst.index, stage.counter(2, burst.last, "write_slot").count)),
            write.data.eq(ratio),
            write.en.eq(burst.valid),
            read.addr.eq(
                Cat(steps.follow(places, "place"), stage.counter(2, steps.last, "read_slot").count)
            ),
        ]
        return reading.followed_by(stage, [register(m, read.data.as_signed(), "ratio")], 2, "sent")
