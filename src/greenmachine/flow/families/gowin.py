"""Gowin's LittleBee, by nextpnr and Apycula: the extra ``gowin``."""

import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from greenmachine.flow.families.device import Part, PinConstraint, Usage, primitives, require_known
from greenmachine.flow.tools import run_program

_PADS = ("IBUF", "OBUF", "TBUF", "IOBUF")
_SOME_PINS = ("52", "25", "26", "27")  # Of the QN88. The first is a global clock's.


@dataclass(frozen=True)
class Gowin(Part):
    """``package`` is the whole part number, and ``die`` is Apycula's name for its database."""

    die: str

    target = "gowin"
    family = "Gowin"
    synthesis = "synth_gowin"
    nextpnr = "nextpnr-himbaechel-gowin"
    routed = ("--write", "routed.json")
    bitstream = "top.fs"
    preamble = b"1010010111000011"

    def selection(self) -> list[str]:
        return ["--device", self.package, "--vopt", f"family={self.die}"]

    def count(self, folder: Path, options: Sequence[str] = ()) -> Usage:
        _copy_without_pads(folder / "top.json", folder / "bare.json")  # They would need pins.
        used = self.pack(folder, [], "bare.json")
        luts, flip_flops = used["LUT4"], used["DFF"]
        # A flip-flop takes its input from its own LUT, which must pass it on if it has no work.
        cells = primitives(folder)
        computed = {net for cell in cells for net in _nets(cell, "F", "SUM")}
        stored = {net for cell in cells for net in _nets(cell, "D")}
        logic_cells = luts + flip_flops - len(computed & stored)
        multipliers = sum(number for name, number in used.items() if name.startswith("MULT"))
        return Usage(logic_cells, used["BSRAM"], luts, flip_flops, multipliers)

    def constrain(self, folder: Path, pins: Iterable[PinConstraint]) -> list[str]:
        lines = []
        for port, pin, attributes in pins:
            lines.append(f'IO_LOC "{port}" {pin};\n')
            lines += [f'IO_PORT "{port}" {key}={value};\n' for key, value in attributes.items()]
        (folder / "top.cst").write_text("".join(lines), encoding="utf-8")
        return ["--vopt", "cst=top.cst"]

    def place_anywhere(self, folder: Path, clock: str, others: Sequence[str]) -> list[str]:
        pins = zip([clock, *others], _SOME_PINS, strict=False)
        return self.constrain(folder, [(port, pin, {}) for port, pin in pins])

    def make_bitstream(self, folder: Path) -> None:
        arguments = ["--device", self.die, "--output", self.bitstream, "routed.json"]
        command = [sys.executable, "-m", "apycula.gowin_pack", *arguments]
        run_program(command, folder, name="gowin_pack")


def _copy_without_pads(netlist: Path, copy: Path) -> None:
    design = json.loads(netlist.read_text(encoding="utf-8"))
    for module in design["modules"].values():
        if "top" in module["attributes"]:
            cells = module["cells"].items()
            module["cells"] = {name: cell for name, cell in cells if cell["type"] not in _PADS}
            module["ports"] = {}
    copy.write_text(json.dumps(design), encoding="utf-8")


def _nets(cell: Any, *ports: str) -> list[int]:
    return [net for port in ports for net in cell["connections"].get(port, ())]


DEVICES = {"gw1nr-9": Gowin("gw1nr-9", "GW1NR-LV9QN88PC6/I5", 8640, 26, die="GW1N-9C")}


def part_of(platform: Any) -> Part:
    parts = {part.package: part for part in DEVICES.values()}
    require_known(platform.part, parts)
    return replace(parts[platform.part], die=platform.family.replace("GW1NR", "GW1N"))
