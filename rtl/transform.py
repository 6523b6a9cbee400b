"""The fast Hadamard transform (FHT), as a core of its own."""

from amaranth import Module

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_power_of_two
from greenmachine.design.layout import (
    TableLayout,
    lay_out_transform,
    log2,
    require_lanes,
    terms_of,
)
from greenmachine.design.plan import make_plan
from greenmachine.design.spec import DecoderSpec
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datasheet import DataSheet
from greenmachine.rtl.payloads import (
    MAX_POINTS,
    signed_range,
    value_fact,
    value_field,
    value_layout,
    value_options,
)
from greenmachine.rtl.wipe import wipe_fact, wiped_when_idle


class Transform(Core):
    """The fast Hadamard transform: ``scipy.linalg.hadamard(points) @ word``, exactly.

    Throughput: a word every ``points / lanes`` clocks, with no gap between words.

    Parameters
    ----------
    points : int
        A power of two, from 2 to 65,536.
    width : int
        The bits of a value, 1 to 48.
    lanes : int
        Values a beat, a power of two.
    wipe : bool, optional
        As for ``Decoder``. It has no code, so by default it is off.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` signed values, in natural order.
    o : Out(stream)
        As many coefficients, in natural order, unscaled and ``log2(points)`` bits wider.
    """

    kind = "transform"

    def __init__(
        self,
        *,
        points: int,
        width: int,
        lanes: int = 1,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        self.target, self.memory, self.wipe = target, memory, bool(wipe)
        self.points = points = require_power_of_two("points", points, 2, MAX_POINTS)
        self.lanes = lanes = require_lanes(lanes, points)
        values, terms = signed_range(width), terms_of(range(points), points, 0)
        self._layout = lay_out_transform(
            TableLayout(points, values, lanes, terms, lanes, (0,) * points, target=self.fabric)
        )
        self.width, self.layouts = values.width, (self._layout,)
        self._wider = self.width + log2(points)
        super().__init__(value_layout(self.width, lanes), value_layout(self._wider, lanes))

    @classmethod
    def from_spec(cls, spec: DecoderSpec) -> "Transform":
        """The transform that a decoder of the spec's code has."""
        plan = make_plan(spec.code)
        if plan.correlates or plan.points < 2:
            raise InputError(
                f"{spec.code.name} needs no transform; hadamard:M has one of 2^M points"
            )
        return cls(points=plan.points, **value_options("transform", spec))

    def describe(self) -> DataSheet:
        streams = {
            "i": [value_field(self.width, self.lanes)],
            "o": [value_field(self._wider, self.lanes, "a coefficient")],
        }
        return DataSheet(
            f"Hadamard transform of {self.points} points, natural order, unscaled",
            value_fact(self.width, self.lanes) | wipe_fact(self),
            streams,
            output_beats=self.points // self.lanes,
        )

    def assemble(self, m: Module) -> Assembly:
        if self.wipe:
            return Assembly(wiped_when_idle(m, self))
        pipeline = Pipeline(m, self.fabric)
        intake = make_intake(pipeline, self._layout.table, self.i)
        table = read_table(intake, self.i.payload)
        spectrum = butterflies(pipeline.pipe, table, self._layout.stages)
        pipeline.deliver_lanes(self.o, spectrum)
        return Assembly(intake.timing(spectrum.latency))
