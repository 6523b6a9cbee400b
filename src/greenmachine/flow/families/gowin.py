"""Gowin's LittleBee and Arora, by nextpnr and Apycula: the extra ``gowin``."""

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from amaranth import Module

from greenmachine.codes import CheckFailed
from greenmachine.flow.families.device import (
    Part,
    PinConstraint,
    Usage,
    editing,
    primitives,
    require_known,
)
from greenmachine.flow.families.gowin_timing import GW1N_C6, GW2A_C8, PADS, Delays, time_routed
from greenmachine.flow.tools.programs import run_program

# The LUT of each mode of the ALU that nextpnr leaves by its name: add, add or subtract, and the
# ends of a carry chain.
_ALU_TABLES = {0: 0x30CC, 2: 0x609A, "C2L": 0x0000, "ONE2C": 0x000F}
_PROPAGATES = 0xF0F0  # The entries that pass the carry on. An ALU's I2 is always high.


@dataclass(frozen=True)
class Gowin(Part):
    """``package`` is the whole part number, and ``die`` is Apycula's name for its database.

    The first of ``some_pins`` is a global clock's. ``freed`` are the groups of configuration pins
    that a board uses as plain ones, such as ``done``.
    """

    die: str
    delays: Delays
    some_pins: tuple[str, ...]
    freed: tuple[str, ...] = ()

    target = "gowin"
    family = "Gowin"
    synthesis = "synth_gowin -nodsp"  # The open tools have no delays for the hard multipliers.
    nextpnr = "nextpnr-himbaechel-gowin"
    routed = ("--write", "routed.json")
    bitstream = "top.fs"
    preamble = b"1010010111000011"
    timing_files = ("top.sdf", "timing.log")

    def synthesize(self, folder: Path, top: str = "top") -> None:
        super().synthesize(folder, top)
        with editing(folder / "top.json") as top:
            _widen_luts(top["cells"])
            _feed_flip_flops(top)

    def place_and_route(self, folder: Path, *, seed: int, options: Sequence[str] = ()) -> float:
        super().place_and_route(folder, seed=seed, options=[*options, "--sdf", "top.sdf"])
        path = time_routed((folder / "top.sdf").read_text(encoding="utf-8"), self.delays)
        (folder / "timing.log").write_text(str(path), encoding="utf-8")
        return path.mhz

    def selection(self) -> list[str]:
        return ["--device", self.package, "--vopt", f"family={self.die}"]

    def count(self, folder: Path, options: Sequence[str] = ()) -> Usage:
        with editing(folder / "top.json", folder / "bare.json") as top:  # Pads would need pins.
            top["cells"] = {name: c for name, c in top["cells"].items() if c["type"] not in PADS}
            top["ports"] = {}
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
        return ["--vopt", "cst=top.cst", *["--vopt", "sspi_as_gpio"] * ("sspi" in self.freed)]

    def place_anywhere(self, folder: Path, clock: str, others: Sequence[str]) -> list[str]:
        pins = zip([clock, *others], self.some_pins, strict=False)
        return self.constrain(folder, [(port, pin, {}) for port, pin in pins])

    def make_bitstream(self, folder: Path) -> None:
        routed = json.loads((folder / "routed.json").read_text(encoding="utf-8"))
        for cell in routed["modules"]["top"]["cells"].values():
            if cell["type"] == "ALU":
                require_carry_in(cell["parameters"], cell["connections"])
        arguments = ["--device", self.die, "--output", self.bitstream, "routed.json"]
        arguments += [f"--{pins}_as_gpio" for pins in self.freed]
        command = [sys.executable, "-m", "apycula.gowin_pack", *arguments]
        run_program(command, folder, name="gowin_pack")


def alu_table(parameters: Mapping[str, str]) -> int:
    """The LUT of a routed ALU."""
    if "RAW_ALU_LUT" in parameters:
        return int(parameters["RAW_ALU_LUT"], 2)
    mode = parameters["ALU_MODE"].strip()
    return _ALU_TABLES[int(mode, 2) if mode.isdecimal() else mode]


