"""The minimal trellis of any linear code, with its states in RAM, a row of lanes a clock.

A state holds the sums so far of the checks that have begun and not yet ended. Each check borrows a
bit of the state's number for that span only. The low bits choose the lane, and the others the row.
The checks that end last have the lane bits, so no lane is idle while there are several rows.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import count

from greenmachine.codes import gf2
from greenmachine.codes.code import LinearCode
from greenmachine.codes.trellis import check_columns, search_order
from greenmachine.design import memories
from greenmachine.design.layout import ceil_div, log2
from greenmachine.design.memories import MemoryLayout
from greenmachine.design.trellis.search import SearchLayout, count_bits

SWAPS_A_CLOCK = 2
"""The levels of two-way multiplexers between two registers."""

_FEW_ROWS = 8  # With fewer a section, a clock less of gap is worth more than a register gains.
_DEEPEST_ROUNDED = 4096  # A deeper RAM is not rounded up to a power of two.
_CONTROL_CELLS, _CELLS_A_BIT = 300, 5  # Roughly, for choosing the lanes.


@dataclass(frozen=True)
class Section:
    """The branches of one ``position``, as masks of a state's bits.

    The states after it are all those within ``states``. Bit 0 leads to state ``s`` from ``s``, and
    bit 1 from ``s ^ column``. If a check ``begins`` here, only one of the two exists: the one that
    is the parity of ``s & new``. A row bit of ``new`` then counts as 0 in ``s``.
    """

    position: int
    states: int
    column: int
    begins: bool
    new: int


@dataclass(frozen=True)
class BankLayout:
    """``lanes`` states a clock, through ``sections``, with a ``gap`` after each."""

    search: SearchLayout
    lanes: int
    sections: tuple[Section, ...]

    @property
    def operators(self) -> int:
        return (3 + self.lane_bits // 2) * self.lanes

    @property
    def lane_bits(self) -> int:
        return log2(self.lanes)

    @cached_property
    def row_bits(self) -> int:
        return max(section.states >> self.lane_bits for section in self.sections).bit_length()

    @property
    def swaps(self) -> tuple[range, range]:
        """The lane bits by which the losses are permuted, before a 0 and before a 1.

        Only the difference between the two permutations matters, so each does half of it.
        """
        return range(self.lane_bits // 2), range(self.lane_bits // 2, self.lane_bits)

    @property
    def swap_clocks(self) -> int:
        return max(ceil_div(len(self.swaps[1]), SWAPS_A_CLOCK), 1)

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """After each section, lane ``l`` holds the state ``l ^ offset``. The last is 0."""
        offsets = [0]
        for section in reversed(self.sections[1:]):
            offsets.insert(0, offsets[0] ^ section.column & (1 << len(self.swaps[0])) - 1)
        return tuple(offsets)

    @cached_property
    def losses(self) -> MemoryLayout:
        """One of the two copies, each of which holds the states before and after a section."""
        width, depth = self.lanes * self.search.loss_bits, 2 << self.row_bits
        slack = memories.BEFORE_NEGATION
        return memories.random_access(width, depth, target=self.search.target, slack=slack)

    @cached_property
    def rows(self) -> int:
        """Of all sections together."""
        return sum(1 << (section.states >> self.lane_bits).bit_count() for section in self.sections)

    @property
    def arrival(self) -> int:
        """The clocks from a row's address to its adders."""
        return self.losses.read_latency + self.swap_clocks

    @property
    def lead(self) -> int:
        """The clocks from a row's turn to its address, which waits for the branches' costs."""
        return max(self.search.sample_latency + 1 - self.arrival, 1)

    @property
    def gap(self) -> int:
        """The idle clocks in which a section's last row is finished and written.

        Those beyond the ``arrival`` and the adders' clock are registers in front of the RAM.
        """
        slow = self.search.target.select_clocks > 1 or self.rows > _FEW_ROWS * len(self.sections)
        return self.arrival + max(1 + slow, self.lead)

    @property
    def clocks(self) -> int:
        return self.rows + self.gap * len(self.sections)

    @cached_property
    def decisions(self) -> MemoryLayout:
        """A row for each clock and one more: the next word takes each place once it is read."""
        depth = self.clocks + 1
        depth = 1 << log2(depth) if depth <= _DEEPEST_ROUNDED else depth
        return self.search.decisions(self.lanes, depth)

    @property
    def memories(self) -> tuple[MemoryLayout, ...]:
        return self.search.store, self.search.store, self.losses, self.losses, self.decisions

    @property
    def memory_bits(self) -> int:
        return count_bits(*self.memories)

    @property
    def cells(self) -> int:
        """About how many logic cells it takes."""
        return _CONTROL_CELLS + self.lanes * self.search.loss_bits * (_CELLS_A_BIT + self.lane_bits)


def lay_out_banks(search: SearchLayout, lanes: int) -> BankLayout:
    """Give each check its bit as it begins.

    One that outlasts the check of a lane bit is added to that. The lane bit then goes on as their
    sum, with no state changing its lane, and the earlier check goes on in a row bit.
    """
    begun = {(check & -check).bit_length() - 1: check for check in _shortest_checks(search.code)}
    lane_bits, sections = [1 << bit for bit in range(log2(lanes))], []
    held: dict[int, int] = {}  # The check of each bit, with the present position at its bit 0.
    for at, position in enumerate(search_order(search.code)):
        column = sum(bit for bit, check in held.items() if check & 1)
        held = {bit: check >> 1 for bit, check in held.items() if check >> 1}
        check, new = begun.get(at, 0) >> at + 1, 0
        if check:
            lane = min(lane_bits, key=lambda bit: held.get(bit, 0), default=0)
            if lane and check > held.get(lane, 0):
                new, column, earlier = lane, column ^ lane, held.get(lane, 0)
                held[lane], check = check ^ earlier, earlier
        if check:
            row = next(lanes << bit for bit in count() if lanes << bit not in held)
            # If its last check ends here, the row bit held the code bit; otherwise it held 0.
            held[row], new = check, new | row
        sections.append(Section(position, sum(held), column, at in begun, new))
    return BankLayout(search, lanes, tuple(sections))


def _shortest_checks(code: LinearCode) -> list[int]:
    """The checks in minimal-span form: no two begin, and no two end, at the same place."""
    columns = check_columns(code)
    ordered = [columns[position] for position in search_order(code)]
    by_end: dict[int, int] = {}
    for check in reversed(gf2.echelon(gf2.transpose(ordered, code.n - code.k)).values()):
        while check.bit_length() in by_end:  # That one begins later, so the beginning stays.
            check ^= by_end[check.bit_length()]
        by_end[check.bit_length()] = check
    return [by_end[end] for end in sorted(by_end)]
