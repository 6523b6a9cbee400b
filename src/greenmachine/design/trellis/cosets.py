"""The table of coset leaders: for each syndrome of hard bits, what the search would find."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from greenmachine.codes.code import LinearCode
from greenmachine.codes.trellis import check_columns, message_shares, search_order
from greenmachine.design import memories
from greenmachine.design.layout import ceil_div
from greenmachine.design.memories import MemoryLayout
from greenmachine.design.target import Target
from greenmachine.design.trellis.search import covering_radius

_BITS_A_CELL = 128  # What a logic cell is worth in block RAM.
_BITS_A_LUT = 16


@dataclass(frozen=True)
class Leader:
    """The fewest ``flips`` that give a syndrome, and whether as few others give it too."""

    flips: tuple[int, ...]
    tied: bool


@dataclass(frozen=True)
class CosetLayout:
    """Hard bits, of which ``input_lanes`` come in a beat. It searches nothing."""

    code: LinearCode
    input_lanes: int
    target: Target

    @property
    def operators(self) -> int:
        return self.code.n

    @property
    def clocks(self) -> int:
        return ceil_div(self.code.n, self.input_lanes)

    @cached_property
    def shares(self) -> dict[int, int]:
        """By position, what a flip changes in the message, where it changes anything."""
        return {at: share for at, share in enumerate(message_shares(self.code)) if share}

    @cached_property
    def radius(self) -> int:
        return covering_radius(self.code)

    @property
    def lists_flips(self) -> bool:
        """Whether an entry numbers its flips, which takes logic, and not the message's changes."""
        k, checks = self.code.k, self.code.n - self.code.k
        saved = k - self.radius * k.bit_length() << checks
        return saved > _BITS_A_CELL * k * (self.radius + 2)

    @property
    def memory_bits(self) -> int:
        k = self.code.k
        entry = self.radius * k.bit_length() if self.lists_flips else k
        return entry + self.radius.bit_length() + 1 << self.code.n - k

    @property
    def slow_memory(self) -> MemoryLayout | None:
        """Block RAM with a register behind it, where that pays. Any other table takes a clock."""
        blocks = tuple(ram for ram in self.target.rams if ram.kind == "block" and self.target.fpga)
        target, depth = replace(self.target, rams=blocks), 1 << self.code.n - self.code.k
        width, slack = self.memory_bits // depth, memories.BEFORE_NEGATION
        memory = memories.random_access(width, depth, target=target, slack=slack)
        pays = self.memory_bits > _BITS_A_LUT * memory.cells
        return memory if memory.read_latency > 1 and pays else None

    @cached_property
    def leaders(self) -> list[Leader]:
        """By syndrome. A later position of the order is flipped only where that saves a flip."""
        code, columns = self.code, check_columns(self.code)
        states = np.arange(1 << code.n - code.k)
        counts, tied = np.where(states, code.n + 1, 0), np.zeros(len(states), bool)
        flips: list[tuple[int, ...]] = [()] * len(states)
        for position in search_order(code):
            other = states ^ columns[position]
            saved = counts - (counts[other] + 1)
            tied = np.where(saved > 0, tied[other], tied | (saved == 0))
            for state in np.flatnonzero(saved > 0).tolist():  # Its other state stays as it is.
                flips[state] = *flips[state ^ columns[position]], position
            counts -= np.maximum(saved, 0)
        return list(map(Leader, flips, tied.tolist()))
