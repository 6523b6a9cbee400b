"""A coset's score as a sum over blocks: a pruned transform for each, and their magnitudes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from amaranth import Cat, Const, Module, Value

from greenmachine.design.blocks.layout import Join, Level, Section
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath.burst import Burst, nothing
from greenmachine.rtl.datapath.logic import register
from greenmachine.rtl.datapath.memory import DelayLines
from greenmachine.rtl.datapath.metrics import Score, Scores, size_of
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.search import Peak, best, best_of_neighbours
from greenmachine.rtl.datapath.stage import Stage

_NO_SCORE = Score(Number.zero(), nothing())


def search_blocks(parent: Stage, table: Burst[Number], sections: Sequence[Section]) -> Burst[Peak]:
    """Each word's best coset. ``negative`` has a bit for each block that has a sign.

    All coefficients of a block end in the same bit. So the search adds and compares their halves,
    and the sum of those bits goes along as the tag.
    """
    select = parent.target.select_clocks
    # When each block's sizes are due, from when the first two are.
    due = [0, *accumulate((1 + s.drops * select for s in sections[1:-1]), initial=0)]
    start = max(len(s.levels) + 1 - clock for s, clock in zip(sections, due, strict=False))
    burst = replace(table, phase=nothing()).followed_by(parent, [_NO_SCORE], start, "sized")
    odd = Number.zero()
    for section, clock in zip(sections, due, strict=False):
        stage = parent.part("block")
        entries = [table.lanes[entry] for entry in section.entries]
        sizes, lowest = _sizes(stage, section, entries, start + clock)
        odd = Number(burst.tag, odd.range) + lowest
        burst = replace(burst, tag=odd.raw)
        if section.join is None:
            burst = replace(burst, lanes=sizes)
            continue
        scores = Scores(replace(burst, lanes=_join(burst.lanes, sizes, section.join)))
        if section is not sections[-1]:
            burst = best_of_neighbours(stage, scores, section.drops)
    found = best(parent, scores)
    (peak,) = found.lanes
    score = Cat(0, peak.score)
    score = score.as_signed() if peak.score.shape().signed else score
    return replace(found, lanes=[replace(peak, score=score + Number(found.tag, odd.range).value)])


def _join(before: Sequence[Score], sizes: Sequence[Score], join: Join) -> list[Score]:
    """A block whose correlation is 0 could have either sign, and so is a tie."""
    pairs = ((before[left], sizes[right]) for left, right, _ in join)
    return [
        Score(a.value + b.value, Cat(a.negative, b.negative), a.tied | b.tied, a.index)
        for a, b in pairs
    ]


def _sizes(
    stage: Stage, section: Section, entries: Sequence[Number], clocks: int
) -> tuple[list[Score], Number]:
    """Half of each coefficient's size and their lowest bit, so many ``clocks`` after the entries.

    A block that is ready too soon waits where it has the fewest bits.
    """
    m, wait = stage.m, clocks - len(section.levels) - 1
    wide = section.points * (max(len(x.raw) for x in entries) + len(section.levels))
    early = wait * (sum(len(x.raw) for x in entries) < wide)
    raws = _delayed(stage, [x.raw for x in entries], early, "entries")
    groups = [[Number(raw, x.range)] for raw, x in zip(raws, entries, strict=True)]
    for at, level in enumerate(section.levels):
        groups = _butterflies(m, groups, level, f"stage{at}")

    (coefficients,) = groups
    sizes = [size_of(x, section.signed, stage.target) for x in coefficients]
    halves = [_halved(size.value) for size in sizes]
    lowest = _lowest_bit(coefficients[0])
    parts = [lowest.raw]
    for half, size in zip(halves, sizes, strict=True):
        parts += [half.raw, size.negative if section.signed else nothing(), size.tied]
    parts = [register(m, part, f"size{at}") for at, part in enumerate(parts)]
    low, *parts = _delayed(stage, parts, wait - early, "sizes")
    return [
        Score(Number(parts[3 * at], half.range), parts[3 * at + 1], parts[3 * at + 2])
        for at, half in enumerate(halves)
    ], Number(low, lowest.range)


def _butterflies(
    m: Module, groups: Sequence[Sequence[Number]], level: Level, name: str
) -> list[list[Number]]:
    """The values of a group sum the same entries, so its first works out the lowest bit of all."""
    joined = []
    for at, (left, right, join) in enumerate(level):
        values: list[Number] = []
        for place, other, subtracts in join:
            a, b = groups[left][place], Number.zero() if right is None else groups[right][other]
            number, own = a - b if subtracts else a + b, f"{name}_{at}_{len(values)}"
            if values and number.range.parity is None and len(number.raw) > 1:
                upper = register(m, number.raw[1:], own)
                values.append(Number.of(Cat(values[0].value[0], upper), number.range))
            else:
                values.append(number.registered(m, own))
        joined.append(values)
    return joined


def _halved(x: Number) -> Number:
    """Rounded down."""
    span = ValueRange(x.range.low >> 1, x.range.high >> 1)
    return Number.of(x.value.shift_right(1), span) if span.width else Number.zero()


def _lowest_bit(x: Number) -> Number:
    if (parity := x.range.parity) is None:
        return Number(x.raw[0], ValueRange(0, 1))
    return Number(Const(0, 0), ValueRange(parity, parity, parity))


def _delayed(stage: Stage, values: Sequence[Value], clocks: int, name: str) -> list[Value]:
    """``values`` through one delay line, which constants go round."""
    moving = [value for value in values if len(value) and not isinstance(value, Const)]
    if not clocks or not moving:
        return list(values)
    line, later = DelayLines(stage.m, stage.target).delay(Cat(moving), clocks, name), []
    for value in values:
        if len(value) and not isinstance(value, Const):
            bits, line = line[: len(value)], line[len(value) :]
            value = bits.as_signed() if value.shape().signed else bits
        later.append(value)
    return later
