# amaranth: UnusedElaboratable=no
"""Taking a frame in. Its rows and its columns are stored in the order of their syndromes.

That is the order of the dual code's table, so each pass reads its lines ready to transform.
"""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import data, stream

from greenmachine.codes import LinearCode
from greenmachine.codes.product import RATIO_BITS, ProductCode, syndromes
from greenmachine.design.layout import (
    TableLayout,
    TransformLayout,
    log2,
    place_table,
    terms_of,
)
from greenmachine.design.ranges import ValueRange
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.logic import delay, lookup, register, wire
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.product.ratios import sample_clocks, to_ratio


def line_layouts(
    line: LinearCode, width: int, lanes: int, target: Target
) -> tuple[TransformLayout, TransformLayout]:
    """The two transforms of a line, behind the table that sorts it by its syndromes."""
    terms, values = terms_of(syndromes(line), line.n, 0), ValueRange.of_sample(width)
    table = TableLayout(line.n, values, lanes, terms, lanes, (0,) * line.n, target=target)
    return (TransformLayout(place_table(table), tuple(reversed(range(log2(line.n))))),) * 2


@dataclass(frozen=True)
class Arrivals:
    """While ``valid``, the ratios in ``lanes`` belong at ``place`` of a pass over the rows.

    ``last`` comes with a frame's final ones, ``latency`` clocks after its last beat.
    """

    lanes: list[Value]
    place: Value
    valid: Value
    last: Value
    latency: int


def take_frames(
    parent: Stage, code: ProductCode, soft_bits: int | None, i: stream.Interface, freed: Value
) -> Arrivals:
    """Take one frame from ``i``, and another each time that the memory is ``freed``."""
    stage, lanes = parent.part("intake"), len(i.payload)
    m, room, steps = stage.m, Signal(init=1, name="room"), code.row_code.n // lanes
    taken = wire(m, i.valid & room, "taken")
    beat = stage.counter(code.n // lanes, taken, "beat")
    m.d.sync += room.eq(freed | room & ~(taken & beat.last))
    m.d.comb += i.ready.eq(room)

    late = sample_clocks(soft_bits)
    samples: Any = i.payload
    ratios = [to_ratio(m, x, soft_bits, f"rounded{at}") for at, x in enumerate(samples)]
    valid = stage.strobe(taken, late, "rounded")
    if lanes == 1:  # A lone sample goes straight to its place.
        count, last = delay(m, beat.count, late, "count"), stage.strobe(beat.last, late, "last")
        step = lookup(m, syndromes(code.row_code), count[: log2(steps)])
    else:  # A beat's samples belong to different steps, so a table sorts each row first.
        m.submodules.table = sorting = Module()
        layout: Any = data.ArrayLayout(signed(RATIO_BITS), lanes)
        beats = stream.Signature(layout).create()
        m.d.comb += [beats.valid.eq(valid), beats.payload.eq(Cat(ratios))]
        layout = line_layouts(code.row_code, RATIO_BITS, lanes, stage.target)[0].table
        rows = read_table(
            make_intake(Pipeline(sorting, stage.target), layout, beats), beats.payload
        )
        ratios, valid = [number.raw for number in rows.lanes], rows.valid
        sorted_beat = stage.counter(code.n // lanes, valid, "sorted_beat")
        count, last, late = sorted_beat.count, sorted_beat.last, late + rows.latency + steps - 1
        step = count[: log2(steps)]
    row = lookup(m, syndromes(code.column_code), count[log2(steps) :])
    return Arrivals(
        [register(m, ratio, f"ratio{at}") for at, ratio in enumerate(ratios)],
        register(m, Cat(step, row), "place"),
        stage.strobe(valid, 1, "arrives"),
        stage.strobe(valid & last, 1, "whole"),
        late + 1,
    )
