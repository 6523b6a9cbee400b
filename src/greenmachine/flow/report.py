"""A core's size and speed on an FPGA, as the tools find them."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import median

from amaranth import Cat, ClockDomain, Instance, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

from greenmachine.files.writing import Name, require_replaceable, write_folder
from greenmachine.flow.families.catalog import find_device
from greenmachine.flow.families.device import DoesNotFit, Part, Usage, write_verilog
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.flow.size import require_feasible
from greenmachine.flow.tools.cache import scratch_folder
from greenmachine.flow.verilog import export
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.core import Core

__all__ = ["Report", "count_cells", "report"]

SEEDS = (1, 2, 3)

_Port = tuple[str, str, int]  # "i" or "o", its name, and its width.

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    """A core's size and speed on one device.

    Attributes
    ----------
    device : str
        Such as ``"hx8k"``.
    logic_cells, brams : int
        Of the core alone. A logic cell is a LUT with its flip-flops, whichever of them are used.
    fmax_mhz : float or None
        The median of ``seeds_mhz``; ``None`` if nothing was placed, as for ``"xc7"``.
    seeds_mhz : tuple of float
        The clock that each placement reached.
    clocks_per_word : int
        From which ``words_per_second`` and ``words_per_second_per_cell`` follow.
    luts, flip_flops : int
        In those logic cells.
    multipliers : int
        Hard ones.
    """

    device: str
    logic_cells: int
    brams: int
    fmax_mhz: float | None
    seeds_mhz: tuple[float, ...]
    clocks_per_word: int
    luts: int = 0
    flip_flops: int = 0
    multipliers: int = 0

    @property
    def words_per_second(self) -> float:
        """At ``fmax_mhz``; NaN without one."""
        return (self.fmax_mhz or math.nan) * 1e6 / self.clocks_per_word

    @property
    def words_per_second_per_cell(self) -> float:
        """The figure of merit: ``words_per_second`` over ``logic_cells``."""
        return self.words_per_second / self.logic_cells


def count_cells(core: wiring.Component, device: str = "hx8k") -> Usage:
    """Synthesize and pack a component, without placing it.

    Parameters
    ----------
    core : Component
        Any, in the ``sync`` domain. One of the cores is counted as ``export`` writes it.
    device : str
        As for ``report``.

    Returns
    -------
    Usage
        Its ``logic_cells``, ``brams``, ``luts``, ``flip_flops`` and ``multipliers``.
    """
    part = find_device(device)
    with scratch_folder() as folder:
        _write_top(core, folder)
        part.synthesize(folder)
        return part.count(folder)


def report(
    core: Core | AxiStream,
    device: str = "hx8k",
    *,
    logs: Name | None = None,
    seeds: Sequence[int] = SEEDS,
    progress: Callable[[Report], object] = lambda found: None,
) -> Report:
    """Count the cells of a core's exported Verilog, and place and route it once for each seed.

    Parameters
    ----------
    core : Core or AxiStream
        Any of the cores, bare or wrapped. Make it with the ``target`` of the device's family.
    device : str
        ``"hx8k"``, ``"up5k"`` or ``"hx1k"``; ``"ecp5-12k"``, ``"ecp5-25k"``, ``"ecp5-45k"`` or
        ``"ecp5-85k"``, at speed grade 6; ``"gw1nr-9"`` or ``"gw2a-18"``; or ``"xc7"``, which is
        only counted.
    logs : path, optional
        A folder, which gets the Verilog, yosys's cell list and the critical paths. They replace
        only files that greenmachine wrote.
    seeds : sequence of int
        For the placer. With none, the core is only counted.
    progress : callable, optional
        Called with what is known so far: after counting, and after each seed.

    Returns
    -------
    Report
        Its size and speed.

    Raises
    ------
    InputError
        If the device's tools are not installed, or a log would replace a file of yours.
    CheckFailed
        If the core does not fit. The message says by how much.
    """
    part = find_device(device)
    if logs is not None:
        require_replaceable(logs, log_names(device, seeds))
    bare = core.core if isinstance(core, AxiStream) else core
    if isinstance(bare, Core):
        require_feasible(bare, "place")
        if bare.target != part.target:
            _log.warning("notice: for the %s, make the core with target=%r", device, part.target)
    with scratch_folder() as folder:
        _log.info("synthesizing")
        ports = _write_top(core, folder)
        part.synthesize(folder)
        usage = part.count(folder)
        kept = {name: (folder / name).read_text("utf-8") for name in ("top.v", "yosys.log")}
        found = Report(
            device,
            fmax_mhz=None,
            seeds_mhz=(),
            clocks_per_word=bare.clocks_per_word,
            **asdict(usage),
        )
        progress(found)
        if isinstance(part, Part):
            part.require_fit(usage)
        if isinstance(part, Part) and seeds:
            _synthesize_harness(ports, part, folder)
            options = part.place_anywhere(folder, "clk", ["data_in", "data_out"])
            for seed in seeds:
                _log.info("placing and routing, seed %d", seed)
                mhz = round(part.place_and_route(folder, seed=seed, options=options), 2)
                clocks = (*found.seeds_mhz, mhz)
                progress(found := replace(found, fmax_mhz=median(clocks), seeds_mhz=clocks))
                for name, copy in _seed_logs(part, seed).items():
                    kept[copy] = (folder / name).read_text("utf-8")
    if logs is not None:
        write_folder(logs, kept)
    return found


def log_names(device: str, seeds: Sequence[int] = SEEDS) -> list[str]:
    """The files that ``report`` writes into ``logs``."""
    part = find_device(device)
    placed = [_seed_logs(part, seed) for seed in seeds] if isinstance(part, Part) else []
    return ["top.v", "yosys.log", *(copy for logs in placed for copy in logs.values())]


def _seed_logs(part: Part, seed: int) -> dict[str, str]:
    """The files that a placement leaves, and the names under which they are kept."""
    return {
        name: name.replace(".", f"-seed{seed}.") for name in ("nextpnr.log", *part.timing_files)
    }


def _write_top(core: wiring.Component, folder: Path) -> list[_Port]:
    """Write ``top.v``, and return its ports but for ``clk``. A baseline has no export."""
    if isinstance(core, Core | AxiStream):
        core = core if isinstance(core, AxiStream) else AxiStream(core)
        (folder / "top.v").write_text(export(core, "top"), encoding="utf-8")
    else:
        write_verilog(stream_rtlil(core), folder)
    return [("i", "rst", 1)] + [
        ("i" if member.flow == wiring.In else "o", "_".join(map(str, path)), len(Value.cast(value)))
        for path, member, value in core.signature.flatten(core)
    ]


def _synthesize_harness(ports: list[_Port], part: Part, folder: Path) -> None:
    """Synthesize ``top.v`` with a register at the far end of every path through its ports.

    The inputs, reset too, are shifted in. The outputs are registered and then folded into one bit,
    so that none can be optimized away. That takes three pins.
    """
    m = Module()
    m.domains.sync = domain = ClockDomain(reset_less=True)
    wires = [(way, name, Signal(width, name=name)) for way, name, width in ports]
    m.submodules.core = Instance("top", *wires, i_clk=domain.clk)
    inputs, outputs = (Cat(wire for way, _, wire in wires if way == side) for side in "io")
    data_in, data_out = Signal(name="data_in"), Signal(name="data_out")
    shifted = Signal(len(inputs))
    taken = Signal(len(outputs))
    folded = Signal(len(outputs))
    m.d.sync += [
        shifted.eq(Cat(data_in, shifted)),
        taken.eq(outputs),
        folded.eq(folded << 1 ^ taken),
    ]
    m.d.comb += [inputs.eq(shifted), data_out.eq(folded[-1])]

    core, pins = (folder / "top.v").read_text("utf-8"), [domain.clk, data_in, data_out]
    write_verilog(rtlil.convert(m, "harness", ports=pins, emit_src=False), folder)
    with (folder / "top.v").open("a", encoding="utf-8") as file:
        file.write(core)
    part.synthesize(folder, "harness")
    try:
        part.require_fit(part.count(folder))
    except DoesNotFit as error:
        raise DoesNotFit(f"with the harness that times it, {error}") from None
