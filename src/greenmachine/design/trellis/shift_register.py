"""The trellis of a Hamming code, whose states all stand in registers with fixed wiring."""

from dataclasses import dataclass
from functools import cached_property

from greenmachine.codes.trellis import shifted
from greenmachine.design.layout import log2
from greenmachine.design.memories import MemoryLayout
from greenmachine.design.trellis.search import SearchLayout, count_bits


@dataclass(frozen=True)
class ShiftLayout:
    """A position a clock, in the ``order`` of ``hamming_order``.

    Bit 0 of a state is the parity of the path's bits. Above it stands a shift register that takes
    all of them but the first and the last. A path is a codeword if its parity is even at the middle
    and at the end, and the register ends at 0.
    """

    search: SearchLayout
    order: tuple[int | None, ...]

    @property
    def lanes(self) -> int:
        """There are as many states as positions, and each has a lane."""
        return len(self.order)

    @property
    def operators(self) -> int:
        return 3 * self.lanes

    @property
    def clocks(self) -> int:
        return len(self.order)

    @property
    def register_bits(self) -> int:
        return log2(self.lanes) - 1

    def following(self, state: int, bit: int) -> int:
        """The state after ``bit``, at a position that the register takes."""
        register = shifted(state >> 1, self.register_bits) ^ bit << self.register_bits - 1
        return register << 1 | state & 1 ^ bit

    @cached_property
    def decisions(self) -> MemoryLayout:
        """Two words' rows: a third takes each row's place as soon as it has been read."""
        return self.search.decisions(self.lanes, 2 * self.clocks)

    @property
    def memories(self) -> tuple[MemoryLayout, ...]:
        return self.search.store, self.search.store, self.decisions

    @property
    def memory_bits(self) -> int:
        return count_bits(*self.memories)
