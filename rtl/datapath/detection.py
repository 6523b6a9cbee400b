"""Detection: from a word's sums to the score that it must exceed, by ``codes.detection``.

None of this ever stalls. It runs beside the table and the transform, which take longer, and its
answer waits in a FIFO for the word's result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from amaranth import Array, Cat, Const, Mux, Value, unsigned

from greenmachine.codes.detection import (
    AGREEING_FROM,
    AGREEMENT,
    COARSE_BITS,
    LOG_LENGTHS,
    RISES,
    SHAPES,
    Ratio,
    Rule,
    length_class,
)
from greenmachine.design.layout import log2
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import Intake
from greenmachine.rtl.datapath.logarithms import (
    Measure,
    Strobe,
    history,
    log_of,
    logarithm,
    square_root,
)
from greenmachine.rtl.datapath.logic import blend, delay, lookup, register
from greenmachine.rtl.datapath.memory import in_block_ram, read_rom, tag_fifo
from greenmachine.rtl.datapath.number import resize
from greenmachine.rtl.datapath.search import Peak
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.datapath.sums import Sums

_SLOPE_BITS = log2(len(RISES))
_ONLY_ROW = Measure(Const(0, 0), 0, 0)


@dataclass(frozen=True)
class Detector:
    """Works out thresholds in ``stage``, for words whose ``end``s are ``spacing`` clocks apart.

    The further apart they are, the fewer registers it takes. With ``spare_ram``, tables take the
    place of some logic.
    """

    stage: Stage
    end: Strobe
    spacing: int
    spare_ram: bool = False

    def limit(
        self, sums: Sums, ratios: Sequence[Sequence[Ratio]], row: Measure = _ONLY_ROW
    ) -> Measure:
        """The logarithm of the threshold's square, by that ``row`` of the ``ratios``."""
        m, (energy, size) = self.stage.m, self._logarithms(sums)
        length, log_length = self._classify(sums.length())
        entry = self._look_up(ratios, length, row, wanted=energy.latency)
        slope = replace(entry, value=entry.value[:_SLOPE_BITS])
        ratio = replace(entry, value=Cat(0, entry.value[_SLOPE_BITS:]))
        twice = Cat(0, size.value - AGREEMENT // 2)[: (2 * size.high).bit_length()]
        agreeing = self._keep(twice, 2 * size.high, size.latency, "agreeing", inverted=True)

        now = max(energy.latency, entry.latency, log_length.latency)
        high = energy.high + max(r.log + RISES[r.slope][0] for some in ratios for r in some)
        log = self.at(energy, now, "energy")
        product = self._keep(log + self.at(ratio, now, "ratio"), high, now, "product")
        spread = register(m, log[COARSE_BITS:] + self.at(log_length, now, "log_length"), "spread")
        shape = self._shape(spread, self.at(agreeing, now + 1, "agreeing")[COARSE_BITS:])

        now += 3
        halves = [rise // 2 for rises in RISES for rise in rises]
        index = Cat(shape, self.at(slope, now, "slope"))
        rise = Cat(0, read_rom(self.stage, halves, index, "rise", block=self.spare_ram))
        raised = self.at(product, now + 1, "product") + rise
        limit = self._keep(raised, high, now + 1, "raised")

        now += 2
        first, second = (self.at(x, now, "compared") for x in (limit, agreeing))
        width = max(len(first), len(second))
        above = (resize(first, unsigned(width)) + ~resize(second, unsigned(width)))[-1]
        allowed = self.at(slope, now, "slope")[log2(AGREEING_FROM) :].any()
        agrees = register(m, above & allowed, "agrees")
        first, second = (self.at(x, now + 1, "chosen") for x in (limit, agreeing))
        lower = blend(agrees, resize(second, first.shape()), first)
        return Measure(register(m, lower, "limit"), high, now + 2)

    def at(self, measure: Measure, clock: int, name: str) -> Value:
        """The value of ``measure`` in that ``clock``, through as few registers as can be."""
        assert clock >= measure.latency
        while clock >= (gone := measure.latency + measure.lasts):
            measure = self._keep(measure.value, (1 << len(measure.value)) - 1, gone - 1, name)
        return measure.value

    def _keep(
        self, value: Value, high: int, clock: int, name: str, *, inverted: bool = False
    ) -> Measure:
        """``value`` as it is in that ``clock``, until the next word's takes its place."""
        m = self.stage.m
        with m.If(self._enable(clock)):
            kept = register(m, value[: high.bit_length()], name, inverted=inverted)
        return Measure(kept, high, clock + 1, self.spacing)

    def _enable(self, clock: int) -> Value | int:
        return self.end(clock) if self.spacing > 1 else 1

    def _logarithms(self, sums: Sums) -> tuple[Measure, Measure]:
        """Of the energy and of the size, which take turns in one shifter if there is time."""
        energy, size, in_rom = sums.energy(), sums.size(), 1 + self.spare_ram
        if self.spacing == 1:
            return logarithm(self.stage, energy), logarithm(self.stage, size)
        ahead = self.end(size.latency), size.value
        log = logarithm(self.stage, energy, in_rom=in_rom, ahead=ahead)
        return log, Measure(log.value, log_of(size.high), log.latency - 1)

    def _classify(self, count: Measure) -> tuple[Measure, Measure]:
        """A length's class, and the coarse logarithm of that."""
        stage, clock = self.stage, count.latency
        classes = [length_class(min(n, count.high)) for n in range(1 << len(count.value))]
        bits, logs = classes[-1].bit_length(), LOG_LENGTHS[: classes[-1] + 1]
        both = [c | logs[c] << bits for c in classes]
        if self.spare_ram and in_block_ram(stage.target, both):
            read = read_rom(stage, both, count.value, "lengths", enable=self._enable(clock))
            length = Measure(read[:bits], classes[-1], clock + 1, self.spacing)
            return length, replace(length, value=read[bits:], high=logs[-1])
        length = self._keep(lookup(stage.m, classes, count.value), classes[-1], clock, "class")
        log = lookup(stage.m, logs, length.value)
        return length, self._keep(log, max(logs[-1], 1), clock + 1, "log_length")

    def _look_up(
        self, ratios: Sequence[Sequence[Ratio]], length: Measure, row: Measure, *, wanted: int
    ) -> Measure:
        """The slope, and above it half the ratio: as late as can be, up to the clock ``wanted``."""
        stage, classes = self.stage, range(1 << len(length.value))
        rows = [[some[min(c, len(some) - 1)] for c in classes] for some in ratios]
        table = [[r.slope | r.log // 2 << _SLOPE_BITS for r in some] for some in rows]
        whole = [entry for some in table for entry in some]
        direct = len(table) == 1 or in_block_ram(stage.target, whole)
        latest = row.latency + row.lasts if len(table) > 1 else wanted
        clock = max(min(wanted, latest) - 1, length.latency + (not direct))
        chosen, index = self.at(row, clock, "row"), self.at(length, clock - (not direct), "class")
        if direct:
            read = read_rom(stage, whole, Cat(index, chosen), "ratios", enable=self._enable(clock))
            return Measure(read, max(whole), clock + 1, self.spacing)
        # As logic it is too deep for one clock.
        entries = [
            register(stage.m, lookup(stage.m, some, index), f"ratio{at}")
            for at, some in enumerate(table)
        ]
        return self._keep(Array(entries)[chosen], max(whole), clock, "ratio")

    def _shape(self, spread: Value, agreeing: Value) -> Value:
        """``spread - agreeing - 1``, kept to the range of a shape, two clocks later."""
        m, bits = self.stage.m, log2(SHAPES)
        wide = unsigned(max(len(spread), len(agreeing), bits))
        below = register(m, resize(spread, wide) + ~resize(agreeing, wide), "unevenness")
        capped = below[:bits] | below[bits:-1].any().replicate(bits)
        return register(m, capped & below[-1].replicate(bits), "shape")


def plus(stage: Stage, threshold: Measure, offset: Value, high: int) -> Measure:
    """``threshold`` raised by an ``offset`` of at most ``high``."""
    high += threshold.high
    raised = register(stage.m, (threshold.value + offset)[: high.bit_length()], "with_offset")
    return Measure(raised, high, threshold.latency + 1)


def exceeds(score: Value, threshold: Value, or_equal: Value | None = None) -> Value:
    """``score > threshold``, as a bare carry chain: a search keeps its best score inverted."""
    carry = Const(1) if or_equal is None else ~or_equal
    size = score[:-1] if score.shape().signed else score
    width = min(len(size), len(threshold))
    reached = (Cat(carry, threshold[:width]) + Cat(1, ~size[:width]))[-1]
    above = size[width:].any() | ~reached & ~threshold[width:].any()
    return above & ~score[-1] if score.shape().signed else above


def later(stage: Stage, found: Burst[Peak], clocks: int, name: str) -> Burst[Peak]:
    """The same result, some clocks later."""
    if clocks <= 0:
        return found
    (peak,) = found.lanes
    members = {
        field.name: delay(stage.m, value, clocks, f"{name}_{field.name}")
        for field in fields(peak)
        if field.name != "soon" and isinstance(value := getattr(peak, field.name), Value)
    }
    soon = None if peak.soon is None else stage.strobe(peak.soon, clocks, f"{name}_soon")
    return found.followed_by(stage, [replace(peak, **members, soon=soon)], clocks, name)


def detect(intake: Intake, i: Any, found: Burst[Peak], rule: Rule) -> tuple[Burst[Peak], Value]:
    """A fixed decoder's result ``found``, perhaps later, and whether its word is ``detected``.

    The words come on the stream ``i``, as ``intake`` takes them.
    """
    if rule.threshold is not None:
        return found, found.lanes[0].score > rule.threshold
    pipeline, table = intake.pipeline, intake.layout
    stage, last = pipeline.top.part("detector"), intake.arriving.last
    m, used = stage.m, (table.n - 1) % table.lanes + 1  # The lanes of a last beat.
    samples = [
        register(m, x if lane < used else Mux(last, 0, x), f"sample{lane}")
        for lane, sample in enumerate(i.payload)
        for x in ((sample.i, sample.q) if rule.iq else [sample])
    ]
    valid = stage.strobe(i.valid & i.ready, 1, "valid")
    end = history(stage, stage.strobe(i.valid & i.ready & last, 1, "end"), "end")
    assert rule.extremes is not None
    sums = Sums(stage, samples, valid, end, most=table.n * (1 + rule.iq), extremes=rule.extremes)
    threshold = _threshold(Detector(stage, end, table.beats), sums, rule)

    judge, pushed = pipeline.pipe.part("judge"), 1 + threshold.latency
    found = later(judge, found, pushed + 2 - found.latency, "waiting")
    oldest = tag_fifo(
        m,
        threshold.value,
        end(threshold.latency),
        found.valid & pipeline.advance,
        depth=intake.timing(found.latency).capacity,
        wait=found.latency - pushed,
        target=stage.target,
    )
    found = later(judge, found, 1, "judged")
    return found, exceeds(found.lanes[0].score, register(judge.m, oldest, "threshold"))


def _threshold(detector: Detector, sums: Sums, rule: Rule) -> Measure:
    stage = detector.stage
    if rule.iq:  # The score is a square, so the root is taken of a fourth power.
        log, (ratio,) = logarithm(stage, sums.energy()), rule.ratios
        high = log.high + ratio.log
        product = register(stage.m, (log.value + ratio.log)[: high.bit_length()], "product")
        return square_root(stage, Measure(Cat(0, product), 2 * high, log.latency + 1))
    threshold = square_root(stage, detector.limit(sums, [rule.ratios]))
    if lowest := sums.lowest():
        return plus(stage, threshold, detector.at(lowest, threshold.latency, "lowest"), lowest.high)
    return threshold
