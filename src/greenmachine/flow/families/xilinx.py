"""Xilinx's 7 series, as far as yosys goes: counts, and no clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from greenmachine.flow.families.device import Device, Usage, count_primitives

# The LUTs that each primitive takes: logic, shift registers, and distributed RAM.
_LUTS = {
    **dict.fromkeys([f"LUT{inputs}" for inputs in range(1, 7)], 1),
    **dict.fromkeys(["INV", "SRL16E", "SRLC16E", "SRLC32E", "RAM32X1S", "RAM64X1S"], 1),
    **dict.fromkeys(["RAM32X1D", "RAM64X1D", "RAM128X1S"], 2),
    **dict.fromkeys(["RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"], 4),
}


@dataclass(frozen=True)
class Xilinx(Device):
    """A logic cell is a 6-input LUT with its two flip-flops, and a block RAM has 18 kbit."""

    target = "xilinx"
    synthesis = "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf"

    def count(self, folder: Path, options: Sequence[str] = ()) -> Usage:
        cells = count_primitives(folder)
        luts = sum(cells[name] * size for name, size in _LUTS.items())
        flip_flops = sum(number for name, number in cells.items() if name.startswith("FD"))
        brams = cells["RAMB18E1"] + 2 * cells["RAMB36E1"]
        return Usage(max(luts, -(-flip_flops // 2)), brams, luts, flip_flops, cells["DSP48E1"])


DEVICES = {"xc7": Xilinx("xc7")}
