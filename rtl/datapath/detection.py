"""Detection: from a word's energy to the score that it must exceed, by ``codes.detection``.

None of this ever stalls. It runs beside the table and the transform, which take longer, and its
answer waits in a FIFO for the word's result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from greenmachine.codes.detection import BAND_BITS, FRACTION_BITS, LOGARITHMS, ROOTS, STEPS, Rule
from greenmachine.codes.hardware import memories
from greenmachine.codes.hardware.layout import log2
from greenmachine.codes.hardware.ranges import ValueRange
from greenmachine.codes.hardware.target import Target
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import Intake
from greenmachine.rtl.datapath.logic import blend, delay, lookup, register
from greenmachine.rtl.datapath.memory import ram, tag_fifo
from greenmachine.rtl.datapath.number import Number, add_up
from greenmachine.rtl.datapath.search import Peak
from greenmachine.rtl.datapath.stage import Stage

_SMALLEST_BLOCK_ROM = 512  # Bits; a smaller table costs less as logic.
_SLOWEST_BLOCK_ROM = 0.5  # Of a clock; an adder has to fit behind it.
_WIDEST_LOOKUP = 8  # Bits of a sample whose square is looked up.
_MOST_SQUARE_ROMS = 4  # More lanes than this would take the block RAM that their table needs.


@dataclass(frozen=True)
class Measure:
    """A ``value`` of a word, from 0 to ``high``, which is there ``latency`` clocks into a stage."""

    value: Value
    high: int
    latency: int


def in_block_ram(target: Target, table: Sequence[int]) -> bool:
    """Whether ``table`` is better in block RAM than in logic."""
    return max(table).bit_length() * len(table) >= _SMALLEST_BLOCK_ROM and any(
        kind.kind == "block" and kind.read_delay <= _SLOWEST_BLOCK_ROM for kind in target.rams
    )


def read_rom(
    stage: Stage, table: Sequence[int], index: Value, name: str, *, enable: Value | int = 1
) -> Value:
    """``table[index]``, from the clock after ``enable``."""
    m, target, parts = stage.m, stage.target, []
    if not in_block_ram(target, table):
        with m.If(enable):
            return register(m, lookup(m, table, index), name)
    # Side by side, block RAMs need no multiplexer; synthesis might stack them.
    shapes = next(kind.shapes for kind in target.rams if kind.kind == "block")
    bits, step = max(table).bit_length(), max(w for depth, w in shapes if depth >= len(table))
    for low in range(0, bits, step):
        width = min(step, bits - low)
        layout = memories.random_access(width, len(table), target=target)
        contents = tuple(entry >> low & (1 << width) - 1 for entry in table)
        port = ram(m, replace(layout, init=contents), f"{name}{low}").read_port()
        m.d.comb += [port.addr.eq(index), port.en.eq(enable)]
        parts.append(port.data)
    return Cat(parts)


def _square(
    stage: Stage, sample: Value, counts: Value, name: str, *, looked_up: bool
) -> tuple[Number, int]:
    """The square of a signed sample, or 0 unless it ``counts`` a clock later; and its clocks."""
    m, bits = stage.m, len(sample)
    span = ValueRange(0, 4 ** (bits - 1))
    if looked_up:
        table = [min(x, (1 << bits) - x) ** 2 for x in range(1 << bits)]
        square = Mux(counts, read_rom(stage, table, sample.as_unsigned(), name), 0)
        return Number.of(square, span).registered(m, name), 2
    # Bit j gives its own square, and twice its product with the bits above it.
    size = abs(Number(sample, ValueRange.of_sample(bits))).registered(m, f"{name}_size").value
    # The top bit is only ever set alone.
    rows = [Cat(Const(0, 2 * j), 1, 0, size[:-1].shift_right(j + 1)) for j in range(bits)]
    rows = [register(m, Mux(size[j] & counts, r, 0), f"{name}_row{j}") for j, r in enumerate(rows)]
    terms = [Number(row, ValueRange(0, 2 ** len(row) - 1)) for row in rows]
    return add_up(m, terms, log2(bits), name).cast(span), 2 + log2(bits)


def energy(parent: Stage, samples: Sequence[Value], valid: Value, end: Value, most: int) -> Measure:
    """The sum of the squares of up to ``most`` signed ``samples``, which come with ``valid``.

    ``end`` comes with a word's last beat or after it, and the latency counts from there.
    """
    stage, bits = parent.part("energy"), len(samples[0])
    m, levels = stage.m, log2(len(samples))
    looked_up = bits <= (_WIDEST_LOOKUP if len(samples) <= _MOST_SQUARE_ROMS else 4)
    counts = stage.strobe(valid, 1, "counts")
    squares = [
        _square(stage, sample, counts, f"square{lane}", looked_up=looked_up)
        for lane, sample in enumerate(samples)
    ]
    beat = add_up(m, [square for square, _ in squares], levels, "beat").value
    clocks, high = squares[0][1] + levels, most * 4 ** (bits - 1)
    valid, end = stage.strobe(counts, clocks - 1, "valid"), stage.strobe(end, clocks, "end")
    adding = stage.control(1, "adding")
    low = Signal(len(beat), name="energy_low", reset_less=True)
    rest = Signal(max(high.bit_length() - len(beat), 0), name="energy_high", reset_less=True)
    # The upper bits only count carries, in a carry chain of their own beside that of the others.
    # A pause adds 0: with an enable, an iCE40's tile has too many inputs, and the chain is cut.
    total = low + beat
    m.d.sync += [
        low.eq(blend(adding, total, beat)),
        rest.eq(Mux(adding, blend(total[-1], rest + 1, rest), 0)),
        adding.eq((adding | valid) & ~end),
    ]
    return Measure(Cat(low, rest)[: high.bit_length()], high, clocks + 1)


def logarithm(parent: Stage, measure: Measure, *, in_rom: int = 1) -> Measure:
    """Shift the leading one to the top, which gives the octave, and look up the bits behind it.

    A table in block RAM does the ``in_rom`` shortest shifts as well; one of them is free.
    """
    stage = parent.part("logarithm")
    m, levels = stage.m, log2(len(measure.value))
    in_rom = min(in_rom, levels) * in_block_ram(stage.target, LOGARITHMS)
    above = Const(0, (1 << levels) - len(measure.value))
    bits: Value = Cat(Const(0, FRACTION_BITS), measure.value, above)
    octave: Value = Cat()
    for level in reversed(range(in_rom, levels)):
        shift, name = 1 << level, f"by{1 << level}"
        large, kept = bits[-shift:].any(), shift + FRACTION_BITS
        bits = register(m, blend(large, bits[-kept:], bits[:kept]), f"{name}_bits")
        octave = register(m, Cat(large, octave), f"{name}_octave")
    index = bits if in_rom else bits[:-1]  # Shifted all the way, the top bit is always set.
    table = [_logarithm(at if in_rom else at + STEPS) for at in range(1 << len(index))]
    value = Cat(read_rom(stage, table, index, "fraction"), register(m, octave, "octave"))
    latency = measure.latency + levels - in_rom + 1
    return Measure(value, _logarithm(measure.high << FRACTION_BITS), latency)


def _logarithm(steps: int) -> int:
    """Of a number that is given in ``STEPS``-ths."""
    octave = max(steps >> FRACTION_BITS, 1).bit_length() - 1
    return octave * STEPS + LOGARITHMS[(steps >> octave) % STEPS]


def times(stage: Stage, log: Measure, ratio: Value, high: int) -> Measure:
    """The product of two logarithms' numbers; the second is at most ``high``."""
    width = (log.high + high).bit_length()
    product = register(stage.m, (log.value + ratio)[:width], "product")
    return Measure(product, log.high + high, log.latency + 1)


