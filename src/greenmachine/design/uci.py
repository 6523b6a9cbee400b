"""Where the 5G decoder keeps a packet's sums, so that one transform scores any K.

A packet, less its x positions, is folded into *cells*, and each cell is an entry of the (32, 11)
code's table. Which one depends on the *family* of K:

====== ===== ==========================================================================
family cells entry
====== ===== ==========================================================================
K >= 3 32    that of the position's projector
K = 1  16    any odd one, which makes scores 0 and 1 those of the two messages
K = 2  24    any that is the position's projector modulo 4, for scores 0 to 3 likewise
====== ===== ==========================================================================

Fewer cells would do for K = 1 and 2, but would make every sum wider.
"""

from collections import Counter
from dataclasses import dataclass

from greenmachine.codes.standards import nr
from greenmachine.codes.uci import MAX_K, block
from greenmachine.design.layout import TableLayout, ceil_div, gather, log2, terms_of
from greenmachine.design.plan import make_plan
from greenmachine.design.ranges import ValueRange
from greenmachine.design.target import Target

SPACING = 8
"""The fewest clocks for a packet. What is worked out once a packet may take so long."""

MAX_LANES = 8
MAX_TRANSFORM_LANES = (1 << MAX_K - 1) // SPACING

CELLS = (32, 16, 24)
"""For each family: 0 is that of K >= 3, and 1 and 2 are those values of K."""


@dataclass(frozen=True)
class Place:
    """Where a cell is: a column has a ``bank`` for each of its cells that come in one beat.

    It is read in the step of its ``row``, and kept at ``address``.
    """

    column: int
    bank: int
    row: int
    address: int


@dataclass(frozen=True)
class PacketLayout:
    """The ``table`` as it is read, and the ``places`` of each family's cells in it."""

    table: TableLayout
    places: tuple[tuple[Place, ...], ...]
    max_e: int

    @property
    def stages(self) -> tuple[int, ...]:
        """The address bits of the butterflies that follow, less the one merged with the search."""
        return tuple(range(log2(len(self.table.terms)) - 1, 0, -1))

    @property
    def by_beat(self) -> bool:
        return _by_beat(self.table)

    @property
    def address_bits(self) -> int:
        return log2(self.table.beats) if self.by_beat else len(self.table.row_bits)

    def span(self, column: int | None = None) -> ValueRange:
        """The range of a sum in that column, or in any."""
        repeats = [
            ceil_div(self.max_e, len(places))
            for places in self.places
            if any(column in (None, place.column) for place in places)
        ]
        most, sample = max(repeats, default=0), self.table.sample
        return ValueRange(most * sample.low, most * sample.high)

    def masked_span(self, column: int) -> ValueRange:
        """The same with a mask applied. The larger sums of K = 1 and 2 get none."""
        most = ceil_div(self.max_e, CELLS[0]) * -self.table.sample.low
        return ValueRange.hull([self.span(column), ValueRange(-most, most)])

    def steps(self, k: int) -> int:
        """The clocks in which the messages of ``k`` bits are scored, for any ``k`` of a header."""
        table = self.table
        return max(max(1 << min(k, MAX_K) >> 1, len(table.terms)) // table.out_lanes, SPACING)


def lay_out_packets(
    max_e: int, *, soft_bits: int, lanes: int, transform_lanes: int, target: Target
) -> PacketLayout:
    plan = make_plan(nr(MAX_K)).widened(log2(transform_lanes))
    assert plan.in_tie_order, "a smaller K must be the first scores of a larger one"
    masks = dict(zip(plan.addresses, plan.coordinates, strict=True))
    table = TableLayout(
        plan.code.n,
        ValueRange.of_sample(soft_bits),
        lanes,
        terms_of(plan.addresses, plan.points, 0),
        transform_lanes,
        tuple(masks.get(entry, 0) >> plan.order for entry in range(plan.points)),
        plan.mask_bits,
        target=target,
    )
    choices = [[[address] for address in plan.addresses]]
    for k in (1, 2):
        projectors = block(k, 1) * (CELLS[k] // len(block(k, 1)))
        choices.append([[e for e in plan.addresses if e % (1 << k) == p] for p in projectors])
    wired: set[tuple[int, int]] = set()
    return PacketLayout(table, tuple(_place(table, cells, wired) for cells in choices), max_e)


def _by_beat(table: TableLayout) -> bool:
    """Whether a cell's address is its beat, and not its row. That spares the writer a lookup."""
    return table.beats <= 2 << len(table.row_bits)


def _place(
    table: TableLayout, cells: list[list[int]], wired: set[tuple[int, int]]
) -> tuple[Place, ...]:
    """Give each cell one of its entries: in a first bank if it can, on a lane that is ``wired``."""
    places, free = [], set(range(len(table.terms)))
    for start in range(0, len(cells), table.lanes):
        busy: Counter[int] = Counter()
        for lane, entries in enumerate(cells[start : start + table.lanes]):
            columns = {e: gather(e, table.column_bits) for e in entries if e in free}
            *_, entry = min((busy[c], (c, lane) not in wired, e) for e, c in columns.items())
            column = columns[entry]
            row = gather(entry, table.row_bits)
            address = start // table.lanes if _by_beat(table) else row
            places.append(Place(column, busy[column], row, address))
            free.remove(entry)
            busy[column] += 1
            wired.add((column, lane))
    return tuple(places)
