"""Where each memory of a core goes, as plain data, and the one rule that decides it."""

from dataclasses import dataclass, replace
from typing import Literal

from greenmachine.design.target import ICE40, Ram, Target

_SHORTEST_RAM_DELAY = 7  # The pointers and the two registers of a read leave no room below this.
_LONGEST_LOGIC_ROM = 256
_MUX_DELAY = 0.2  # Of choosing among RAMs that are stacked for depth, as a share of a clock.

BEFORE_NEGATION, BEFORE_BUTTERFLY = 0.5, 0.25
"""The share of a clock that a read may take, if that logic is to follow it in the same clock."""


@dataclass(frozen=True)
class MemoryLayout:
    """``depth`` words of ``width`` bits, of which one is read in ``read_latency`` clocks.

    ``kind`` is ``block`` or ``lut`` RAM, ``registers``, ``logic`` for a small ROM, or ``inferred``
    where synthesis chooses. ``init`` holds the first words, with zeros after them; it is ``None``
    where nothing is read that was not written. ``cells`` is its cost in logic cells, with the
    ``brams`` block RAMs that it takes at their worth. If ``marked``, attributes tell synthesis.
    """

    kind: Literal["block", "lut", "registers", "logic", "inferred"]
    width: int
    depth: int
    read_latency: int = 1
    init: tuple[int, ...] | None = None
    cells: int = 0
    brams: int = 0
    marked: bool = True


def _in_ram(target: Target, ram: Ram, width: int, depth: int, slack: float | None) -> MemoryLayout:
    """A register follows a read that takes more than ``slack`` of a clock."""
    stacked = ram.kind == "block" and depth > max(ram.shapes)[0]
    late = slack is not None and ram.read_delay + stacked * _MUX_DELAY > slack
    count = ram.count(width, depth)
    return MemoryLayout(
        ram.kind,
        width,
        depth,
        read_latency=1 + late,
        cells=count * ram.cells + width * (late + (ram.kind == "lut")),
        brams=count * (ram.kind == "block"),
        marked=target.fpga,
    )


def _in_registers(target: Target, width: int, depth: int, cells: int) -> MemoryLayout:
    return MemoryLayout("registers", width, depth, cells=cells, marked=target.fpga)


def _cheapest(target: Target, rams: list[MemoryLayout], registers: MemoryLayout) -> MemoryLayout:
    """Registers compete only where no kind of RAM was asked for."""
    options = [*rams, registers] if target.memory == "auto" or not rams else rams
    return min(options, key=lambda option: option.cells)


def random_access(
    width: int,
    depth: int,
    *,
    target: Target = ICE40,
    zeroed: bool = False,
    slack: float | None = None,
) -> MemoryLayout:
    """A RAM with a write port and a read port, which answers in one clock.

    It takes two if a read needs more than ``slack`` of a clock. If the user would like it
    ``zeroed``, ``init`` says whether it is.
    """
    rams = [_in_ram(target, ram, width, depth, slack) for ram in target.rams]
    # Flip-flops that are read by address take about two cells a bit, and are slow.
    registers = _in_registers(target, width, depth, 2 * width * depth)
    if not target.fpga:
        return _cheapest(target, rams, registers)
    chosen = min(rams, key=lambda option: option.cells, default=registers)
    return replace(chosen, init=()) if zeroed and rams else chosen


def delay_line(width: int, clocks: int, *, target: Target = ICE40) -> MemoryLayout:
    """A delay of so many ``clocks``. In a RAM, it takes the next power of two of words."""
    depth = 1 << clocks.bit_length()
    registers = _in_registers(target, width, clocks, width * -(-clocks // target.shift_depth))
    rams = [_in_ram(target, ram, width, depth, BEFORE_BUTTERFLY) for ram in target.rams]
    return _cheapest(target, rams if clocks >= _SHORTEST_RAM_DELAY else [], registers)


def queue(width: int, depth: int, wait: int, *, target: Target = ICE40) -> MemoryLayout:
    """A FIFO whose words are not needed sooner than ``wait`` clocks after they are written."""
    registers = replace(_in_registers(target, width, depth, width * depth), read_latency=0)
    rams = [_in_ram(target, ram, width, 1 << (depth - 1).bit_length(), None) for ram in target.rams]
    # A FIFO is no table and no delay: it is never forced into a RAM that does not pay.
    return min([*(rams if wait > 1 else []), registers], key=lambda option: option.cells)


def rom(bits: tuple[int, ...]) -> MemoryLayout:
    """A table of single bits that is read with no clock."""
    if len(bits) <= _LONGEST_LOGIC_ROM:
        return MemoryLayout("logic", 1, len(bits), read_latency=0, init=bits)
    return MemoryLayout("inferred", 1, len(bits), read_latency=0, init=bits)
