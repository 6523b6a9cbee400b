"""The stages of the fast Hadamard transform (FHT). Each works in place, in natural order."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat, Module, Mux, Signal, Value

from greenmachine.design.layout import log2
from greenmachine.design.ranges import ZERO, ValueRange
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logic import blend, delay, incremented, register, wire
from greenmachine.rtl.datapath.memory import DelayLines
from greenmachine.rtl.datapath.number import Number, resize, shape_of
from greenmachine.rtl.datapath.stage import Stage

_LONG_CHAIN = 16


def butterflies(
    parent: Stage, burst: Burst[Number], bits: Sequence[int], *, reach: int | None = None
) -> Burst[Number]:
    """Do the butterflies of the address ``bits``, which descend. None above them may be undone.

    No sum is larger than ``reach`` in size. That saves bits where a few entries hold most samples.
    """
    fht = parent.part("fht")
    lines, lane_bits = DelayLines(fht.m, fht.target), log2(len(burst.lanes))
    inverses: dict[int, Value] = {}
    for bit in bits:
        name = f"stage{bit}"
        if bit < lane_bits:
            burst, inverses = _across_lanes(fht.part(name), burst, bit, inverses, name)
        elif burst.gaps:
            burst = _elastic_feedback(fht.part(name), burst, bit - lane_bits, reach, name)
        else:
            burst = _delay_feedback(fht.part(name), burst, bit - lane_bits, lines, reach, name)
        parent.spectra.append(burst)
    return burst


def _across_lanes(
    stage: Stage, burst: Burst[Number], bit: int, inverses: dict[int, Value], name: str
) -> tuple[Burst[Number], dict[int, Value]]:
    """Lanes that differ only in the bits done so far sum the same entries, with other signs.

    So they end in the same bit, which only the first of them works out. The second keeps its
    inverse, by the first one's lane, or an inverter would stand before many subtractors.
    """
    m, lanes, kept = stage.m, list(burst.lanes), {}
    # After the first stage only two subtractors share one. At 16 lanes they lie too far apart,
    # and a long carry chain has no time for an inverter.
    widest = max(len(number.raw) for number in lanes)
    shared = len(lanes) > 2 << bit or len(lanes) == 16 or widest >= _LONG_CHAIN
    for lane in range(len(lanes)):
        a, b = burst.lanes[lane & ~(1 << bit)], burst.lanes[lane | 1 << bit]
        first, subtracts = lane % (1 << bit), lane >> bit & 1
        inverse = inverses.get(first | 1 << bit)
        if subtracts and inverse is not None and b.range.parity is None:
            b = Number.of(Cat(~inverse, b.raw[1:]), b.range)
        number = a.minus(b, chain=stage.target.subtracts) if subtracts else a + b
        if lane == first or number.range.parity is not None or len(number.raw) < 2:
            lanes[lane] = number.registered(m, f"{name}_{lane}")
            continue
        upper = register(m, number.raw[1:], f"{name}_{lane}")
        lanes[lane] = Number.of(Cat(lanes[first].value[0], upper), number.range)
        if lane >> bit == 1 and shared and not stage.target.subtracts:
            kept[first] = register(m, ~number.raw[0], f"{name}_{first}_even")
    stage.inverses = kept
    return burst.followed_by(stage, lanes, 1, name), kept


def _delay_feedback(
    stage: Stage, burst: Burst[Number], bit: int, lines: DelayLines, reach: int | None, name: str
) -> Burst[Number]:
    """A radix-2 single-path delay feedback (SDF) stage, for partners ``2^bit`` clocks apart.

    The first of each pair waits in the delay line. When the second comes, their sum goes out and
    their difference into the line, to come out while the next block's first half goes in. Idling
    is the same as taking a first half, so the stage drains by itself, and a word may start in any
    clock.
    """
    m, second = stage.m, burst.phase[bit]
    sums = stage.strobe(second, 1, f"{name}_sums")
    late = stage.target.select_clocks > 1 and bit > 0
    lanes, back, waited = _add_and_subtract(
        m, burst, sums if late else second, reach, name, late=late
    )
    back = back if late else register(m, back, f"{name}_back")
    m.d.comb += waited.eq(lines.delay(back, (1 << bit) - 1, f"{name}_line"))

    # The sums leave a clock behind a block's second half, and as many differences follow them.
    phase, tag = stage.control(bit + 1, f"{name}_phase"), burst.tag
    valid = wire(m, sums | phase[bit], f"{name}_valid")
    stage.drive(phase, incremented(phase, valid))
    if len(tag):
        tag = stage.tag(len(tag), f"{name}_tag")
        with m.If(second):
            m.d.sync += tag.eq(burst.tag)
    latency = burst.latency + (1 << bit) + 1
    burst = replace(burst, valid=valid, latency=latency, phase=phase, tag=tag)
    return burst.followed_by(stage, lanes, late, f"{name}_late")


def _elastic_feedback(
    stage: Stage, burst: Burst[Number], bit: int, reach: int | None, name: str
) -> Burst[Number]:
    """An SDF stage for a burst with gaps, in which each register of the line has its own enable.

    The line moves with each step that comes. A whole block's differences also move by themselves,
    away from the next block, so a word comes out with no further input.
    """
    m, steps = stage.m, stage.counter(2 << bit, burst.valid, f"{name}_step")
    second, ends = steps.count[bit], wire(m, burst.valid & steps.last, f"{name}_ends")
    draining = stage.control(1 << bit, f"{name}_draining")  # Which registers hold a difference.
    m.d.sync += draining.eq(draining << 1 | ends.replicate(len(draining)))
    lanes, back, waited = _add_and_subtract(m, burst, second, reach, name)
    with m.If(burst.valid):
        line = register(m, back, f"{name}_back")
    for at in range(1, len(draining)):
        later = Signal(len(line), name=f"{name}_line_{at}", reset_less=True)
        m.d.sync += later.eq(blend(burst.valid | draining[at - 1], line, later))
        line = later
    m.d.comb += waited.eq(line)
    valid = stage.strobe(burst.valid & second | draining[-1], 1, f"{name}_valid")
    latency = burst.latency + (1 << bit) + 1
    return replace(burst, stage=stage, lanes=lanes, valid=valid, latency=latency)


def _add_and_subtract(
    m: Module,
    burst: Burst[Number],
    second: Value,
    reach: int | None,
    name: str,
    *,
    late: bool = False,
) -> tuple[list[Number], Value, Value]:
    """An SDF stage's lanes, what goes into its line, and what the caller drives from the line.

    The line holds inverses: ``~(a - b)`` is ``~a + b``, and ``~(a + b)`` is ``~a - b``. That way
    each adder is bypassed by one of its own operands, which takes only the spare input of its
    LUTs, so the stage has no multiplexer. Where LUTs have no such input, the choice comes a clock
    ``late``, and ``second`` with it.
    """
    lanes, fed_back, waited = [], [], []
    for lane, number in enumerate(burst.lanes):
        if number.range == ZERO:
            lanes.append(number)
            continue
        span = ValueRange.hull([number.range + number.range, number.range + -number.range])
        if reach is not None:
            span = ValueRange(max(span.low, -reach), min(span.high, reach), span.parity)
        shape = shape_of(span)
        line = Signal(shape, name=f"{name}_{lane}_waited")
        b = resize(number.raw, shape)
        total = line + ~b if number.range.parity else line - b  # Two dropped ones make a carry.
        terms = {"sum": total, "head": line, "difference": line + b, "first": ~b}
        total, head, difference, first = (
            delay(m, resize(term, shape), late, f"{name}_{lane}_{role}")
            for role, term in terms.items()
        )
        out, back = ~Mux(second, total, head), Mux(second, difference, first)
        lanes.append(Number.of(out, span).registered(m, f"{name}_{lane}"))
        fed_back.append(resize(back, shape))
        waited.append(line)
    return lanes, Cat(fed_back), Cat(waited)
