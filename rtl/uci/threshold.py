"""The 5G decoder's detector, whose ratios depend on each packet's K."""

from collections.abc import Callable
from dataclasses import replace

from amaranth import Signal, Value

from greenmachine.codes.uci import MAX_K, detection_rule
from greenmachine.design.uci import SPACING
from greenmachine.rtl.datapath import detection
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logarithms import Measure, square_root
from greenmachine.rtl.datapath.logic import register
from greenmachine.rtl.datapath.memory import tag_fifo
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.search import Peak
from greenmachine.rtl.datapath.sums import Sums
from greenmachine.rtl.uci.packets import Packets


def detect_packets(
    pipeline: Pipeline,
    packets: Packets,
    found: Burst[Peak],
    *,
    false_alarm: float,
    max_e: int,
    soonest: int,
    capacity: Callable[[int], int],
    spare_ram: bool,
) -> tuple[Burst[Peak], Value]:
    """The result ``found``, perhaps later, and whether its packet is detected.

    ``soonest`` is the least latency of a result, and ``capacity`` bounds the packets on their way
    for such a latency. With ``spare_ram``, larger tables take the place of some logic.
    """
    stage, judge = pipeline.top.part("detector"), pipeline.pipe.part("judge")
    soft_bits = len(packets.samples[0])
    rules = [detection_rule(max(k, 1), false_alarm, soft_bits) for k in range(MAX_K + 1)]
    detector = detection.Detector(stage, lambda clocks: packets.end(1 + clocks), SPACING, spare_ram)
    ends = rules[0].extremes
    assert ends is not None
    sums = Sums(stage, packets.samples, packets.valid, detector.end, most=max_e, extremes=ends)
    k = Measure(packets.k, MAX_K, latency=1, lasts=SPACING - 1)
    log, lowest = detector.limit(sums, [rule.ratios for rule in rules], k), sums.lowest()

    # Results are far enough apart for the root to be taken from the head of the FIFO.
    oldest, taken = Signal.like(log.value, name="oldest"), Signal()
    head = replace(log, value=oldest, latency=0)
    threshold = square_root(judge, head, steady=True, in_rom=2 * spare_ram)
    assert threshold.latency + 2 <= SPACING
    waiting = max(1 + log.latency + threshold.latency + 4 - soonest, 0)

    def queued(measure: Measure, name: str) -> Value:
        push, depth = detector.end(measure.latency), capacity(soonest + waiting)
        m = stage.part(name).m
        return tag_fifo(m, measure.value, push, taken, depth=depth, wait=2, target=stage.target)

    found = detection.later(judge, found, waiting, "waiting")
    (peak,), lowest_bit = found.lanes, threshold.value[0]
    assert peak.soon is not None
    stage.m.d.comb += [
        oldest.eq(queued(log, "limits")),
        taken.eq(stage.strobe(peak.soon & pipeline.advance, 1, "taken")),
    ]
    if lowest:
        offset = queued(lowest, "offsets")
        threshold = detection.plus(judge, threshold, offset, lowest.high)
        lowest_bit ^= offset[0]
    # All scores of a packet have the same lowest bit, so that one is compared a clock ahead.
    odd = register(judge.m, peak.score[0] & ~lowest_bit, "lowest_bit", inverted=True)
    return found, detection.exceeds(peak.score[1:-1], threshold.value[1:], or_equal=odd)
