"""One level of the recursion: a word (u, u + v) goes in, and v and the samples of u come out."""

from dataclasses import replace

from amaranth import Cat, Module, Mux, Value

from greenmachine.design.layout import PeakLayout, ceil_div, log2
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datapath.search import find_peak
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.second_order.attempts import Attempts
from greenmachine.rtl.second_order.store import PairStore


def split(
    parent: Stage, pairs: Burst[Number], attempts: Attempts
) -> tuple[Burst[Value], Burst[Number]]:
    """The first-order message v, and the word u of half the length, in pairs again.

    Lanes ``2j`` and ``2j + 1`` of ``pairs`` are partners, a and b. Their sum and difference serve
    twice: ``(|a + b| - |a - b|) / 2`` is the min-sum, which is v's sample; and once v is decoded,
    its bit says which of the two is u's sample.
    """
    stage = parent.part("split")
    a, b = pairs.lanes[::2], pairs.lanes[1::2]
    span = ValueRange.hull([a[0].range + b[0].range, a[0].range + -b[0].range])
    both = [_Both.of(stage.m, *pair, span, at) for at, pair in enumerate(zip(a, b, strict=True))]
    combined = pairs.followed_by(stage, both, 1, "combined")
    v = _first_order(stage, _negated_min_sum(stage, combined, a[0].range))
    return v, _second_order(stage, combined, v, attempts)


class _Both:
    """A pair's sum and difference, in ``bits``. They end in the same bit, which is kept once."""

    def __init__(self, bits: Value, span: ValueRange) -> None:
        self.bits, self.span = bits, span
        self.sum = Number.of(bits[: span.width], span)
        shared = bits[: 2 * span.width - len(bits)]
        self.difference = Number.of(Cat(shared, bits[span.width :]), span)

    @classmethod
    def of(cls, m: Module, a: Number, b: Number, span: ValueRange, lane: int) -> "_Both":
        bits = Cat((a + b).cast(span).raw, (a - b).cast(span).raw[span.parity is None :])
        return cls(register(m, bits, f"both{lane}"), span)


def _negated_min_sum(stage: Stage, burst: Burst[_Both], sample: ValueRange) -> Burst[Number]:
    """It is negated because two most negative samples would take it one past their range."""
    m, lanes = stage.m, []
    span = ValueRange(sample.low, min(-sample.low, sample.high), sample.parity)
    for at, both in enumerate(burst.lanes):
        more = register(m, abs(both.difference).value[1:], f"difference_size{at}")
        less = register(m, abs(both.sum).value[1:], f"sum_size{at}", inverted=True)
        lanes.append(Number.of(more - less, span.whole).cast(span).registered(m, f"min_sum{at}"))
    return burst.followed_by(stage, lanes, 2, "min_sum")


def _first_order(stage: Stage, negated: Burst[Number]) -> Burst[Value]:
    """The best message of RM(1, m), whose top bit inverts the word, from negated samples."""
    lanes, parity = len(negated.lanes), negated.lanes[0].range.parity
    bits = range(log2(lanes * negated.steps) - 1, 0, -1)
    spectrum = butterflies(stage, replace(negated, phase=negated.index), bits)
    layout = PeakLayout(
        negated.steps, lanes, magnitude=True, merged=True, shared_bits=1 + (parity == 0)
    )
    found = find_peak(stage, spectrum, layout)
    (peak,) = found.lanes
    return found.followed_by(stage, [Cat(peak.index, ~peak.negative)], 0, "message")


def _second_order(
    parent: Stage, combined: Burst[_Both], v: Burst[Value], attempts: Attempts
) -> Burst[Number]:
    """Store the sums and differences until ``v`` is known, and then read those that it picks."""
    stage = parent.part("combine")
    m, (first, *_), (message,) = stage.m, combined.lanes, v.lanes
    points, pairs = len(combined.lanes) * combined.steps, max(len(combined.lanes) // 2, 1)
    steps = points // (2 * pairs)
    slots = 1 << log2(ceil_div(v.latency + 1 + steps - combined.latency, attempts.period))
    store = PairStore(stage, points=points, width=len(first.bits), pairs=pairs, slots=slots)
    written = stage.counter(slots * combined.steps, combined.valid, "written")
    store.write([both.bits for both in combined.lanes], written.count, combined.valid)

    # Attempts are at least as far apart as a scan is long, so the scanner is always free.
    scanner = Scanner(stage, steps, tag=message)
    m.d.comb += scanner.available.eq(v.valid)
    step, ends = scanner.step.count, scanner.step.last
    offset = attempts.offset(stage, log2(points), ends)
    entries = store.read(stage, step, offset, stage.counter(slots, ends, "read_slot").count)
    rows, column_bits, picked = store.steps_read(step, offset), log2(2 * pairs), []
    for column, entry in enumerate(entries):
        own = [scanner.tag[bit] for bit in range(column_bits) if column >> bit & 1]
        bit = Cat(own, scanner.tag[column_bits:-1] & rows[column % 2], scanner.tag[-1]).xor()
        both, bit = _Both(entry, first.span), delay(m, bit, store.latency, f"v{column}")
        picked.append(Number.of(Mux(bit, both.difference.raw, both.sum.raw), first.span))
    return store.line_up(stage, scanner.burst(v.latency), picked, offset, selects=1)
