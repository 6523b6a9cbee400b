"""The decoder's peak search, as a core of its own."""

from amaranth import Const, Module, signed, unsigned
from amaranth.lib import data

from greenmachine.codes.errors import require_power_of_two
from greenmachine.codes.hardware.layout import (
    PeakLayout,
    log2,
    require_lanes,
)
from greenmachine.codes.hardware.timing import Timing, peak_latency
from greenmachine.rtl.core import Core, Pipeline
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.readout import Burst
from greenmachine.rtl.datapath.search import find_peak
from greenmachine.rtl.values import MAX_POINTS, beat_layout, signed_range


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
        self._bounds = signed_range(width)
        self._layout = PeakLayout(points // lanes, lanes, magnitude)
        beats, latency = points // lanes, peak_latency(self._layout) + 1
        result = {
            "index": unsigned(log2(points)),
            "score": signed(width + magnitude),
            "negative": unsigned(1),
            "ambiguous": unsigned(1),
        }
        super().__init__(
            beat_layout(signed(width), lanes),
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
