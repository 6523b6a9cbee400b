"""Lattice's ECP5, by nextpnr and Project Trellis: the extra ``ecp5``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from greenmachine.flow.families.device import Part, PinConstraint, Usage, require_known
from greenmachine.flow.tools.programs import run_tool


@dataclass(frozen=True)
class Ecp5(Part):
    """``name`` is ``ecp5-`` and nextpnr's name for the size. Speed grade 6 is the slowest."""

    speed: int = 6

    target = "ecp5"
    family = "ECP5"
    synthesis = "synth_ecp5"
    nextpnr = "nextpnr-ecp5"
    routed = ("--textcfg", "top.config", "--write", "routed.json")
    bitstream = "top.bit"
    preamble = bytes.fromhex("ffffbdb3")

    def selection(self) -> list[str]:
        size = self.name.removeprefix("ecp5-")
        return [f"--{size}", "--package", self.package, "--speed", str(self.speed)]

    def count(self, folder: Path, options: Sequence[str] = ()) -> Usage:
        used = self.pack(folder, options)
        luts, flip_flops = used["TRELLIS_COMB"], used["TRELLIS_FF"]
        return Usage(max(luts, flip_flops), used["DP16KD"], luts, flip_flops, used["MULT18X18D"])

    def constrain(self, folder: Path, pins: Iterable[PinConstraint]) -> list[str]:
        lines = []
        for port, pin, attributes in pins:
            lines.append(f'LOCATE COMP "{port}" SITE "{pin}";\n')
            if settings := " ".join(f"{key}={value}" for key, value in attributes.items()):
                lines.append(f'IOBUF PORT "{port}" {settings};\n')
        (folder / "top.lpf").write_text("".join(lines), encoding="utf-8")
        return ["--lpf", "top.lpf"]

    def make_bitstream(self, folder: Path) -> None:
        run_tool("ecppack", ["--compress", "top.config", self.bitstream], folder)


# The sizes are the data sheet's. The open tools would let a 12k use all of the 25k that it is.
DEVICES = {
    part.name: part
    for part in (
        Ecp5("ecp5-12k", "CABGA381", 12144, 32),
        Ecp5("ecp5-25k", "CABGA381", 24288, 56),
        Ecp5("ecp5-45k", "CABGA381", 43848, 108),
        Ecp5("ecp5-85k", "CABGA381", 83640, 208),
    )
}
_PARTS = {f"LFE5U-{size}F": f"ecp5-{size}k" for size in (12, 25, 45, 85)}


def part_of(platform: Any) -> Part:
    require_known(platform.device, _PARTS)
    package = platform.package.replace("BG", "CABGA").replace("MG", "CSFBGA")
    return replace(DEVICES[_PARTS[platform.device]], package=package, speed=int(platform.speed))
