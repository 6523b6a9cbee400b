"""The decoder's peak search, as a core of its own."""

from amaranth import Module, signed, unsigned
from amaranth.lib import data

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_power_of_two
from greenmachine.design.layout import (
    PeakLayout,
    log2,
    require_lanes,
)
from greenmachine.design.plan import make_plan
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.search import find_peak
from greenmachine.rtl.datasheet import WRONG_LENGTH, DataSheet, Field, count
from greenmachine.rtl.payloads import (
    MAX_POINTS,
    SCORE,
    signed_range,
    value_fact,
    value_field,
    value_layout,
    value_options,
)
from greenmachine.rtl.wipe import wipe_fact, wiped_when_idle


class PeakFinder(Core):
    """Find the largest of each ``points`` signed values, or with ``magnitude`` the largest in size.

    Throughput: a word every ``points / lanes`` clocks.

    Parameters
    ----------
    points : int
        A power of two, from 2 to 65,536.
    width : int
        The bits of a value, 1 to 48.
    lanes : int
        Values a beat, a power of two.
    magnitude : bool
        Compare absolute values.
    wipe : bool, optional
        As for ``Decoder``. It has no code, so by default it is off.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` signed values.
    o : Out(stream)
        One result a word: ``index``, the lowest of those that tie; ``score``, the value or its
        magnitude; ``negative``, set if ``score`` is the magnitude of a negative value; and
        ``ambiguous``, set on a tie or if the magnitude is 0.
    """

    kind = "peak"

    def __init__(
        self,
        *,
        points: int,
        width: int,
        lanes: int = 1,
        magnitude: bool = False,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        self.target, self.memory, self.wipe = target, memory, bool(wipe)
        self.points = points = require_power_of_two("points", points, 2, MAX_POINTS)
        self.lanes = lanes = require_lanes(lanes, points)
        self._values = signed_range(width)
        self.width, self.magnitude = self._values.width, bool(magnitude)
        self._layout = PeakLayout(points // lanes, lanes, self.magnitude)
        self.layouts = (self._layout,)
        result = {
            "index": unsigned(log2(points)),
            "score": signed(self.width + self.magnitude),
            "negative": unsigned(1),
            "ambiguous": unsigned(1),
        }
        super().__init__(value_layout(self.width, lanes), data.StructLayout(result))

    @classmethod
    def from_spec(cls, spec: DecoderSpec) -> "PeakFinder":
        """A search through as many scores as a word of the code has; by magnitude, with a sign."""
        plan = make_plan(spec.code)
        if plan.scores < 2 or plan.scores & plan.scores - 1:
            raise InputError(
                f"{spec.code.name} has {count(plan.scores, 'score')} a word, and a peak finder "
                "takes 2, 4, 8 or so on; hadamard:M has 2^M, and rm:M as many magnitudes"
            )
        options = value_options("peak finder", spec)
        return cls(points=plan.scores, magnitude=bool(plan.sign), **options)

    def describe(self) -> DataSheet:
        largest = "largest magnitude" if self.magnitude else "largest"
        result = [
            Field("index", "tdata", "the peak's index; the lowest, if several tie"),
            Field(
                "ambiguous", "tuser", "ambiguous: a tie" + ", or a magnitude of 0" * self.magnitude
            ),
            WRONG_LENGTH,
            SCORE,
            Field("negative", "tuser", "negative: the score is a negative value's magnitude"),
        ]
        return DataSheet(
            f"peak finder: the {largest} of {self.points} values",
            value_fact(self.width, self.lanes) | wipe_fact(self),
            {"i": [value_field(self.width, self.lanes)], "o": result},
        )

    def assemble(self, m: Module) -> Assembly:
        if self.wipe:
            return Assembly(wiped_when_idle(m, self))
        pipeline, beats = Pipeline(m, self.fabric), self._layout.steps
        lanes = [Number.sample(value, self._values) for value in self.i.payload]
        # With no butterfly merged in, the search minds no pause inside a word.
        values = Burst(pipeline.pipe, lanes, self.i.valid, beats, latency=1 - beats)
        found = find_peak(pipeline.pipe, values, self._layout)
        (peak,) = found.lanes
        result = pipeline.deliver(self.o, found.valid, peak.soon)
        m.d.comb += [
            self.i.ready.eq(pipeline.advance),
            result.index.eq(peak.index),
            result.score.eq(peak.score),
            result.negative.eq(peak.negative),
            result.ambiguous.eq(peak.ambiguous),
        ]
        latency = found.latency + 1
        capacity = latency // beats + 3
        return Assembly(Timing(beats, beats, latency, latency, capacity, skid=peak.soon is None))
