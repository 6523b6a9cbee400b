"""Synthesis, packing, and place and route for the iCE40, in a folder of files named ``top.*``."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from greenmachine.codes import CheckFailed, InputError
from greenmachine.flow.tools import run_tool, run_yosys


@dataclass(frozen=True)
class Device:
    """A part, by nextpnr's names for it and for its package."""

    name: str
    package: str
    logic_cells: int
    brams: int


DEVICES = {
    device.name: device
    for device in (
        Device("hx8k", "ct256", 7680, 32),
        Device("up5k", "sg48", 5280, 30),
        Device("hx1k", "tq144", 1280, 16),
    )
}


@dataclass(frozen=True)
class Usage:
    logic_cells: int
    brams: int


class DoesNotFit(CheckFailed):
    """A design needs more of something than the device has."""


def find_device(name: str) -> Device:
    if name not in DEVICES:
        raise InputError(f"unknown device {name!r}; the devices are {', '.join(DEVICES)}")
    return DEVICES[name]


def synthesize(rtlil: str, folder: Path) -> None:
    """Turn a design whose top module is ``top`` into ``top.json``.

    It goes by way of Verilog, as an exported core does. That also lets yosys see a memory's
    ``no_rw_check``, which it ignores on RTLIL's ready-made read ports.
    """
    (folder / "top.il").write_text(rtlil, encoding="utf-8")
    run_yosys(
        "read_rtlil top.il; proc -nomux -norom; memory_collect; write_verilog -norename top.v\n"
        "design -reset; read_verilog top.v; synth_ice40 -top top -json top.json\n",
        folder,
    )


def _nextpnr(device: Device, folder: Path, options: Sequence[str]) -> str:
    command = [f"--{device.name}", "--package", device.package, "--json", "top.json", *options]
    return run_tool("nextpnr-ice40", command, folder)


def pack(device: Device, folder: Path, options: Sequence[str] = ()) -> Usage:
    """Count what ``top.json`` takes once its LUTs, carries and flip-flops share cells."""
    log = _nextpnr(device, folder, ["--pack-only", *options])
    used = dict(re.findall(r"(ICESTORM_LC|ICESTORM_RAM): +(\d+)/", log))
    return Usage(int(used["ICESTORM_LC"]), int(used.get("ICESTORM_RAM", 0)))


def require_fit(usage: Usage, device: Device) -> None:
    """Fail, saying by how much, unless ``usage`` fits ``device``."""
    excess = [
        f"{used} {what}, {used - available} more than its {available}"
        for what, used, available in (
            ("logic cells", usage.logic_cells, device.logic_cells),
            ("block RAMs", usage.brams, device.brams),
        )
        if used > available
    ]
    if excess:
        raise DoesNotFit(
            f"the design does not fit the {device.name}: it needs {' and '.join(excess)}"
        )


def place_and_route(
    device: Device, folder: Path, *, seed: int, options: Sequence[str] = ()
) -> dict[str, float]:
    """Place and route ``top.json``, and return the MHz that each clock net reaches.

    The log, with the critical path, is left in ``nextpnr.log``.
    """
    report = ["--report", "timing.json", "--log", "nextpnr.log", "--timing-allow-fail"]
    _nextpnr(device, folder, ["--seed", str(seed), *report, *options])
    timing = json.loads((folder / "timing.json").read_text(encoding="utf-8"))
    return {net: clock["achieved"] for net, clock in timing["fmax"].items()}
