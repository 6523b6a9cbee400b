"""Lattice's ECP5, by nextpnr and Project Trellis: the extra ``ecp5``."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from greenmachine.flow.families.device import Part, PinConstraint, Usage, editing, require_known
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

    def use_ram_registers(self, folder: Path) -> None:
        """A block RAM takes 5.8 ns to answer, and through its own output register about 1."""
        with editing(folder / "top.json") as top:
            cells, loads = top["cells"], defaultdict[int, list[str]](list)
            for name, cell in cells.items():
                for port, nets in cell["connections"].items():
                    for net in nets if cell["port_directions"][port] == "input" else ():
                        loads[net].append(name)
            for net in (net for port in top["ports"].values() for net in port["bits"]):
                loads[net].append("")
            for ram in [cell for cell in cells.values() if cell["type"] == "DP16KD"]:
                if int(ram["parameters"]["DATA_WIDTH_B"], 2) < 36:  # Else it reads on both sides.
                    for side in "AB":
                        _register_outputs(ram, side, cells, loads)

    def make_bitstream(self, folder: Path) -> None:
        run_tool("ecppack", ["--compress", "top.config", self.bitstream], folder)


def _register_outputs(
    ram: Any, side: str, cells: dict[str, Any], loads: Mapping[int, list[str]]
) -> None:
    """Where each bit of a port goes to one plain flip-flop, which moves when the port does."""
    pins = ram["connections"]
    used = {pin: loads[pins[pin][0]] for pin in pins if pin.startswith(f"DO{side}")}
    used = {pin: names for pin, names in used.items() if names}

    def follows(pin: str, names: list[str]) -> bool:
        cell = cells.get(names[0])
        if len(names) > 1 or not cell or cell["type"] != "TRELLIS_FF":
            return False
        own, settings = cell["connections"], cell["parameters"]
        enable = {"CE": own.get("CE"), "1": ["1"]}.get(settings["CEMUX"].strip())
        wired = own["DI"], own["CLK"], enable, own["LSR"], pins[f"RST{side}"]
        expected = pins[pin], pins[f"CLK{side}"], pins[f"CE{side}"], ["0"], ["0"]
        return wired == expected and settings["REGSET"] == "RESET"

    if used and all(follows(*load) for load in used.items()):
        ram["parameters"][f"REGMODE_{side}"], pins[f"OCE{side}"] = "OUTREG", pins[f"CE{side}"]
        for pin, [name] in used.items():
            pins[pin] = cells.pop(name)["connections"]["Q"]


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
