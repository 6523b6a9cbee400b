"""The adders of a block decoder that scores some cosets in each clock.

Those cosets are numbered by *lane*. A sum of a few entries takes the same value in many lanes, so
each is worked out once. The values that differ are told apart by *parities*: value ``u`` serves the
lanes in which parity ``j``, of the lane's number, is bit ``j`` of ``u``.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from greenmachine.codes import gf2
from greenmachine.design.blocks.plan import BlockPlan
from greenmachine.design.layout import (
    TableLayout,
    ceil_div,
    log2,
    place_table,
    require_lanes,
    terms_of,
)
from greenmachine.design.ranges import ValueRange
from greenmachine.design.target import ICE40, Target

_MOST_LANES, _MOST_FOR_A_LANE = 64, 16  # Transform lanes, by default.
_NEIGHBOURS = 16  # Among which a group of entries seeks its partner.


@dataclass(frozen=True)
class Join:
    """``2^bits`` sums, each of a value from the left and one from the right.

    Bit ``j`` of sum ``u``'s left place is ``parity(u & left[j])``, and so for the right. It is a
    difference where ``parity(u & subtracts)``.
    """

    bits: int
    left: tuple[int, ...]
    right: tuple[int, ...]
    subtracts: int = 0

    @classmethod
    def of(
        cls, own: Sequence[int], left: Sequence[int], right: Sequence[int], subtracts: int = 0
    ) -> "Join":
        """From the parities of the sums, of the two sides, and of the lanes that subtract."""
        span = gf2.Span(own)

        def in_own(parity: int) -> int:
            return span.solve(parity) or 0

        return cls(len(own), tuple(map(in_own, left)), tuple(map(in_own, right)), in_own(subtracts))

    def __iter__(self) -> Iterator[tuple[int, int, int]]:
        """For each sum its left place, its right place, and whether it subtracts."""
        for u in range(1 << self.bits):
            yield _parities(u, self.left), _parities(u, self.right), gf2.parity(u & self.subtracts)


Level = tuple[tuple[int, int | None, Join], ...]
"""A stage of butterflies: for each new group, the two that it joins. A lone one only waits."""


@dataclass(frozen=True)
class Section:
    """A block's transform, and what is done with the sizes of its coefficients.

    It starts from the table's ``entries``, each a group of its own. The sizes ``join`` the scores
    of the blocks before, and of each ``2^drops`` neighbours only the best goes on.
    """

    entries: tuple[int, ...]
    levels: tuple[Level, ...]
    points: int
    signed: bool
    join: Join | None
    drops: int

    @property
    def operators(self) -> int:
        joins = [join for level in self.levels for _, right, join in level if right is not None]
        sums = sum(1 << join.bits for join in filter(None, [*joins, self.join]))
        scores = 1 << self.join.bits if self.join else self.points
        return len(self.entries) + sums + self.points + scores - (scores >> self.drops)


@dataclass(frozen=True)
class BlockLayout:
    """A ``table`` that is read whole in each step, and a section for each block."""

    table: TableLayout
    lanes: int
    sections: tuple[Section, ...]

    @property
    def operators(self) -> int:
        """Its adders, negations and comparisons, of whatever width."""
        return sum(section.operators for section in self.sections)


def lay_out_blocks(
    plan: BlockPlan,
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    transform_lanes: int | None = None,
    target: Target = ICE40,
) -> BlockLayout:
    """By default it has the most transform lanes that the input keeps busy, up to a limit."""
    code = plan.code
    if transform_lanes is None:
        busy = max(plan.cosets >> log2(ceil_div(code.n, lanes)), 1)
        transform_lanes = min(busy, _MOST_FOR_A_LANE * lanes, _MOST_LANES)
    name = f"transform lanes for {code.name}"
    order = log2(require_lanes(transform_lanes, plan.cosets, name))
    points = dict.fromkeys([*code.projectors, *plan.blocks[-1].projectors])
    entry_of, size = {p: entry for entry, p in enumerate(points)}, 1 << log2(len(points))
    coordinates = [_parities(p, plan.basis) for p in points] + [0] * (size - len(points))
    table = TableLayout(
        code.n,
        ValueRange.of_sample(soft_bits),
        lanes,
        terms_of([entry_of[p] for p in code.projectors], size, code.scramble),
        size,
        tuple(coordinate >> order for coordinate in coordinates),
        len(plan.basis) - order,
        target=target,
    )
    sections = tuple(_sections(plan, entry_of, order))
    return BlockLayout(place_table(table), transform_lanes, sections)


def _sections(plan: BlockPlan, entry_of: Mapping[int, int], order: int) -> Iterator[Section]:
    """As in Viterbi's search, lanes that agree in all later blocks are compared at once."""
    dropped, kept = 0, list[int]()
    for block, settled in zip(plan.blocks, plan.settled, strict=True):
        entries = tuple(entry_of[p] for p in block.projectors)
        addresses = [_parities(p, plan.basis[:order]) for p in block.projectors]
        levels, own = _pruned_transform(addresses)
        join, drops, points = None, 0, 1 << len(own)
        if block is not plan.blocks[0]:
            settled = min(settled, order)
            drops, low = settled - dropped, [1 << bit for bit in range(dropped, settled)]
            later = _independent(parity >> settled << settled for parity in [*kept, *own])
            join, own, dropped = Join.of([*low, *later], kept, own), later, settled
        elif len(plan.blocks) == 1:  # A lone block's scores are those of all lanes, in order.
            drops, join = order, Join.of([1 << bit for bit in range(order)], [], own)
        yield Section(entries, levels, points, bool(block.sign), join, drops)
        kept = own


def _pruned_transform(addresses: Sequence[int]) -> tuple[tuple[Level, ...], list[int]]:
    """The butterflies for entries at these addresses, of which the first is 0, and its parities.

    Each level pairs the groups whose sum takes the fewest values. Where every address occurs, that
    is the fast Hadamard transform. A group's first entry always counts as positive.
    """
    groups: list[tuple[int, list[int]]] = [(address, []) for address in addresses]
    levels = []

    def joined(left: int, right: int) -> list[int]:
        (first, own), (other, more) = groups[left], groups[right]
        return _independent([*own, *more, first ^ other])

    while len(groups) > 1:
        waiting = sorted(range(len(groups)), key=lambda at: groups[at][0])
        level: list[tuple[int, int | None, Join]] = []
        merged = []
        while waiting:
            first, own = groups[left := waiting.pop(0)]
            if not waiting:
                level.append((left, None, Join.of(own, own, [])))
                merged.append(groups[left])
                break
            _, right = min((len(joined(left, at)), at) for at in waiting[:_NEIGHBOURS])
            waiting.remove(right)
            (other, more), both = groups[right], joined(left, right)
            level.append((left, right, Join.of(both, own, more, first ^ other)))
            merged.append((first, both))
        levels.append(tuple(level))
        groups = merged
    return tuple(levels), groups[0][1]


def _independent(vectors: Iterable[int]) -> list[int]:
    return list(filter(gf2.Span().add, vectors))


def _parities(vector: int, masks: Sequence[int]) -> int:
    return sum(gf2.parity(vector & mask) << j for j, mask in enumerate(masks))
