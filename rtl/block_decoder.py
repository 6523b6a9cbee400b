"""The maximum-likelihood decoder of codes with codewords on disjoint positions."""

from amaranth import Module, Value
from amaranth.lib import data

from greenmachine.design.blocks.layout import lay_out_blocks
from greenmachine.design.methods.blocks import require_plan
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.rtl.core import Assembly, Probes, SpecifiedCore
from greenmachine.rtl.datapath.blocks import search_blocks
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.logic import combine
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datasheet import DataSheet, count
from greenmachine.rtl.payloads import (
    RESULT,
    result_members,
    sample_fact,
    sample_field,
    sample_layout,
)
from greenmachine.rtl.wipe import wipe_fact, wiped_when_idle


class BlockDecoder(SpecifiedCore):
    """Decode any linear code of up to 16 message bits by its blocks, with maximum likelihood.

    It gives what ``sim.model.decode`` gives with ``method="blocks"``, whatever the lanes.
    Throughput: a word every ``max(beats, cosets / transform_lanes)`` clocks, where each block
    halves the cosets. The latency never depends on the data.

    Parameters
    ----------
    code : LinearCode or str
        The code, or its name.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, a power of two.
    transform_lanes : int, optional
        Cosets scored a clock, a power of two. By default the most that the input keeps busy, up to
        16 for each lane and 64 in all.
    wipe : bool, optional
        As for ``Decoder``.
    target, memory : str
        Whose costs the layout follows, and where delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        As a ``Decoder``'s.
    o : Out(stream)
        As a ``Decoder``'s, with the same ``score`` and ``ambiguous``. A tie falls by the order that
        ``greenmachine info`` prints.
    """

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code,
            method="blocks",
            soft_bits=soft_bits,
            lanes=lanes,
            transform_lanes=transform_lanes,
            wipe=wipe,
            target=target,
            memory=memory,
        )
        code = self.adopt(spec).code
        self.plan = require_plan(code, hardware=True)
        self.layout = lay_out_blocks(
            self.plan,
            soft_bits=self.soft_bits,
            lanes=self.lanes,
            transform_lanes=spec.shape.transform_lanes,
            target=self.fabric,
        )
        self.layouts, self.transform_lanes = (self.layout.table, self.layout), self.layout.lanes
        result = data.StructLayout(result_members(code.k, code.n, self.soft_bits))
        super().__init__(sample_layout(self.soft_bits, self.lanes), result)

    def describe(self) -> DataSheet:
        streams = {"i": [sample_field(self.soft_bits, self.lanes)], "o": RESULT}
        blocks, cosets = count(len(self.plan.signs), "block"), count(self.transform_lanes, "coset")
        method = {"Method": f"{blocks}, {cosets} a clock"}
        facts = sample_fact(self.soft_bits, self.lanes) | method | wipe_fact(self)
        return DataSheet("maximum-likelihood decoder", facts, streams, self.code)

    def assemble(self, m: Module) -> Assembly:
        if self.wipe:
            return Assembly(wiped_when_idle(m, self))
        pipeline, plan = Pipeline(m, self.fabric), self.plan
        intake = make_intake(pipeline, self.layout.table, self.i)
        table = read_table(intake, self.i.payload)
        found = search_blocks(pipeline.pipe, table, self.layout.sections)
        (peak,) = found.lanes
        result = pipeline.deliver(self.o, found.valid, peak.soon)
        m.d.comb += [
            result.message.eq(combine(plan.basis, peak.index) ^ combine(plan.signs, peak.negative)),
            result.score.eq(peak.score),
            result.ambiguous.eq(peak.ambiguous),
        ]
        probes = Probes(pipeline, intake, table, found.valid, Value.cast(result))
        return Assembly(intake.timing(found.latency, skid=peak.soon is None), probes)
