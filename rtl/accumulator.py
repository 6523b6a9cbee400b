"""The decoder's table, as a core of its own."""

from collections.abc import Sequence

from amaranth import Module

from greenmachine.codes.code import MAX_LENGTH
from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import require_soft_bits
from greenmachine.design.layout import (
    TableLayout,
    place_table,
    require_lanes,
    terms_of,
)
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datasheet import DataSheet
from greenmachine.rtl.payloads import (
    MAX_POINTS,
    sample_fact,
    sample_field,
    sample_layout,
    value_field,
    value_layout,
)


class Accumulator(Core):
    """Add each word's samples into a table: ``table[projectors[i]] += sample[i]``.

    Throughput: a word every ``max(beats, points / table_lanes)`` clocks. The table needs none to
    clear.

    Parameters
    ----------
    projectors : sequence of int
        The table entry of each position, below 65,536.
    scramble : int
        A sample whose bit is set here is negated first.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, a power of two.
    table_lanes : int, optional
        Entries a beat. By default ``lanes``, or all of a smaller table.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        As a ``Decoder``'s.
    o : Out(stream)
        The entries in order, each signed and ``width`` bits wide.
    points : int
        The table's size: the first power of two above every projector.
    """

    def __init__(
        self,
        projectors: Sequence[int],
        *,
        scramble: int = 0,
        soft_bits: int | None = None,
        lanes: int = 1,
        table_lanes: int | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        self.target, self.memory = target, memory
        require_range("the number of projectors", len(projectors), 1, MAX_LENGTH)
        for projector in (min(projectors), max(projectors)):
            require_range("a projector", projector, 0, MAX_POINTS - 1)
        self.points = 1 << int(max(projectors)).bit_length()
        self.projectors, self.scramble = tuple(map(int, projectors)), int(scramble)
        self.soft_bits = require_soft_bits(soft_bits)
        self.lanes = lanes = require_lanes(lanes, len(projectors))
        table_lanes = min(lanes, self.points) if table_lanes is None else table_lanes
        self.table_lanes = require_lanes(table_lanes, self.points, "table lanes")
        terms = terms_of(self.projectors, self.points, self.scramble)
        sample, masks = ValueRange.of_sample(self.soft_bits), (0,) * self.points
        self._table = place_table(
            TableLayout(
                len(projectors), sample, lanes, terms, self.table_lanes, masks, target=self.fabric
            )
        )
        self.width, self.layouts = self._table.value_range.whole.width, (self._table,)
        super().__init__(
            sample_layout(self.soft_bits, lanes), value_layout(self.width, self.table_lanes)
        )

    def describe(self) -> DataSheet:
        streams = {
            "i": [sample_field(self.soft_bits, self.lanes)],
            "o": [value_field(self.width, self.table_lanes, "an entry")],
        }
        return DataSheet(
            f"accumulator: samples added into a table of {self.points} entries",
            sample_fact(self.soft_bits, self.lanes),
            streams,
            output_beats=self._table.steps,
        )

    def assemble(self, m: Module) -> Assembly:
        pipeline = Pipeline(m, self.fabric)
        intake = make_intake(pipeline, self._table, self.i)
        table = read_table(intake, self.i.payload)
        pipeline.deliver_lanes(self.o, table)
        return Assembly(intake.timing(table.latency))
