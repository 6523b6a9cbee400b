"""A core's size and speed on an iCE40, as the tools find them."""

import logging
import shutil
import statistics
from dataclasses import dataclass
from pathlib import Path

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

from greenmachine.flow.cache import scratch_folder
from greenmachine.flow.families import ice40
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.rtl.core import Core

__all__ = ["Report", "count_cells", "report"]

SEEDS = (1, 2, 3)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    """``fmax_mhz`` is the median of ``seeds_mhz``, one figure for each placement."""

    device: str
    logic_cells: int
    brams: int
    fmax_mhz: float
    seeds_mhz: tuple[float, ...]
    clocks_per_word: int

    @property
    def words_per_second(self) -> float:
        return self.fmax_mhz * 1e6 / self.clocks_per_word

    @property
    def words_per_second_per_cell(self) -> float:
        return self.words_per_second / self.logic_cells


def _harness_rtlil(core: wiring.Component) -> str:
    """``core`` with a register at the far end of every path through its ports, on three pins.

    The inputs, reset too, are shifted in. The outputs are registered and then folded into one bit,
    so that none can be optimized away.
    """
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.core = core
    ports = [(member.flow, Value.cast(port)) for _, member, port in core.signature.flatten(core)]
    inputs = Cat(domain.rst, *(port for flow, port in ports if flow == wiring.In))
    outputs = Cat(port for flow, port in ports if flow == wiring.Out)
    data_in, data_out = Signal(), Signal()
    shifted = Signal(len(inputs), reset_less=True)
    taken = Signal(len(outputs), reset_less=True)
    folded = Signal(len(outputs), reset_less=True)
    m.d.sync += [
        shifted.eq(Cat(data_in, shifted)),
        taken.eq(outputs),
        folded.eq(folded << 1 ^ taken),
    ]
    m.d.comb += [inputs.eq(shifted), data_out.eq(folded[-1])]
    return rtlil.convert(m, ports=[domain.clk, data_in, data_out], emit_src=False)


def count_cells(core: wiring.Component, device: str = "hx8k") -> ice40.Usage:
    """The logic cells and block RAMs of ``core`` alone, synthesized and packed but not placed."""
    part = ice40.find_device(device)
    with scratch_folder() as folder:
        ice40.synthesize(stream_rtlil(core), folder)
        return ice40.pack(part, folder)


def report(core: Core, device: str = "hx8k", *, logs: Path | None = None) -> Report:
    """Count ``core``'s cells, and place and route it once for each of three seeds.

    It fails, saying by how much, if the core does not fit. The folder ``logs`` gets yosys's cell
    list and nextpnr's critical paths.
    """
    part = ice40.find_device(device)
    _log.info("synthesizing")
    usage = count_cells(core, device)
    ice40.require_fit(usage, part)
    clocks = []
    with scratch_folder() as folder:
        ice40.synthesize(_harness_rtlil(core), folder)
        try:
            ice40.require_fit(ice40.pack(part, folder), part)
        except ice40.DoesNotFit as error:
            raise ice40.DoesNotFit(f"with the harness that times it, {error}") from None
        for seed in SEEDS:
            _log.info("placing and routing, seed %d of %d", seed, len(SEEDS))
            clocks.append(round(min(ice40.place_and_route(part, folder, seed=seed).values()), 2))
            if logs is not None:
                shutil.copyfile(folder / "yosys.log", logs / "yosys.log")
                shutil.copyfile(folder / "nextpnr.log", logs / f"nextpnr-seed{seed}.log")
    fmax = statistics.median(clocks)
    return Report(device, usage.logic_cells, usage.brams, fmax, tuple(clocks), core.clocks_per_word)
