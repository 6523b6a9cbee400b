"""Static timing analysis of a design with one clock, from the SDF file that nextpnr writes."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import NamedTuple

_SLOWEST = r"\(\S*:(\S+?)\)"  # Of (least:typical:most).
_WIRE = re.compile(rf"\(INTERCONNECT (\S+)/(\S+) (\S+)/(\S+) {_SLOWEST} {_SLOWEST}\)")
_CELL = re.compile(r'\(CELLTYPE "(.*)"\)\s*\(INSTANCE (.*)\)')
_ARC = re.compile(rf"\(IOPATH (\S+) (\S+) {_SLOWEST} {_SLOWEST}\)")
_SETUP = re.compile(rf"\(SETUPHOLD \(\w+ (\S+)\) \(\w+ (\S+)\) {_SLOWEST}")


class Pin(NamedTuple):
    cell: str
    port: str


@dataclass
class Cell:
    """A cell's delays, in picoseconds. A port whose name begins with ``CLK`` takes the clock."""

    type: str
    arcs: dict[tuple[str, str], float] = field(default_factory=dict)
    """From an input to an output."""
    setups: dict[tuple[str, str], float] = field(default_factory=dict)
    """Of an input before a clock."""
    inputs: dict[str, tuple[Pin, float]] = field(default_factory=dict)
    """For each that is not tied off, its driver and the wire's delay."""
    outputs: set[str] = field(default_factory=set)
    """Those that are connected."""


@dataclass(frozen=True)
class CriticalPath:
    """The clock's shortest period, and when a signal reaches each pin on its way, in ps."""

    period: float
    arrivals: list[tuple[Pin, float]]

    @property
    def mhz(self) -> float:
        return 1e6 / self.period

    def __str__(self) -> str:
        lines = [f"{time / 1e3:7.3f} ns  {pin.cell} {pin.port}" for pin, time in self.arrivals]
        total = f"{self.period / 1e3:7.3f} ns  with setup and clock skew: {self.mhz:.2f} MHz"
        return "\n".join(["Critical path:", *lines, total, ""])


def read_sdf(text: str) -> dict[str, Cell]:
    """The cells by name, each delay at its slowest."""
    text = text.replace("\\", "")
    cells = {}
    pieces = _CELL.split(text)
    for kind, name, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        cell = cells[name] = Cell(kind)
        for source, sink, *delays in _ARC.findall(body):
            cell.arcs[source, sink] = max(map(float, delays))
        for port, clock, setup in _SETUP.findall(body):
            cell.setups[port, clock] = max(float(setup), cell.setups.get((port, clock), 0))
    for driver, output, load, port, *delays in _WIRE.findall(text):
        if not cells[driver].type.endswith(("GND", "VCC")):
            cells[driver].outputs.add(output)
            cells[load].inputs[port] = Pin(driver, output), max(map(float, delays))
    return cells


def critical_path(cells: dict[str, Cell]) -> CriticalPath:
    """The longest path from a register to a register."""
    sources: dict[Pin, dict[Pin, float]] = defaultdict(dict)
    arrival: dict[Pin, float] = {}
    deadlines: dict[Pin, float] = {}  # Counted from the next edge at the clock's source.
    for name, cell in cells.items():
        clocks = {}
        for port, (driver, delay) in cell.inputs.items():
            if port.startswith("CLK"):
                clocks[port] = arrival[Pin(name, port)] = delay
            else:
                sources[Pin(name, port)][driver] = delay
        for (source, sink), delay in cell.arcs.items():
            sources[Pin(name, sink)][Pin(name, source)] = delay
        for (port, clock), setup in cell.setups.items():
            if clock in clocks:
                deadlines[Pin(name, port)] = clocks[clock] - setup

    previous: dict[Pin, Pin] = {}
    for pin in TopologicalSorter(sources).static_order():
        ways = [(arrival[at] + delay, at) for at, delay in sources[pin].items() if at in arrival]
        if ways:
            arrival[pin], previous[pin] = max(ways)
    period, end = max((arrival[pin] - due, pin) for pin, due in deadlines.items() if pin in arrival)
    path = [end]
    while path[-1] in previous:
        path.append(previous[path[-1]])
    return CriticalPath(period, [(pin, arrival[pin]) for pin in reversed(path)])
