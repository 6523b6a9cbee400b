"""The decoder's three parts, each as a core of its own."""

from collections.abc import Sequence

from amaranth import Const, Module, Shape, signed, unsigned
from amaranth.lib import data

from greenmachine.codes import InputError
from greenmachine.codes.bounds import Bounds
from greenmachine.codes.code import MAX_LENGTH
from greenmachine.codes.errors import require_power_of_two, require_range
from greenmachine.codes.layout import (
    PeakLayout,
    TableLayout,
    lay_out_transform,
    log2,
    place_table,
    require_lanes,
    terms_of,
)
from greenmachine.codes.timing import Timing, peak_latency, table_timing, transform_timing

from .butterflies import butterflies
from .core import Core, Pipeline, sample_layout
from .number import Number
from .scan import Burst
from .search import find_peak

MAX_POINTS = 65536
MAX_WIDTH = 48
_WIDEST_BEAT = 65535  # The widest signal that Amaranth takes.


def _signed_bounds(width: int) -> Bounds:
    require_range("width", width, 1, MAX_WIDTH)
    return Bounds(-1 << width - 1, (1 << width - 1) - 1)


def _beat(shape: Shape, lanes: int) -> data.ArrayLayout:
    if shape.width * lanes > _WIDEST_BEAT:
        raise InputError(f"{lanes} lanes of {shape.width} bits are past {_WIDEST_BEAT} bits a beat")
    return data.ArrayLayout(shape, lanes)


def _deliver_burst(m: Module, line: Pipeline, core: Core, burst: Burst) -> None:
    beat = line.deliver(core.o, burst.valid)
    m.d.comb += [beat[lane].eq(number.value) for lane, number in enumerate(burst.lanes)]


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
        sample, masks = Bounds.of_sample(soft_bits), (0,) * self.points
        self._table = place_table(
            TableLayout(len(projectors), sample, lanes, terms, self.table_lanes, masks)
        )
        self.width = self._table.bounds.whole.width
        super().__init__(
            sample_layout(soft_bits, lanes),
            _beat(signed(self.width), self.table_lanes),
            table_timing(self._table),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        _deliver_burst(m, line, self, line.read_table(self._table, self.i))
        return m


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
            TableLayout(points, _signed_bounds(width), lanes, terms, lanes, (0,) * points)
        )
        super().__init__(
            _beat(signed(width), lanes),
            _beat(signed(width + log2(points)), lanes),
            transform_timing(self._layout),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        table = line.read_table(self._layout.table, self.i)
        _deliver_burst(m, line, self, butterflies(line.pipe, table, self._layout.stages))
        return m


class PeakFinder(Core):
    """Find the largest of each ``points`` signed values, or with ``magnitude`` the largest in size.

    ``i`` takes ``lanes`` values of ``width`` bits a beat. ``o`` gives ``index``, the lowest of
    those that tie; ``score``, the value or its magnitude; ``negative``, set if ``score`` is the
    magnitude of a negative value; and ``ambiguous``, set on a tie or if the magnitude is 0.
    """

    def __init__(self, *, points: int, width: int, lanes: int = 1, magnitude: bool = False) -> None:
        require_power_of_two("points", points, 2, MAX_POINTS)
        require_lanes(lanes, points)
        self.points, self.width, self.lanes, self.magnitude = points, width, lanes, magnitude
        self._bounds = _signed_bounds(width)
        self._layout = PeakLayout(points // lanes, lanes, magnitude)
        beats, latency = points // lanes, peak_latency(self._layout) + 1
        result = {
            "index": unsigned(log2(points)),
            "score": signed(width + magnitude),
            "negative": unsigned(1),
            "ambiguous": unsigned(1),
        }
        super().__init__(
            _beat(signed(width), lanes),
            data.StructLayout(result),
            Timing(beats, beats, latency, latency, capacity=latency // beats + 3, skid=beats == 1),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        lanes = [Number.sample(value, self._bounds) for value in self.i.payload]
        # With no butterfly merged in, the search minds no pause inside a word.
        peak = find_peak(line.pipe, Burst(lanes, self.i.valid, Const(0, 0)), self._layout)
        result = line.deliver(self.o, peak.valid, peak.soon)
        m.d.comb += [
            self.i.ready.eq(line.advance),
            result.index.eq(peak.index),
            result.score.eq(peak.score),
            result.negative.eq(peak.negative),
            result.ambiguous.eq(peak.ambiguous),
        ]
        return m
