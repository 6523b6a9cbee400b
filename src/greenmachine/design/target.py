"""Targets: what each FPGA family, or an ASIC, is built of, as plain data for the layout."""

from dataclasses import dataclass, replace
from typing import Literal

from greenmachine.codes.errors import InputError

MEMORY_CHOICES = ("auto", "block", "lut", "none")
"""Where tables and delays go: where they cost least, in block RAM, in LUT RAM, or in no RAM."""


@dataclass(frozen=True)
class Ram:
    """A kind of RAM with a write port and a read port.

    Attributes
    ----------
    kind : str
        ``block`` or ``lut``.
    shapes : tuple of (int, int)
        The depths and widths that one of them can have.
    cells : int
        What one is worth in logic cells: it is used where it saves at least that many.
    read_delay : float
        The share of a clock, at the logic's full rate, that a read takes to answer.
    """

    kind: Literal["block", "lut"]
    shapes: tuple[tuple[int, int], ...]
    cells: int
    read_delay: float

    def count(self, width: int, depth: int) -> int:
        """How many of them hold ``depth`` words of ``width`` bits."""
        return min(-(-depth // deep) * -(-width // wide) for deep, wide in self.shapes)


@dataclass(frozen=True)
class Target:
    """What a core can be built of. Its layout follows from this, and its results never do.

    Attributes
    ----------
    name : str
        As ``--target`` takes it.
    rams : tuple of Ram
        The kinds of RAM that may be used.
    shift_depth : int
        The clocks by which one logic cell can delay a bit: 1, unless a LUT can shift.
    multiplier : (int, int) or None
        The widths of a hard multiplier's signed operands, if every device has one.
    subtracts : bool
        Whether a carry chain inverts an operand at no cost.
    select_clocks : int
        The clocks for a carry chain and a multiplexer behind it, at the logic's full rate: 1 where
        the two share a cell.
    fpga : bool
        Whether registers and RAMs start with known contents, and synthesis reads attributes.
    memory : str
        One of ``MEMORY_CHOICES``. Unless it is ``auto``, ``rams`` holds only that kind.
    """

    name: str
    rams: tuple[Ram, ...]
    shift_depth: int = 1
    multiplier: tuple[int, int] | None = None
    subtracts: bool = True
    select_clocks: int = 1
    fpga: bool = True
    memory: str = "auto"


_RAM_4K = ((256, 16), (512, 8), (1024, 4), (2048, 2))
_RAM_18K = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))

ICE40 = Target("ice40", (Ram("block", _RAM_4K, cells=32, read_delay=0.5),), subtracts=False)

TARGETS = {
    target.name: target
    for target in (
        ICE40,
        Target(
            "ecp5",
            (Ram("lut", ((16, 4),), 6, 0.1), Ram("block", _RAM_18K, 400, 1.4)),
            multiplier=(18, 18),
            select_clocks=2,
        ),
        Target(
            "gowin",
            (Ram("lut", ((16, 4),), 6, 0.1), Ram("block", _RAM_18K, 200, 0.6)),
            multiplier=(18, 18),
        ),
        Target(
            "xilinx",
            (Ram("lut", ((32, 6), (64, 3)), 4, 0.1), Ram("block", _RAM_18K, 200, 0.7)),
            shift_depth=32,
            multiplier=(25, 18),
        ),
        # An array here stands for an SRAM macro, whose periphery costs as much as many flip-flops.
        Target("asic", (Ram("block", ((256, 32), (1024, 8)), 512, 0.7),), fpga=False),
    )
}
"""Every target, by name."""


def find_target(name: str = "ice40", memory: str = "auto") -> Target:
    """The target ``name``, with only the RAM that ``memory`` allows."""
    if not isinstance(name, str) or name not in TARGETS:
        raise InputError(f"unknown target {name!r}; the targets are {', '.join(TARGETS)}")
    if memory not in MEMORY_CHOICES:
        raise InputError(f"unknown memory {memory!r}; the choices are {', '.join(MEMORY_CHOICES)}")
    target = TARGETS[name]
    rams = tuple(ram for ram in target.rams if memory in ("auto", ram.kind))
    if not rams and memory != "none":
        offered = ", ".join(["auto", *sorted(ram.kind for ram in target.rams)])
        raise InputError(f"the target {name} has no LUT RAM; its memory can be {offered} or none")
    return replace(target, rams=rams, memory=memory)
