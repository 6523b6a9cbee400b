"""A core's size, estimated from its own netlist, with no synthesis tool."""

from dataclasses import dataclass, replace

from amaranth import Fragment, Value
from amaranth.hdl import _ir, _nir

from greenmachine.design.memories import random_access
from greenmachine.design.target import Target, find_target
from greenmachine.flow.estimate.lowering import Lowering
from greenmachine.rtl.core import Core

# By family: the cells at the two ends of a carry chain, and a factor fitted to the manual's
# rows. `python -m benchmarks estimate` shows the error that is left.
_FITS = {"ice40": (0, 1.03), "ecp5": (6, 0.79), "gowin": (4, 1.23)}


@dataclass(frozen=True)
class Estimate:
    logic_cells: int
    brams: int


def estimate(core: Core) -> Estimate:
    """About what ``report`` counts for ``core``, on the family that it was made for."""
    ports = [Value.cast(value) for _, _, value in core.signature.flatten(core)]
    netlist = _ir.build_netlist(Fragment.get(core, None), ports=ports)
    a_chain, factor = _FITS[core.target]
    cells, brams = Lowering(netlist, core.fabric).logic_cells(a_chain), 0
    for memory in (cell for cell in netlist.cells if isinstance(cell, _nir.Memory)):
        size = _memory(memory, find_target(core.target))
        cells, brams = cells + size.logic_cells, brams + size.brams
    return Estimate(round(cells * factor), brams)


def _memory(memory: _nir.Memory, target: Target) -> Estimate:
    style = memory.attributes.get("ram_style", "block")
    kind = "lut" if style == "distributed" else style
    rams = tuple(ram for ram in target.rams if ram.kind == kind)
    layout = random_access(memory.width, memory.depth, target=replace(target, rams=rams))
    return Estimate(0 if layout.brams else layout.cells, layout.brams)
