"""Lattice's iCE40, by nextpnr and IceStorm."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from greenmachine.flow.families.device import (
    Part,
    PinConstraint,
    Usage,
    count_primitives,
    require_known,
    write_verilog,
)
from greenmachine.flow.tools.programs import run_tool, run_yosys

# `synth_ice40`, up to the point where it fills in a block RAM's contents. Yosys 0.71 does that by
# XOR, so a ROM's unused bits would make others undefined too. They are set to 0 first.
_CHOOSE_RAMS = """
read_verilog top.v
synth_ice40 -top {top} -run :map_ram
memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge
setundef -zero -params t:$__ICE40_RAM4K_
"""
_SYNTHESIZE = "synth_ice40 -top {top} -run map_ram: -json top.json\n"
_SYNTHESIZE_DENSELY = """
synth_ice40 -top top -run map_ram:map_ffs
dfflegalize -mince 5 -minsrst 5 \\
    -cell $_DFF_?_ 0 -cell $_DFFE_?P_ 0 -cell $_SDFF_?P?_ 0 -cell $_SDFFCE_?P?P_ 0
synth_ice40 -top top -run map_ffs: -json top.json
"""


@dataclass(frozen=True)
class Ice40(Part):
    """``name`` and ``package`` are nextpnr's."""

    target = "ice40"
    family = "iCE40"
    nextpnr = "nextpnr-ice40"
    routed = ("--asc", "top.asc")
    bitstream = "top.bin"
    preamble = bytes.fromhex("7eaa997e")

    def selection(self) -> list[str]:
        return [f"--{self.name}", "--package", self.package]

    def synthesize(self, folder: Path, top: str = "top") -> None:
        run_yosys((_CHOOSE_RAMS + _SYNTHESIZE).format(top=top), folder)

    def make_denser(self, folder: Path) -> None:
        # The eight cells of a tile share one enable and one reset, so a flip-flop with its own
        # wastes most of a tile. This builds the rare ones from logic.
        run_yosys(_CHOOSE_RAMS.format(top="top") + _SYNTHESIZE_DENSELY, folder)

    def count(self, folder: Path, options: Sequence[str] = ()) -> Usage:
        used, cells = self.pack(folder, options), count_primitives(folder)
        flip_flops = sum(number for name, number in cells.items() if name.startswith("SB_DFF"))
        logic_cells, brams = used["ICESTORM_LC"], used["ICESTORM_RAM"]
        return Usage(logic_cells, brams, cells["SB_LUT4"], flip_flops, used["ICESTORM_DSP"])

    def constrain(self, folder: Path, pins: Iterable[PinConstraint]) -> list[str]:
        lines = (f"set_io {port} {pin}\n" for port, pin, _ in pins)
        (folder / "top.pcf").write_text("".join(lines), encoding="utf-8")
        # A board's clock has its global buffer. A reset or an enable loses 2 ns on the way to one.
        return ["--pcf", "top.pcf", "--no-promote-globals"]

    def make_bitstream(self, folder: Path) -> None:
        run_tool("icepack", ["top.asc", self.bitstream], folder)


DEVICES = {
    part.name: part
    for part in (
        Ice40("hx8k", "ct256", 7680, 32),
        Ice40("up5k", "sg48", 5280, 30),
        Ice40("hx1k", "tq144", 1280, 16),
    )
}
# nextpnr's name for each part, and the device of the same size.
_PARTS = {
    "iCE40HX1K": ("hx1k", "hx1k"),
    "iCE40LP1K": ("lp1k", "hx1k"),
    "iCE40HX4K": ("hx4k", "hx8k"),
    "iCE40LP4K": ("lp4k", "hx8k"),
    "iCE40HX8K": ("hx8k", "hx8k"),
    "iCE40LP8K": ("lp8k", "hx8k"),
    "iCE40UP5K": ("up5k", "up5k"),
}


def part_of(platform: Any) -> Part:
    require_known(platform.device, _PARTS)
    name, size = _PARTS[platform.device]
    return replace(DEVICES[size], name=name, package=platform.package.lower())


def synthesize(rtlil: str, folder: Path) -> None:
    """Turn a design whose top module is ``top`` into ``top.json``, for any iCE40."""
    write_verilog(rtlil, folder)
    DEVICES["hx8k"].synthesize(folder)