def require_carry_in(parameters: Mapping[str, str], connections: Mapping[str, Any]) -> None:
    """Refuse a routed ALU that uses a carry-in which the netlist leaves open.

    On the chip that input is wired to the cell beside it, whatever that holds. nextpnr 0.11.1 makes
    such an ALU where a chain's first carry comes from logic.
    """
    passes_on = connections.get("COUT") and alu_table(parameters) & _PROPAGATES
    if not connections.get("CIN") and (passes_on or connections.get("SUM")):
        raise CheckFailed(
            "nextpnr has miswired a carry chain: an ALU depends on a carry-in that nothing drives, "
            "so its sums could be wrong on the chip; try other --lanes or --soft-bits"
        )


def _widen_luts(cells: dict[str, Any]) -> None:
    """Make every LUT a LUT4, on its fastest inputs.

    nextpnr has delays for no other, and would place and route a path through one as if it had all
    the time in the world.
    """
    for cell in cells.values():
        if cell["type"] in ("LUT1", "LUT2", "LUT3"):
            inputs = _nets(cell, "I0", "I1", "I2")
            cell |= _lut4(int(cell["parameters"]["INIT"], 2), inputs, *_nets(cell, "F"))


def _feed_flip_flops(module: Any) -> None:
    """Give each flip-flop the LUT that it needs in front, which nextpnr would add untimed."""
    cells = module["cells"]
    free = {net for cell in cells.values() for net in _nets(cell, "F", "SUM")}
    used = (net for wire in module["netnames"].values() for net in wire["bits"])
    new_nets = count(1 + max(net for net in used if isinstance(net, int)))
    for name, cell in list(cells.items()):
        for net in _nets(cell, "D") if cell["type"].startswith("DFF") else ():
            if net in free:
                free.remove(net)
            else:
                cell["connections"]["D"] = [fed := next(new_nets)]
                cells[f"{name}_feed"] = {"attributes": {}, **_lut4(0b10, [net], fed)}
                module["netnames"][f"{name}_fed"] = {"bits": [fed], "attributes": {}}


def _lut4(table: int, inputs: Sequence[int], output: int) -> dict[str, Any]:
    """A LUT4, as yosys writes it, with ``inputs`` on its last pins."""
    spare = 4 - len(inputs)
    pins = {f"I{spare + n}": [net] for n, net in enumerate(inputs)}
    entries = (str(table >> (at >> spare) & 1) for at in reversed(range(16)))
    return {
        "type": "LUT4",
        "parameters": {"INIT": "".join(entries)},
        "port_directions": {**dict.fromkeys(pins, "input"), "F": "output"},
        "connections": {**pins, "F": [output]},
    }


def _nets(cell: Any, *ports: str) -> list[int]:
    return [net for port in ports for net in cell["connections"].get(port, ())]


_GW1NR = Gowin(
    "gw1nr-9", "GW1NR-LV9QN88PC6/I5", 8640, 26, "GW1N-9C", GW1N_C6, ("52", "25", "26", "27")
)
_GW2A = Gowin(
    "gw2a-18", "GW2AR-LV18QN88C8/I7", 20736, 46, "GW2A-18C", GW2A_C8, ("10", "25", "26", "27")
)
DEVICES = {part.name: part for part in (_GW1NR, _GW2A)}
_PARTS = {_GW1NR.package: _GW1NR, _GW2A.package: _GW2A, "GW2A-LV18PG256C8/I7": _GW2A}


def part_of(platform: Any) -> Part:
    """A platform names the pins that it frees only in its own build script."""
    require_known(platform.part, _PARTS)
    script = type(platform)().prepare(Module(), debug_verilog=False).files["build_top.sh"]
    return replace(
        _PARTS[platform.part],
        package=platform.part,
        die=platform.family.replace("R-", "-"),  # The R is a RAM in the same package.
        freed=tuple(re.findall(r"--(mspi|sspi|ready|done)_as_gpio", script)),
    )
