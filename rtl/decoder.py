"""The maximum-likelihood decoder."""

from amaranth import Module, Mux, Value
from amaranth.lib import data

from greenmachine.codes import Code
from greenmachine.codes.hardware.layout import lay_out_decoder
from greenmachine.codes.hardware.plan import Plan, make_plan, require_tie_order
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import require_soft_bits
from greenmachine.rtl.core import Assembly, Core, Probes
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.logic import combine
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.search import find_peak
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.payloads import (
    RESULT,
    result_members,
    sample_fact,
    sample_field,
    sample_layout,
)

_RUNNER_UP = Field("runner_up", "tuser", "the runner-up's score, two's complement")


def message_of(plan: Plan, index: Value, negative: Value, *, ranked: bool = False) -> Value:
    """The message whose score stands at ``index``, which is a message already if ``ranked``."""
    if plan.correlates:
        return index + Mux(negative, plan.sign, 0)
    return (index if ranked else combine(plan.basis, index)) ^ Mux(negative, plan.sign, 0)


class Decoder(Core):
    """Decode any code of up to 16 message bits, with maximum likelihood.

    It gives what ``sim.model.decode`` gives. Throughput: a word every
    ``max(beats, plan.scores / transform_lanes)`` clocks. The latency never depends on the data.

    Parameters
    ----------
    code : Code or str
        The code, or its name.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, a power of two.
    transform_lanes : int, optional
        Scores computed a clock. By default the fewest that keep up, at most ``lanes``.
    runner_up : bool
        Give the next best score too.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. See ``Core``.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` samples, lane 0 first in time: hard bits, or two's complement numbers in which
        positive means bit 0. A word starts on a new beat.
    o : Out(stream)
        One result a word. ``message`` has the codeword that correlates best with the word, and
        ties fall by ``code.tie_rank``. ``score`` is that correlation, exactly, in the signed bits
        that ``n`` full-scale samples need. ``ambiguous`` is set if another codeword scores the
        same. ``runner_up`` is there if it was asked for.
    latency : int
        Clocks from a word's last beat to its result: 50 for ``mariner9`` at one lane.
    """

    def __init__(
        self,
        code: Code | str,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        runner_up: bool = False,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        self.target, self.memory = target, memory
        self.code = code = as_code(code)
        self.soft_bits, self.runner_up = require_soft_bits(soft_bits), bool(runner_up)
        self.plan, self.layout, self._peak = lay_out_decoder(
            make_plan(code),
            soft_bits=self.soft_bits,
            lanes=lanes,
            transform_lanes=transform_lanes,
            runner_up=self.runner_up,
            target=self.fabric,
        )
        require_tie_order(code)
        self.lanes, self.transform_lanes = self.layout.table.lanes, self._peak.lanes
        self.layouts = self.layout, self._peak
        result = result_members(code.k, code.n, self.soft_bits)
        if runner_up:
            result["runner_up"] = result["score"]
        super().__init__(sample_layout(self.soft_bits, self.lanes), data.StructLayout(result))

    def describe(self) -> DataSheet:
        streams = {
            "i": [sample_field(self.soft_bits, self.lanes)],
            "o": [*RESULT, *[_RUNNER_UP] * self.runner_up],
        }
        facts = sample_fact(self.soft_bits, self.lanes)
        return DataSheet("maximum-likelihood decoder", facts, streams, self.code)

    def assemble(self, m: Module) -> Assembly:
        pipeline = Pipeline(m, self.fabric)
        intake = make_intake(pipeline, self.layout.table, self.i)
        table = read_table(intake, self.i.payload)
        spectrum = butterflies(pipeline.pipe, table, self.layout.stages)
        found = find_peak(pipeline.pipe, spectrum, self._peak)
        (peak,) = found.lanes
        result = pipeline.deliver(self.o, found.valid, peak.soon)
        ranked = self._peak.ranks is not None
        m.d.comb += [
            result.message.eq(message_of(self.plan, peak.index, peak.negative, ranked=ranked)),
            result.score.eq(peak.score),
            result.ambiguous.eq(peak.ambiguous),
        ]
        if self.runner_up:
            m.d.comb += result.runner_up.eq(peak.runner_up)
        probes = Probes(pipeline, intake, table, found.valid, Value.cast(result))
        return Assembly(intake.timing(found.latency, skid=peak.soon is None), probes)
