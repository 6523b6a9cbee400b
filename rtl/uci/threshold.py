"""The 5G decoder's detector, whose ratio depends on each packet's K and length."""

from dataclasses import replace

from amaranth import Array, Cat, Mux, Signal, Value

from greenmachine.codes.hardware.layout import log2
from greenmachine.codes.hardware.uci import SPACING
from greenmachine.codes.uci import LENGTH_CLASSES, MAX_K, length_class, ratios
from greenmachine.rtl.datapath import detection
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logic import delay, lookup, register
from greenmachine.rtl.datapath.memory import tag_fifo
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.search import Peak
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.uci.packets import COUNTED, Packets

_FINE_BITS, _COARSE_FROM = 6, 3  # From 2^6 samples on, no class depends on the three lowest bits.


def detect_packets(
    pipeline: Pipeline,
    packets: Packets,
    found: Burst[Peak],
    *,
    false_alarm: float,
    max_e: int,
    soonest: int,
    capacity: int,
    spare_ram: bool,
) -> tuple[Burst[Peak], Value]:
    """The result ``found``, perhaps later, and whether its packet is detected.

    ``soonest`` is the least latency of a result, and ``capacity`` bounds the packets on their way.
    With ``spare_ram``, larger tables take the place of some logic.
    """
    stage = pipeline.top.part("detector")
    energy = detection.energy(stage, packets.samples, packets.valid, packets.end(1), max_e)
    log = detection.logarithm(stage, energy, in_rom=1 + spare_ram)
    wait = max(COUNTED + 2 - log.latency, 0)  # Of a few bits, it comes sooner than the ratio can.
    log = replace(log, value=delay(stage.m, log.value, wait, "log"), latency=log.latency + wait)
    table = [ratios(max(k, 1), false_alarm) for k in range(MAX_K + 1)]
    # The ratio is read while K still stands, and then stands itself until the logarithm comes.
    ratio = _ratio(stage, packets, table, packets.end(min(log.latency, SPACING)))
    assert log.latency < 2 * SPACING
    ratio = delay(stage.m, ratio, log.latency > SPACING, "ratio")  # A block RAM answers late.
    product = detection.times(stage, log, ratio, max(map(max, table)))

    # Results are far enough apart for the root to be taken from the head of the FIFO.
    pushed, taken, judge = 1 + product.latency, Signal(), pipeline.pipe.part("judge")
    oldest = tag_fifo(
        stage.m,
        product.value,
        packets.end(pushed),
        taken,
        depth=capacity,
        wait=2,
        target=stage.target,
    )
    head = replace(product, value=oldest, latency=0)
    threshold = detection.square_root(judge, head, steady=True, in_rom=2 * spare_ram)
    assert threshold.latency + 2 <= SPACING
    found = detection.later(judge, found, pushed + threshold.latency + 4 - soonest, "waiting")
    (peak,), limit = found.lanes, threshold.value
    assert peak.soon is not None
    stage.m.d.comb += taken.eq(stage.strobe(peak.soon & pipeline.advance, 1, "taken"))
    # All scores of a packet have the same lowest bit, so that one is compared a clock ahead.
    odd = register(judge.m, peak.score[0] & ~limit[0], "lowest_bit", inverted=True)
    return found, detection.exceeds(peak.score[1:-1], limit[1:], or_equal=odd)


def _ratio(stage: Stage, packets: Packets, table: list[tuple[int, ...]], read: Value) -> Value:
    """``table[k][length class]``, from the clock after ``read``."""
    m, count = stage.m, packets.count
    fine = lookup(m, [length_class(n) for n in range(1 << _FINE_BITS)], count[:_FINE_BITS])
    coarse_counts = range(0, 1 << len(count), 1 << _COARSE_FROM)
    classes = [length_class(max(n, 1 << _FINE_BITS)) for n in coarse_counts]
    coarse = lookup(m, classes, count[_COARSE_FROM:])
    with m.If(packets.end(COUNTED)):
        length = register(m, Mux(count[_FINE_BITS:].any(), coarse, fine), "length_class")
    assert len(length) == log2(len(LENGTH_CLASSES))

    whole = [ratio for row in table for ratio in row]
    if detection.in_block_ram(stage.target, whole):
        return detection.read_rom(stage, whole, Cat(length, packets.k), "ratios", enable=read)
    # As logic it is too deep for one clock.
    rows = [register(m, lookup(m, row, length), f"ratio{k}") for k, row in enumerate(table)]
    with m.If(read):
        return register(m, Array(rows)[packets.k], "ratio")
