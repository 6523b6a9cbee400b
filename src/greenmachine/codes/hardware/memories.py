"""Where each memory of a core goes, as plain data, and the one rule that decides it."""

from dataclasses import dataclass
from typing import Literal

CELLS_PER_BRAM = 32
"""A block RAM is used where it saves at least this many logic cells."""

_BRAM_WIDTH, _BRAM_BITS = 16, 4096
_SHORTEST_RAM_DELAY = 7  # The pointers and the two registers of a read leave no room below this.
_LONGEST_LOGIC_ROM = 256


@dataclass(frozen=True)
class MemoryLayout:
    """``depth`` words of ``width`` bits, of which one is read in ``read_latency`` clocks.

    ``kind`` is ``block`` RAM, ``registers``, ``logic`` for a small ROM, or ``inferred`` where
    synthesis chooses. ``init`` holds the first words, with zeros after them; it is ``None`` where
    nothing is read that was not written.
    """

    kind: Literal["block", "registers", "logic", "inferred"]
    width: int
    depth: int
    read_latency: int = 1
    init: tuple[int, ...] | None = None

    @property
    def brams(self) -> int:
        """The block RAMs that it takes, by estimate."""
        if self.kind != "block":
            return 0
        return max(-(-self.width // _BRAM_WIDTH), -(-self.width * self.depth // _BRAM_BITS))

    @property
    def cells(self) -> int:
        """Its cost in logic cells, with block RAM at its worth."""
        return CELLS_PER_BRAM * self.brams if self.kind == "block" else self.width * self.depth


def random_access(width: int, depth: int, *, zeroed: bool = False) -> MemoryLayout:
    """A RAM with a write port and a read port. If ``zeroed``, its user relies on that."""
    return MemoryLayout("block", width, depth, init=() if zeroed else None)


def delay_line(width: int, clocks: int) -> MemoryLayout:
    """A delay of one clock less than a power of two."""
    registers = MemoryLayout("registers", width, clocks)
    # A block RAM takes half a clock to answer, so a register follows it.
    ram = MemoryLayout("block", width, clocks + 1, read_latency=2)
    return ram if clocks >= _SHORTEST_RAM_DELAY and _pays(ram, registers) else registers


def queue(width: int, depth: int, wait: int) -> MemoryLayout:
    """A FIFO whose words are not needed sooner than ``wait`` clocks after they are written."""
    registers = MemoryLayout("registers", width, depth, read_latency=0)
    ram = random_access(width, 1 << (depth - 1).bit_length())
    return ram if wait > ram.read_latency and _pays(ram, registers) else registers


def rom(bits: tuple[int, ...]) -> MemoryLayout:
    """A table of single bits that is read with no clock."""
    if len(bits) <= _LONGEST_LOGIC_ROM:
        return MemoryLayout("logic", 1, len(bits), read_latency=0, init=bits)
    return MemoryLayout("inferred", 1, len(bits), read_latency=0, init=bits)


def _pays(ram: MemoryLayout, registers: MemoryLayout) -> bool:
    return ram.cells + (ram.read_latency - 1) * ram.width <= registers.cells
