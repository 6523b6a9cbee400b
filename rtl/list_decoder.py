"""The list decoder: every message that scores above a threshold, not only the best."""

from amaranth import Module, Signal, Value, signed, unsigned
from amaranth.lib import data, wiring

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import score_bits
from greenmachine.design.layout import lay_out_decoder
from greenmachine.design.plan import make_plan
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.memory import tag_fifo
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.threshold import above
from greenmachine.rtl.datasheet import WRONG_LENGTH, DataSheet, Field
from greenmachine.rtl.decoder import message_of
from greenmachine.rtl.payloads import MESSAGE, SCORE, sample_fact, sample_field, sample_layout
from greenmachine.rtl.wipe import wipe_fact, wiped_when_idle

_FINDS = (
    MESSAGE,
    Field("found", "tuser", "found: this message scores above the threshold"),
    WRONG_LENGTH,
    SCORE,
    Field("last", "tlast", "a word's last beat, which comes with or without a find"),
)


class ListDecoder(SpecifiedCore):
    """Stream out the messages that score above ``threshold``, in the plan's order, not by merit.

    A hard word at distance ``d`` scores ``n - 2d``. Throughput: a word every
    ``max(beats, plan.scores)`` clocks. ``latency`` counts to a word's final beat.

    Parameters
    ----------
    code : Code or str
        The code, or its name.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, a power of two.
    threshold : int
        The value at which the input of that name starts.
    wipe : bool, optional
        As for ``Decoder``: by default on for HQC's codes.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        As a ``Decoder``'s.
    o : Out(stream)
        A beat with ``found`` set gives a ``message`` and its ``score``. A word's final beat has
        ``last`` set, and comes whether or not it holds a find.
    threshold : In(unsigned)
        Taken with a word's last beat, so each word may have its own.
    """

    kind = "list"
    threshold: Signal

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        threshold: int = 0,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code,
            core="list",
            soft_bits=soft_bits,
            lanes=lanes,
            wipe=wipe,
            target=target,
            memory=memory,
        )
        code, soft_bits = self.adopt(spec).code, spec.samples.soft_bits
        if spec.shape.transform_lanes not in (None, 1):
            raise InputError("a list decoder gives one score a clock; leave out --transform-lanes")
        self.plan, self._layout, _ = lay_out_decoder(
            make_plan(code),
            soft_bits=soft_bits,
            lanes=self.lanes,
            transform_lanes=1,
            merge=False,
            target=self.fabric,
        )
        self.lanes, self.layouts = self._layout.table.lanes, (self._layout,)
        width = score_bits(code.n, soft_bits)
        threshold = require_range("threshold", threshold, 0, (1 << width - 1) - 1)
        beat = {"message": unsigned(code.k), "score": signed(width), "found": 1, "last": 1}
        super().__init__(
            sample_layout(soft_bits, self.lanes),
            data.StructLayout(beat),
            threshold=wiring.In(width - 1, init=threshold),
        )

    def describe(self) -> DataSheet:
        return DataSheet(
            "list decoder: each message that scores above a threshold",
            sample_fact(self.soft_bits, self.lanes)
            | {"Output": "a beat for each find; the latency is that of the word's last beat out"}
            | wipe_fact(self),
            {"i": [sample_field(self.soft_bits, self.lanes)], "o": _FINDS},
            self.code,
            output_beats=None,
            wires={"threshold": "unsigned; taken with a word's last beat"},
        )

    def assemble(self, m: Module) -> Assembly:
        if self.wipe:
            return Assembly(wiped_when_idle(m, self))
        pipeline = Pipeline(m, self.fabric)
        intake = make_intake(pipeline, self._layout.table, self.i)
        table = read_table(intake, self.i.payload)
        spectrum = butterflies(pipeline.pipe, table, self._layout.stages)
        # The threshold is not negative, so at most one of two complementary messages is above it.
        scores = metrics.magnitude(spectrum) if self.plan.sign else metrics.signed(spectrum)

        def threshold_of(done: Value, wait: int) -> Value:
            whole, gone = (
                self.i.valid & self.i.ready & intake.arriving.last,
                done & pipeline.advance,
            )
            # The last two words that a core can hold are in its output registers.
            depth = intake.timing(wait + spectrum.steps - 1).capacity - 2
            return tag_fifo(
                m, self.threshold, whole, gone, depth=depth, wait=wait, target=self.fabric
            )

        finds = above(pipeline.pipe, scores, threshold_of)
        (find,) = finds.lanes
        beat = pipeline.deliver(self.o, finds.valid & (find.found | finds.last))
        m.d.comb += [
            beat.message.eq(message_of(self.plan, finds.index, find.negative)),
            beat.score.eq(find.score),
            beat.found.eq(find.found),
            beat.last.eq(finds.last),
        ]
        return Assembly(intake.timing(finds.latency + finds.steps - 1))
