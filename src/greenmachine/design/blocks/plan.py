"""A code's blocks, and the order of its cosets, whatever the lanes and widths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from greenmachine.codes import LinearCode, gf2
from greenmachine.design.blocks.partition import disjoint_words

_CANDIDATES = 512  # For each message of the basis. Like the partition's limits, it sets the ties.


@dataclass(frozen=True)
class Block:
    """The positions with these ``projectors``, and the message ``sign`` that inverts just them.

    Positions that no such message covers form a last block, whose ``sign`` is 0. Its projectors
    start with 0, whether that is sent or not.
    """

    projectors: tuple[int, ...]
    sign: int


@dataclass(frozen=True)
class BlockPlan:
    """Every message is a sum of some of ``basis``, its *coset*, and of some blocks' signs.

    A coset's best score is the sum of the sizes of its blocks' correlations. No basis message
    changes a block's first position, and the first ``settled[j]`` change nothing after block ``j``.
    """

    code: LinearCode
    blocks: tuple[Block, ...]
    basis: tuple[int, ...]
    settled: tuple[int, ...]

    @property
    def signs(self) -> tuple[int, ...]:
        return tuple(block.sign for block in self.blocks if block.sign)

    @property
    def cosets(self) -> int:
        return 1 << len(self.basis)

    @property
    def ranks(self) -> tuple[int, ...]:
        """Of messages that tie, the one wins that the lowest number selects from these."""
        return *self.signs, *self.basis

    def positions(self) -> list[list[int]]:
        """Those of each block."""
        sets = (set(block.projectors) for block in self.blocks)
        return [[at for at, p in enumerate(self.code.projectors) if p in own] for own in sets]

    def describe(self) -> dict[str, object]:
        """The plan as plain data."""
        return {"positions": self.positions(), "signs": self.signs, "basis": self.basis}

    def __str__(self) -> str:
        sizes = [len(positions) for positions in self.positions()]
        signed, rest = sizes[: len(self.signs)], sizes[len(self.signs) :]
        blocks = f"blocks of {' + '.join(map(str, signed))} positions, each with a sign of its own"
        return f"{self.cosets} cosets x {blocks}" + "".join(f"; {n} with none" for n in rest)


def plan_blocks(code: LinearCode) -> BlockPlan:
    """The same code always gets the same plan."""
    return replace(_plan_blocks(code), code=code)  # Equal codes may differ in name.


@lru_cache(maxsize=16)
def _plan_blocks(code: LinearCode) -> BlockPlan:
    points = list(dict.fromkeys(code.projectors))
    left = [
        Block(tuple(p for p in points if gf2.parity(p & sign)), sign)
        for sign in disjoint_words(code)
    ]
    rest = set(points).difference(*(block.projectors for block in left))
    blocks = [Block((0, *(p for p in points if p in rest and p)), 0)] if rest else []

    # From the last block back, each is the one that tells the fewest more cosets apart. So the
    # search can drop many of them early.
    fixed = [block.projectors[0] for block in left]
    spaces = []
    while left:
        fixed = list(gf2.echelon([*fixed, *(blocks[0].projectors if blocks else ())]).values())
        spaces += [gf2.null_space(fixed, code.k)] * bool(blocks)
        block = min(reversed(left), key=lambda b: gf2.Span([*fixed, *b.projectors]).rank)
        left.remove(block)
        blocks.insert(0, block)
    firsts = [block.projectors[0] for block in blocks]
    spaces = [*reversed(spaces), gf2.null_space(firsts, code.k)]
    basis = _cheapest_basis(spaces, blocks, code.k)
    return BlockPlan(code, tuple(blocks), basis, tuple(map(len, spaces)))


def _cheapest_basis(
    spaces: Sequence[Sequence[int]], blocks: Sequence[Block], k: int
) -> tuple[int, ...]:
    """A basis of each of the growing ``spaces`` in turn.

    Its first few messages are scored in one clock, so each is the one that adds the fewest points
    to the blocks' transforms.
    """
    views = [gf2.transpose(list(gf2.echelon(b.projectors).values()) or [0], k) for b in blocks]
    seen, basis = [gf2.Span() for _ in blocks], list[int]()

    def points_added(message: int) -> int:
        return sum(
            1 << span.rank
            for view, span in zip(views, seen, strict=True)
            if span.solve(gf2.combine(view, message)) is None
        )

    for space in spaces:
        while len(basis) < len(space):
            known = gf2.Span(basis)
            new = [message for message in space if known.add(message)]
            tried = range(1, min(1 << len(new), _CANDIDATES))
            basis.append(min((gf2.combine(new, some) for some in tried), key=points_added))
            for view, span in zip(views, seen, strict=True):
                span.add(gf2.combine(view, basis[-1]))
    return tuple(basis)