def square_root(parent: Stage, log: Measure, *, steady: bool = False, in_rom: int = 0) -> Measure:
    """From a logarithm to its number's square root, rounded down.

    If the logarithm is ``steady`` until that is read, its octave need not travel along. A table in
    block RAM does the ``in_rom`` shortest shifts as well.
    """
    stage, point = parent.part("square_root"), log2(len(ROOTS))
    m, most = stage.m, log.high >> point
    levels = most.bit_length()
    in_rom = min(in_rom, levels) * in_block_ram(stage.target, ROOTS)
    table = [root << octave for octave in range(1 << in_rom) for root in ROOTS]
    bits = read_rom(stage, table, log.value[: point + in_rom], "root")
    octave = log.value[point:]
    for level in range(in_rom, levels):
        octave = delay(m, octave, not steady, f"octave{level}")
        shifted = blend(octave[level], bits.shift_left(1 << level), Cat(bits, Const(0, 1 << level)))
        bits = register(m, shifted[: point + 1 + most], f"by{1 << level}")
    return Measure(bits[point:], (2 << most) - 1, log.latency + 1 + levels - in_rom)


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
    end = stage.strobe(i.valid & i.ready & last, 1, "end")
    log = logarithm(stage, energy(stage, samples, valid, end, table.n * (1 + rule.iq)))
    ratio = read_rom(stage, rule.ratios, log.value[BAND_BITS:], "ratio")
    log = Measure(register(m, log.value, "logarithm"), log.high, log.latency + 1)
    product = times(stage, log, ratio, max(rule.ratios))
    if rule.iq:
        product = Measure(product.value.shift_left(1), 2 * product.high, product.latency)
    threshold = square_root(stage, product)

    judge, pushed = pipeline.pipe.part("judge"), 1 + threshold.latency
    found = later(judge, found, pushed + 2 - found.latency, "waiting")
    oldest = tag_fifo(
        m,
        threshold.value,
        stage.strobe(end, threshold.latency, "measured"),
        found.valid & pipeline.advance,
        depth=intake.timing(found.latency).capacity,
        wait=found.latency - pushed,
        target=stage.target,
    )
    found = later(judge, found, 1, "judged")
    return found, exceeds(found.lanes[0].score, register(judge.m, oldest, "threshold"))
