"""The decoder's table, as a core of its own."""

from collections.abc import Sequence

from amaranth import Module, signed

from greenmachine.codes.code import MAX_LENGTH
from greenmachine.codes.errors import require_range
from greenmachine.codes.hardware.layout import (
    TableLayout,
    place_table,
    require_lanes,
    terms_of,
)
from greenmachine.codes.hardware.ranges import ValueRange
from greenmachine.codes.hardware.timing import table_timing
from greenmachine.rtl.core import Core, Pipeline, sample_layout
from greenmachine.rtl.values import MAX_POINTS, beat_layout, deliver_burst


class Accumulator(Core):
    """Add each word's samples into a table: ``table[projectors[i]] += sample[i]``.

    ``i`` is a decoder's. ``o`` gives the ``points`` entries in order, ``table_lanes`` a beat, each
    signed and ``width`` bits wide. ``points`` is the first power of two above every projector.
    A sample whose bit is set in ``scramble`` is negated first.

    A word takes ``max(beats, points / table_lanes)`` clocks, and the table needs none to clear.
    """

    def __init__(
        self,
        projectors: Sequence[int],
        *,
        scramble: int = 0,
        soft_bits: int | None = None,
        lanes: int = 1,
        table_lanes: int | None = None,
    ) -> None:
        require_range("the number of projectors", len(projectors), 1, MAX_LENGTH)
        for projector in (min(projectors), max(projectors)):
            require_range("a projector", projector, 0, MAX_POINTS - 1)
        self.points = 1 << int(max(projectors)).bit_length()
        self.soft_bits, self.lanes = soft_bits, lanes
        require_lanes(lanes, len(projectors))
        self.table_lanes = min(lanes, self.points) if table_lanes is None else table_lanes
        require_lanes(self.table_lanes, self.points, "table lanes")
        terms = terms_of(projectors, self.points, scramble)
        sample, masks = ValueRange.of_sample(soft_bits), (0,) * self.points
        self._table = place_table(
            TableLayout(len(projectors), sample, lanes, terms, self.table_lanes, masks)
        )
        self.width = self._table.bounds.whole.width
        super().__init__(
            sample_layout(soft_bits, lanes),
            beat_layout(signed(self.width), self.table_lanes),
            table_timing(self._table),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        deliver_burst(m, line, self, line.read_table(self._table, self.i))
        return m
