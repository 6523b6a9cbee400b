"""The fast Hadamard transform (FHT), as a core of its own."""

from amaranth import Module, signed

from greenmachine.codes.errors import require_power_of_two
from greenmachine.codes.hardware.layout import (
    TableLayout,
    lay_out_transform,
    log2,
    require_lanes,
    terms_of,
)
from greenmachine.codes.hardware.timing import transform_timing
from greenmachine.rtl.core import Core, Pipeline
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.values import MAX_POINTS, beat_layout, deliver_burst, signed_range


class Transform(Core):
    """The fast Hadamard transform: ``scipy.linalg.hadamard(points) @ word``, exactly.

    ``i`` takes ``lanes`` signed values of ``width`` bits a beat. ``o`` gives as many coefficients,
    ``log2(points)`` bits wider. Both are in natural order. A word takes ``points / lanes`` clocks,
    with no gap between words. Long delays are in block RAM.
    """

    def __init__(self, *, points: int, width: int, lanes: int = 1) -> None:
        require_power_of_two("points", points, 2, MAX_POINTS)
        require_lanes(lanes, points)
        self.points, self.width, self.lanes = points, width, lanes
        terms = terms_of(range(points), points, 0)
        self._layout = lay_out_transform(
            TableLayout(points, signed_range(width), lanes, terms, lanes, (0,) * points)
        )
        super().__init__(
            beat_layout(signed(width), lanes),
            beat_layout(signed(width + log2(points)), lanes),
            transform_timing(self._layout),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        table = line.read_table(self._layout.table, self.i)
        deliver_burst(m, line, self, butterflies(line.pipe, table, self._layout.stages))
        return m
