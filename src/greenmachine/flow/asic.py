"""A core's size in the standard cells of a Liberty file, and its clock before layout."""

import json
import logging
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from greenmachine.codes import InputError
from greenmachine.files.writing import Name, write_folder
from greenmachine.flow.report import Report
from greenmachine.flow.size import require_feasible
from greenmachine.flow.tools.cache import scratch_folder
from greenmachine.flow.tools.programs import ToolFailed, run_program, run_yosys
from greenmachine.flow.verilog import export
from greenmachine.flow.verilog.constraints import PERIOD_NS, sdc
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.core import Core

LOGS = ("top.v", "gates.v", "yosys.log", "sta.log")

_log = logging.getLogger(__name__)

# The library is tried on one flip-flop and one gate first, so that a bad one is told from a fault.
_PROBE = "module top(input c, a, b, output reg q); always @(posedge c) q <= a ^ b; endmodule\n"
_MAP = """
read_liberty -lib -ignore_miss_func cells.lib
read_verilog {source}
synth -flatten -top top
rename -hide w:*
dfflibmap -liberty cells.lib
tee -q -o registers.json stat -json
abc -liberty cells.lib -script +strash;dch;map,-G,300;topo;buffer,-p,-N,10;upsize;dnsize
splitnets
opt_clean -purge
check -mapped -assert
tee -q -o area.json stat -json -liberty cells.lib
write_verilog -noattr -noexpr -simple-lhs gates.v
"""
_TIME = """
read_liberty cells.lib
read_verilog gates.v
link_design top
set_cmd_units -time ns
read_sdc top.sdc
report_checks -path_delay max -digits 4
"""


@dataclass(frozen=True)
class AsicReport(Report):
    """``device`` names the library, ``logic_cells`` are its cells, and ``area`` is in its unit."""

    area: float = 0


def report_asic(core: Core, liberty: Name, *, logs: Name | None = None) -> AsicReport:
    """Map the export of ``core``, whose RAMs become flip-flops. The clock needs OpenSTA."""
    require_feasible(core, "place")
    with scratch_folder() as folder:
        _take_library(liberty, folder)
        _log.info("mapping")
        (folder / "top.v").write_text(export(core, "top"), encoding="utf-8")
        run_yosys(_MAP.format(source="top.v"), folder)
        mapped, before = (
            json.loads((folder / name).read_bytes())["design"]
            for name in ("area.json", "registers.json")
        )
        mhz = _clock(core, folder) if shutil.which("sta") else None
        if logs is not None:
            kept = (name for name in LOGS if (folder / name).exists())
            write_folder(logs, {name: (folder / name).read_text("utf-8") for name in kept})
    # Before the logic is mapped, the library's only cells are the flip-flops.
    kinds = before["num_cells_by_type"]
    flip_flops = sum(number for kind, number in kinds.items() if not kind.startswith("$"))
    return AsicReport(
        device=Path(liberty).stem,
        logic_cells=mapped["num_cells"],
        brams=0,
        fmax_mhz=mhz,
        seeds_mhz=(),
        clocks_per_word=core.clocks_per_word,
        flip_flops=flip_flops,
        area=round(mapped["area"], 2),
    )


def _take_library(liberty: Name, folder: Path) -> None:
    with open(liberty, "rb") as source, open(folder / "cells.lib", "wb") as copy:
        shutil.copyfileobj(source, copy)
    (folder / "probe.v").write_text(_PROBE, encoding="utf-8")
    try:
        run_yosys(_MAP.format(source="probe.v"), folder)
        cause = (
            "" if "area" in json.loads((folder / "area.json").read_bytes())["design"] else "area"
        )
    except ToolFailed as error:
        cause = " ".join(str(error).split())[:300]
    if cause:
        raise InputError(
            f"{os.fspath(liberty)} is no whole Liberty file with gates, a flip-flop and their "
            f"areas ({cause})"
        )


def _clock(core: Core, folder: Path) -> float:
    """In MHz, from the slack that the worst path has under the package's constraints."""
    (folder / "top.sdc").write_text(sdc(AxiStream(core), "top", outside=0), encoding="utf-8")
    (folder / "time.tcl").write_text(_TIME, encoding="utf-8")
    log = run_program(["sta", "-no_splash", "-no_init", "-exit", "time.tcl"], folder)
    (folder / "sta.log").write_text(log, encoding="utf-8")
    if not (slack := re.search(r"(-?[\d.]+)\s+slack", log)):
        raise ToolFailed(f"OpenSTA timed no path: {' '.join(log.split())[-300:]}")
    return round(1000 / (PERIOD_NS - float(slack[1])), 2)
