"""The maximum-likelihood decoder."""

from amaranth import Module, Mux, Value

from greenmachine.codes import Code
from greenmachine.codes.hardware.layout import lay_out_decoder
from greenmachine.codes.hardware.plan import Plan, make_plan
from greenmachine.codes.hardware.timing import decoder_timing
from greenmachine.rtl.core import Core, Pipeline, result_layout, sample_layout
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.logic import combine
from greenmachine.rtl.datapath.readout import Burst
from greenmachine.rtl.datapath.search import find_peak


def message_of(plan: Plan, index: Value, negative: Value, *, ranked: bool = False) -> Value:
    """The message whose score stands at ``index``, which is a message already if ``ranked``."""
    if plan.correlates:
        return index + Mux(negative, plan.sign, 0)
    return (index if ranked else combine(plan.basis, index)) ^ Mux(negative, plan.sign, 0)


class Decoder(Core):
    """Decode any code of up to 16 message bits, with maximum likelihood.

    ``i`` takes ``lanes`` samples a beat: hard bits, or two's complement samples of ``soft_bits``
    bits, where positive means bit 0. A word starts on a new beat. ``o`` gives one result a word:

    * ``message``, whose codeword correlates best with the word; ties fall by ``code.tie_rank``;
    * ``score``, that correlation, exactly;
    * ``ambiguous``, set if another codeword scores the same;
    * with ``runner_up``, a field of that name: the next best score.

    ``transform_lanes`` scores are computed a clock; by default the fewest that keep up with the
    input, at most ``lanes``. A word takes ``max(beats, plan.scores / transform_lanes)`` clocks.
    """

    def __init__(
        self,
        code: Code,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        runner_up: bool = False,
    ) -> None:
        self.code, self.soft_bits, self.lanes, self.runner_up = code, soft_bits, lanes, runner_up
        self.plan, self.layout, self._peak = lay_out_decoder(
            make_plan(code),
            soft_bits=soft_bits,
            lanes=lanes,
            transform_lanes=transform_lanes,
            runner_up=runner_up,
        )
        self.transform_lanes = self._peak.lanes
        super().__init__(
            sample_layout(soft_bits, lanes),
            result_layout(code.k, code.n, soft_bits, runner_up),
            decoder_timing(self.layout, self._peak),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.assemble(m)
        return m

    def assemble(self, m: Module) -> tuple[Pipeline, Burst, Value, Value]:
        """Add the logic to ``m``, and return the joints at which the proofs take hold.

        They are the pipeline, the table's output, and a result with its strobe.
        """
        line = Pipeline(m)
        table = line.read_table(self.layout.table, self.i)
        spectrum = butterflies(line.pipe, table, self.layout.stages)
        peak = find_peak(line.pipe, spectrum, self._peak)
        result = line.deliver(self.o, peak.valid, peak.soon)
        ranked = self._peak.ranks is not None
        m.d.comb += [
            result.message.eq(message_of(self.plan, peak.index, peak.negative, ranked=ranked)),
            result.score.eq(peak.score),
            result.ambiguous.eq(peak.ambiguous),
        ]
        if self.runner_up:
            m.d.comb += result.runner_up.eq(peak.runner_up)
        return line, table, peak.valid, Value.cast(result)
