"""What both searches of a trellis share: the store of samples, and the range of a loss."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greenmachine.codes.code import LinearCode
from greenmachine.codes.samples import sample_bits
from greenmachine.codes.trellis import check_columns
from greenmachine.design import memories
from greenmachine.design.layout import ceil_div, log2
from greenmachine.design.memories import MemoryLayout
from greenmachine.design.target import Target

_WIDEST_QUICK_SAMPLE = 4  # Up to here, each bit of a branch's cost is one LUT of the sample.


def covering_radius(code: LinearCode) -> int:
    """The most flips that any word needs to become a codeword."""
    states = np.arange(1 << code.n - code.k)
    flips = np.where(states, code.n, 0).astype(np.int16)
    for column in set(check_columns(code)):
        flips = np.minimum(flips, flips[states ^ column] + 1)
    return int(flips.max())


@dataclass(frozen=True)
class SearchLayout:
    """The samples of ``code``, which come ``lanes`` a beat, and the losses that are made of them.

    A path's *loss* is the sum of the sizes of the samples whose signs it goes against.
    """

    code: LinearCode
    soft_bits: int | None
    lanes: int
    target: Target

    @property
    def beats(self) -> int:
        return ceil_div(self.code.n, self.lanes)

    @property
    def slots(self) -> int:
        """In the store: one word comes in, two wait, and up to five are searched or traced back.

        Of words of one beat, a third may wait.
        """
        return 8 if self.beats > 1 else 16

    @property
    def full_scale(self) -> int:
        return 1 << sample_bits(self.soft_bits) - 1

    @cached_property
    def unreachable(self) -> int:
        """The loss of a state with no path: more than that of any best codeword.

        No state's loss is higher, since one of the two branches into it costs nothing.
        """
        return covering_radius(self.code) * self.full_scale + 1

    @property
    def loss_bits(self) -> int:
        return self.unreachable.bit_length()

    @property
    def sum_bits(self) -> int:
        """Of a loss with the cost of one more branch."""
        return (self.unreachable + self.full_scale).bit_length()

    @cached_property
    def store(self) -> MemoryLayout:
        """One of the two copies: the search reads one, and the traceback the other."""
        width, depth = self.lanes * sample_bits(self.soft_bits), self.slots << log2(self.beats)
        slack = memories.BEFORE_NEGATION
        return memories.random_access(width, depth, target=self.target, slack=slack)

    @property
    def sample_register(self) -> bool:
        """Whether a sample needs a register between the store and the logic that takes its size."""
        return self.lanes > 1 or sample_bits(self.soft_bits) > _WIDEST_QUICK_SAMPLE

    @property
    def sample_latency(self) -> int:
        """The clocks from a position to its sample."""
        return self.store.read_latency + self.sample_register

    def decisions(self, lanes: int, depth: int) -> MemoryLayout:
        """Two bits for each lane: whether a 1 is the better branch, and whether they are equal."""
        slack = memories.BEFORE_NEGATION
        return memories.random_access(2 * lanes, depth, target=self.target, slack=slack)


def count_bits(*layouts: MemoryLayout) -> int:
    return sum(layout.width * layout.depth for layout in layouts)
