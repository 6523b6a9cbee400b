"""A core's size and speed on an iCE40, as the tools find them."""

import logging
import shutil
import statistics
from dataclasses import dataclass
from pathlib import Path

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

from greenmachine.files.writing import Name, replacing
from greenmachine.flow.cache import scratch_folder
from greenmachine.flow.families import ice40
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.flow.size import require_feasible
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.core import Core

__all__ = ["Report", "count_cells", "report"]

SEEDS = (1, 2, 3)
LOGS = ("yosys.log", *(f"nextpnr-seed{seed}.log" for seed in SEEDS))

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    """A core's size and speed on one device.

    Attributes
    ----------
    device : str
        Such as ``"hx8k"``.
    logic_cells, brams : int
        Of the core alone.
    fmax_mhz : float
        The median of ``seeds_mhz``.
    seeds_mhz : tuple of float
        The clock that each placement reached.
    clocks_per_word : int
        From which ``words_per_second`` and ``words_per_second_per_cell`` follow.
    """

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
    """Synthesize and pack a component, without placing it.

    Parameters
    ----------
    core : Component
        Any, in the ``sync`` domain.
    device : str
        ``"hx8k"``, ``"up5k"`` or ``"hx1k"``.

    Returns
    -------
    Usage
        Its ``logic_cells`` and ``brams``.
    """
    part = ice40.find_device(device)
    with scratch_folder() as folder:
        ice40.synthesize(stream_rtlil(core), folder)
        return ice40.pack(part, folder)


def report(core: Core | AxiStream, device: str = "hx8k", *, logs: Name | None = None) -> Report:
    """Count a core's cells, and place and route it once for each of three seeds.

    It fails, saying by how much, if the core does not fit.

    Parameters
    ----------
    core : Core or AxiStream
        Any of the cores, bare or wrapped.
    device : str
        ``"hx8k"``, ``"up5k"`` or ``"hx1k"``.
    logs : path, optional
        A folder, which gets yosys's cell list and nextpnr's critical paths.

    Returns
    -------
    Report
        Its size and speed.
    """
    part = ice40.find_device(device)
    bare = core.core if isinstance(core, AxiStream) else core
    require_feasible(bare, "place")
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
            (folder / "nextpnr.log").replace(folder / f"nextpnr-seed{seed}.log")
        for name in LOGS if logs is not None else ():
            with replacing(Path(logs or "", name)) as draft:
                shutil.copyfile(folder / name, draft)
    fmax = statistics.median(clocks)
    return Report(device, usage.logic_cells, usage.brams, fmax, tuple(clocks), bare.clocks_per_word)
