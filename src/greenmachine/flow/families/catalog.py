"""Every family's devices, by name and by Amaranth platform."""

from typing import Any

from amaranth.vendor import GowinPlatform, LatticeECP5Platform, LatticeICE40Platform

from greenmachine.codes import InputError
from greenmachine.flow.families import ecp5, gowin, ice40, xilinx
from greenmachine.flow.families.device import Device, Part

DEVICES: dict[str, Device] = {**ice40.DEVICES, **ecp5.DEVICES, **gowin.DEVICES, **xilinx.DEVICES}

_FAMILIES = {
    LatticeICE40Platform: ice40.part_of,
    LatticeECP5Platform: ecp5.part_of,
    GowinPlatform: gowin.part_of,
}
PLATFORMS = tuple(_FAMILIES)


def find_device(name: str) -> Device:
    """The device of that name, if its tools are installed."""
    if name not in DEVICES:
        raise InputError(f"unknown device {name!r}; the devices are {', '.join(DEVICES)}")
    DEVICES[name].require_tools()
    return DEVICES[name]


def part_of(platform: Any) -> Part:
    """The part on a board, given an instance of one of ``PLATFORMS``."""
    return next(find(platform) for base, find in _FAMILIES.items() if isinstance(platform, base))
