"""The timing of a routed Gowin, with the arcs that nextpnr 0.11.1 leaves out.

A path with a missing arc is not timed at all, so nextpnr's own figure can be far too high.
"""

from typing import NamedTuple

from greenmachine.codes import CheckFailed
from greenmachine.flow.families.sdf import Cell, CriticalPath, critical_path, read_sdf

PADS = ("IBUF", "OBUF", "TBUF", "IOBUF")


class Delays(NamedTuple):
    """Those of Apycula's database, in picoseconds. ``lut`` is from each input."""

    lut: tuple[int, int, int, int]
    block_ram_read: int
    ram_setup: int


GW1N_C6 = Delays((1031, 1098, 822, 625), 3460, 43)
GW2A_C8 = Delays((549, 570, 462, 371), 2260, 35)


def time_routed(sdf: str, delays: Delays = GW1N_C6) -> CriticalPath:
    """The critical path of the design in ``sdf``, or a refusal if any of it cannot be timed."""
    cells = read_sdf(sdf)
    for name, cell in cells.items():
        _add_arcs(cell, delays)
        if ports := _untimed(cell):
            raise CheckFailed(
                f"the clock cannot be known: nextpnr gives no delay for {', '.join(ports)} of the "
                f"{cell.type} {name}"
            )
    return critical_path(cells)


def _add_arcs(cell: Cell, delays: Delays) -> None:
    if cell.type.startswith("LUT"):  # Those of fewer than 4 inputs, and those added after placing.
        for port in cell.inputs:
            cell.arcs.setdefault((port, "F"), delays.lut[int(port[1])])
    elif cell.type.startswith("RAM16"):
        for port in (port for port in cell.inputs if port.startswith("DI")):
            cell.setups.setdefault((port, "CLK"), delays.ram_setup)
    elif cell.type.startswith("SP") and "WREB" in cell.inputs:  # Both halves make a wide one.
        cell.setups.setdefault(("WREB", "CLKB"), delays.ram_setup)
    elif cell.type.startswith("DP"):
        for port in (port for port in cell.inputs if port.startswith(("ADB", "DIB"))):
            cell.setups.setdefault((port, "CLKB"), delays.ram_setup)
        for port in (port for port in cell.outputs if port.startswith("DOB")):
            cell.arcs.setdefault(("CLKB", port), delays.block_ram_read)


def _untimed(cell: Cell) -> list[str]:
    """The ports at which a path between registers would be lost."""
    if cell.type in (*PADS, "BUFG", "rPLL") or not cell.inputs or not cell.outputs:
        return []
    timed = {port for pair in (*cell.arcs, *cell.setups) for port in pair}
    return sorted(p for p in {*cell.inputs, *cell.outputs} - timed if not p.startswith("CLK"))
