"""The maximum-likelihood decoder of codes with few checks."""

from amaranth import Module, Value
from amaranth.lib import data

from greenmachine.codes.trellis import require_trellis
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.trellis import lay_out_trellis
from greenmachine.design.trellis.cosets import CosetLayout
from greenmachine.design.trellis.shift_register import ShiftLayout
from greenmachine.rtl.core import Assembly, Probes, SpecifiedCore
from greenmachine.rtl.datapath.intake import Queue
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datasheet import DataSheet, count
from greenmachine.rtl.payloads import (
    RESULT,
    result_members,
    sample_fact,
    sample_field,
    sample_layout,
)
from greenmachine.rtl.trellis.banks import search_in_banks
from greenmachine.rtl.trellis.cosets import correct_by_table
from greenmachine.rtl.trellis.result import Found
from greenmachine.rtl.trellis.shift_register import search_in_registers
from greenmachine.rtl.trellis.store import SampleStore


class TrellisDecoder(SpecifiedCore):
    """Decode any linear code of up to 16 checks and 256 bits, with maximum likelihood.

    It gives what ``sim.model.decode`` gives with ``method="trellis"``, whatever the lanes.
    Throughput: a word in about ``states / transform_lanes + 4 * n`` clocks, where ``states`` counts
    those of the whole trellis. By default a Hamming code takes a sample a clock, and hard bits take
    a beat a clock. The latency never depends on the data.

    Parameters
    ----------
    code : LinearCode or str
        The code, or its name.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, a power of two.
    transform_lanes : int, optional
        States computed a clock, a power of two. By default a Hamming code gets a lane for each
        state, and another code as many, up to 16, as give most words a second for a cell. Hard bits
        are by default looked up in a table and not searched, and the attribute is then ``None``.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` samples, lane 0 first in time: hard bits, or two's complement numbers in which
        positive means bit 0. A word starts on a new beat.
    o : Out(stream)
        One result a word. ``message`` has the codeword that correlates best with the word, and
        ``score`` is that correlation, exactly. ``ambiguous`` is set if another codeword scores the
        same. Of those, the winner keeps the hard decision at the last position where they differ,
        in the order that ``greenmachine info`` prints.
    """

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code,
            method="trellis",
            soft_bits=soft_bits,
            lanes=lanes,
            transform_lanes=transform_lanes,
            target=target,
            memory=memory,
        )
        code = require_trellis(self.adopt(spec).code)
        self.layout = layout = lay_out_trellis(
            code,
            soft_bits=self.soft_bits,
            lanes=self.lanes,
            transform_lanes=spec.shape.transform_lanes,
            target=self.fabric,
        )
        self.layouts = (layout,)
        self.transform_lanes = None if isinstance(layout, CosetLayout) else layout.lanes
        result = data.StructLayout(result_members(code.k, code.n, self.soft_bits))
        super().__init__(sample_layout(self.soft_bits, self.lanes), result)

    def describe(self) -> DataSheet:
        streams = {"i": [sample_field(self.soft_bits, self.lanes)], "o": RESULT}
        method = "a table of coset leaders"
        if self.transform_lanes:
            method = (
                f"a search of the syndrome trellis, {count(self.transform_lanes, 'state')} a clock"
            )
        facts = {**sample_fact(self.soft_bits, self.lanes), "Method": method}
        return DataSheet("maximum-likelihood decoder", facts, streams, self.code)

    def assemble(self, m: Module) -> Assembly:
        pipeline, layout = Pipeline(m, self.fabric), self.layout
        if isinstance(layout, CosetLayout):
            m.d.comb += self.i.ready.eq(pipeline.advance)
            found = correct_by_table(pipeline.pipe, layout, self.i)
            self._deliver(pipeline, found)
            queue = Queue(layout.clocks, 1, 0, spacing=layout.clocks)
            return Assembly(queue.timing(found.latency + 1, skid=found.soon is None))

        store = SampleStore(pipeline, layout.search, self.i, layout.clocks)
        intake, launched = store.intake, store.intake.launch_latency
        if isinstance(layout, ShiftLayout):
            found = search_in_registers(pipeline.pipe, store, layout, launched)
        else:
            found = search_in_banks(pipeline.pipe, store, layout, launched)
        probes = Probes(pipeline, intake, intake.scan, found.done, self._deliver(pipeline, found))
        return Assembly(intake.timing(found.latency, skid=False), probes)

    def _deliver(self, pipeline: Pipeline, found: Found) -> Value:
        result = pipeline.deliver(self.o, found.done, found.soon)
        pipeline.top.m.d.comb += [
            result.message.eq(found.message),
            result.score.eq(found.score),
            result.ambiguous.eq(found.ambiguous),
        ]
        return Value.cast(result)
