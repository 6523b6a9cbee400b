"""The list decoder: every message that scores above a threshold, not only the best."""

from amaranth import Const, Module, Signal, signed, unsigned
from amaranth.lib import data, wiring

from greenmachine.codes import Code
from greenmachine.codes.errors import require_range
from greenmachine.codes.hardware.layout import lay_out_decoder
from greenmachine.codes.hardware.plan import make_plan
from greenmachine.codes.hardware.timing import transform_timing
from greenmachine.codes.samples import score_bits
from greenmachine.rtl.core import Core, Pipeline, sample_layout
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.logic import Sequencer, delay, register
from greenmachine.rtl.decoder import message_of


class ListDecoder(Core):
    """Stream out the coefficients of each word's spectrum that are above ``threshold``.

    ``i`` is a decoder's. A beat of ``o`` with ``found`` set gives a ``message`` and its ``score``.
    They come in the order of the plan, not of merit. A word's final beat has ``last`` set, and
    comes whether or not it holds a find. A hard word at distance ``d`` scores ``n - 2d``.

    ``threshold`` is an unsigned input, which starts at the value given here. Change it only while
    no word is inside. ``latency`` counts to the final beat.
    """

    threshold: Signal

    def __init__(
        self, code: Code, *, soft_bits: int | None = None, lanes: int = 1, threshold: int = 0
    ) -> None:
        self.code, self.soft_bits, self.lanes = code, soft_bits, lanes
        self.plan, self._layout, _ = lay_out_decoder(
            make_plan(code), soft_bits=soft_bits, lanes=lanes, transform_lanes=1, merge=False
        )
        width = score_bits(code.n, soft_bits)
        require_range("threshold", threshold, 0, (1 << width - 1) - 1)
        beat = {"message": unsigned(code.k), "score": signed(width), "found": 1, "last": 1}
        super().__init__(
            sample_layout(soft_bits, lanes),
            data.StructLayout(beat),
            transform_timing(self._layout, self.plan.scores + 1),
            threshold=wiring.In(width - 1, init=threshold),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        pipe = line.pipe
        spectrum = butterflies(
            pipe, line.read_table(self._layout.table, self.i), self._layout.stages
        )
        (score,) = spectrum.lanes
        # The threshold is not negative, so at most one of two complementary messages is above it.
        negative = score.is_negative if self.plan.sign else Const(0, 1)
        score = (abs(score) if self.plan.sign else score).registered(pipe, "score")
        valid = delay(pipe, spectrum.valid, 2, "compared", reset=True)
        found = register(pipe, score.value > self.threshold, "found")
        turns = Sequencer(pipe, self.plan.scores, valid, "turn")
        beat = line.deliver(self.o, valid & (found | turns.last))
        negative = delay(pipe, negative, 2, "negative")
        m.d.comb += [
            beat.message.eq(message_of(self.plan, turns.count, negative)),
            beat.score.eq(register(pipe, score.value, "compared_score")),
            beat.found.eq(found),
            beat.last.eq(turns.last),
        ]
        return m
