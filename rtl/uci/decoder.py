"""The decoder of 5G's small blocks."""

from dataclasses import replace

from amaranth import Cat, Module, Value, signed
from amaranth.lib import data

from greenmachine.codes.detection import promise
from greenmachine.codes.samples import sample_bits, score_bits
from greenmachine.codes.uci import (
    DEFAULT_FALSE_ALARM,
    HEADER_BITS,
    MAX_E,
    MAX_K,
    MAX_SOFT_BITS,
    packet_code,
)
from greenmachine.design.layout import PeakLayout, TransformLayout, ceil_div
from greenmachine.design.ranges import ValueRange
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.uci import (
    SPACING,
    lay_out_packets,
)
from greenmachine.rtl.core import Assembly, Core, Probes
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.logic import lookup, register
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.search import Peak, best
from greenmachine.rtl.datasheet import DataSheet, Field, count, in_lanes
from greenmachine.rtl.payloads import DETECTED, MESSAGE, SCORE
from greenmachine.rtl.uci.packets import HEADER, Packets, is_one_of
from greenmachine.rtl.uci.table import PacketTable
from greenmachine.rtl.uci.threshold import detect_packets


class UciDecoder(Core):
    """Decode 5G's small blocks (TS 38.212 5.3.3 and 5.4.3), and tell them from noise.

    K, Qm and the length E may change with every packet. It gives what the model gives.
    Throughput: like packets take ``max(beats, max(2^(K-1), 32) / transform_lanes, 8)`` clocks each.
    The latency is a constant plus the middle one of those terms, or 8 if that is more.

    Parameters
    ----------
    max_e : int
        The samples of the longest packet, up to 16,384.
    soft_bits : int
        The bits of a sample, 2 to 8. They are the low bits of its byte.
    lanes : int
        Samples a beat: 1, 2, 4 or 8.
    transform_lanes : int, optional
        Scores computed a clock, a power of two up to 128. By default ``lanes``.
    false_alarm : float
        The largest share of packets of noise alone that is ``detected``.
    target, memory : str
        As for ``Decoder``.

    Attributes
    ----------
    i : In(stream)
        ``samples``, descrambled, lane 0 first in time and positive for bit 0. ``keep`` marks the
        lanes that hold one: all, or in a packet's ``last`` beat the lower ones. ``k`` and ``qm``
        are read with the first beat. An x position is ignored, and a y counts as a copy of the
        bit before it.
    o : Out(stream)
        One result a packet. ``message`` is the lowest of those whose codeword correlates best,
        ``score`` is that correlation, exactly, and ``ambiguous`` says that there were several.
        ``detected`` says that it is too good for noise. ``bad`` marks a packet with an impossible
        K or Qm, with more than ``max_e`` samples, or with a hole in ``keep``; the rest is then 0.
    latency, max_latency : int
        Clocks from a packet's last beat to its result: the fewest, and the most when they queue.
    clocks_per_word : int
        That of the slowest packets, with K = 11 and ``max_e`` samples.
    """

    kind = "uci"

    def __init__(
        self,
        *,
        max_e: int = MAX_E,
        soft_bits: int = MAX_SOFT_BITS,
        lanes: int = 1,
        transform_lanes: int | None = None,
        false_alarm: float = DEFAULT_FALSE_ALARM,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        self.spec = spec = DecoderSpec.of(
            packet_code(MAX_K, max_e),
            core="uci",
            soft_bits=soft_bits,
            false_alarm=false_alarm,
            lanes=lanes,
            transform_lanes=transform_lanes,
        )
        self.target, self.memory = target, memory
        self.max_e, self.soft_bits = spec.code.n, sample_bits(spec.samples.soft_bits)
        self.lanes = spec.shape.lanes
        self.transform_lanes = spec.shape.transform_lanes or self.lanes
        self.false_alarm = spec.outputs.false_alarm or DEFAULT_FALSE_ALARM
        self.layout = layout = lay_out_packets(
            self.max_e,
            soft_bits=self.soft_bits,
            lanes=self.lanes,
            transform_lanes=self.transform_lanes,
            target=self.fabric,
        )
        search = PeakLayout(layout.table.steps, self.transform_lanes, magnitude=True, merged=True)
        self.layouts = TransformLayout(layout.table, layout.stages), search
        samples = data.ArrayLayout(signed(MAX_SOFT_BITS), self.lanes)
        score = signed(score_bits(self.max_e, self.soft_bits))
        flags = dict.fromkeys(("ambiguous", "bad", "detected"), 1)
        super().__init__(
            data.StructLayout({"samples": samples, "keep": self.lanes, "last": 1, **HEADER}),
            data.StructLayout({"message": MAX_K, "score": score, **flags}),
        )

    @classmethod
    def from_spec(cls, spec: DecoderSpec) -> "UciDecoder":
        """The decoder for packets up to the length of the spec's code."""
        return cls(max_e=spec.code.n, **{k: v for k, v in spec.options.items() if k != "wipe"})

    def describe(self) -> DataSheet:
        bits = "" if self.soft_bits == MAX_SOFT_BITS else f" in its low {self.soft_bits} bits"
        sample = f"a descrambled sample{bits}, two's complement; positive means bit 0"
        takes = [
            in_lanes(self.lanes, MAX_SOFT_BITS, sample, "samples"),
            Field(
                "keep", "tkeep", "the lanes with a sample: all, or in a last beat the lower ones"
            ),
            Field("k", "tuser", "K, 1 to 11, read with a packet's first beat"),
            Field("qm", "tuser", "Qm: 1, 2, 4, 6 or 8, read with a packet's first beat"),
            Field("last", "tlast", "a packet's last beat"),
        ]
        gives = [
            MESSAGE,
            Field("ambiguous", "tuser", "ambiguous: another message scores the same"),
            Field("bad", "tuser", "bad packet: an impossible K, Qm or tkeep, or too long"),
            DETECTED,
            SCORE,
        ]
        scoring = f"max(2^(K-1), 32) / {self.transform_lanes}"
        facts = {
            "Input": f"packets of up to {self.max_e} samples, {self.lanes} a beat",
            "Packets": f"max(beats, {scoring}, {count(SPACING, 'clock')}) each",
            "Noise": promise(self.false_alarm, "packet"),
        }
        return DataSheet(
            "maximum-likelihood decoder of 5G's small blocks (TS 38.212 5.3.3 and 5.4.3)",
            facts,
            {"i": takes, "o": gives},
            never_framed="the 5G decoder's packets end with tlast already",
        )

    def word_ends(self, m: Module, entered: Value) -> Value:
        return self.i.payload.last

    def assemble(self, m: Module) -> Assembly:
        pipeline, layout = Pipeline(m, self.fabric), self.layout
        packets = Packets(pipeline.top, self.i, soft_bits=self.soft_bits, max_e=self.max_e)
        finals = [layout.steps(k) - 1 for k in range(1 << HEADER_BITS)]
        beats = ceil_div(self.max_e, self.lanes)
        table = PacketTable(pipeline, layout, packets, beats, lambda k: lookup(m, finals, k))
        found = self._search(pipeline, butterflies(pipeline.pipe, table.burst, layout.stages))

        queue = table.intake.queue
        spared = queue.steps - layout.steps(1)  # A burst's latency is that of the longest scan.
        found, detected = detect_packets(
            pipeline,
            packets,
            found,
            false_alarm=self.false_alarm,
            max_e=self.max_e,
            soonest=found.latency - spared,
            capacity=queue.capacity,
            spare_ram=self.lanes == self.transform_lanes == 1,
        )
        (peak,), k = found.lanes, found.tag
        result, bad = pipeline.deliver(self.o, found.valid, peak.soon), k == 0
        with m.If(_has_sign(k)):
            m.d.comb += result.message.eq(Cat(peak.negative, peak.index))
        with m.Else():
            m.d.comb += result.message.eq(peak.index[:2])
        m.d.comb += [
            result.score.eq(peak.score[:-1]),  # The scores add up to 0, so the best is not below.
            result.ambiguous.eq(peak.ambiguous & ~bad),
            result.bad.eq(bad),
            result.detected.eq(detected),
        ]
        latency = found.latency + 1
        timing = queue.timing(latency, soonest=latency - spared, skid=False)
        probes = Probes(pipeline, table.intake, table.burst, found.valid, Value.cast(result))
        return Assembly(timing, probes)

    def _search(self, pipeline: Pipeline, spectrum: Burst[Number]) -> Burst[Peak]:
        """The best of the first scores: of ``2^(K-1)`` magnitudes, or of ``2^K`` values."""
        m, reach = pipeline.pipe.m, self.max_e << self.soft_bits - 1
        has_sign = _has_sign(spectrum.tag)
        if self.fabric.select_clocks > 1:  # There that lookup does not fit before a carry chain.
            sums = [x.registered(m, f"sum{lane}") for lane, x in enumerate(spectrum.lanes)]
            has_sign = register(m, has_sign, "has_sign")
            spectrum = spectrum.followed_by(pipeline.pipe, sums, 1, "sums")
        scores = metrics.merged(pipeline.pipe, spectrum, by_magnitude=has_sign)
        # Every sample is in one entry only, which the ranges of the entries do not know.
        span = ValueRange(-reach, reach)
        lanes = [replace(score, value=score.value.cast(span)) for score in scores.burst.lanes]
        scores = replace(scores, burst=replace(scores.burst, lanes=lanes))
        tops = [(1 << (k - 1 if k > 2 else max(k, 1))) - 1 for k in range(MAX_K + 1)]
        # Where a scan ends with its last message there is nothing to leave out.
        scanned = [self.layout.steps(k) * self.transform_lanes for k in range(MAX_K + 1)]
        tops = [tops[-1] if top + 1 == n else top for top, n in zip(tops, scanned, strict=True)]
        return best(pipeline.pipe, scores, shared_bits=1, within=lambda k: lookup(m, tops, k))


def _has_sign(k: Value) -> Value:
    """From K = 3 on, message bit 0 inverts the codeword."""
    return ~is_one_of(k, range(3))
