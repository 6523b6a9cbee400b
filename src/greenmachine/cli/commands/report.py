"""``report``: place and route a core's export, for its size and speed."""

import argparse
import json
from dataclasses import asdict

from greenmachine.cli import options, paths, specs
from greenmachine.design.cores import CORES
from greenmachine.flow.families.catalog import DEVICES, find_device
from greenmachine.flow.report import Report, log_names, report
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.core import Core


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, CORES, without=["target"])
    parser.add_argument("--device", choices=DEVICES, default="hx8k", help="(default: hx8k)")
    parser.add_argument(
        "--logs", metavar="DIR", help="keep the Verilog, the cell list and the critical paths there"
    )
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *paths.prints(args),
        *paths.writes_into("--logs", args.logs, log_names(args.device)),
    ]


def run(args: argparse.Namespace) -> int:
    spec = specs.spec_of(args, target=find_device(args.device).target)
    code, core = spec.code, make_core(spec)
    found = report(core, args.device, logs=args.logs)
    with paths.output(args.output) as out:
        print(_as_json(found, core) if args.json else _as_text(code.name, found, core), file=out)
    return 0


def _as_json(found: Report, core: Core) -> str:
    more = {
        "latency": core.latency,
        "max_latency": core.max_latency,
        "transform_lanes": getattr(core, "transform_lanes", None),
        "words_per_second": found.fmax_mhz and round(found.words_per_second),
        "words_per_second_per_cell": found.fmax_mhz and round(found.words_per_second_per_cell, 1),
    }
    return json.dumps(asdict(found) | more)


def _as_text(name: str, found: Report, core: Core) -> str:
    rows = {
        "logic cells": found.logic_cells,
        # Only an iCE40's cells are packed units; elsewhere the two counts say more.
        **({} if core.target == "ice40" else {"LUTs": found.luts, "flip-flops": found.flip_flops}),
        "block RAMs": found.brams,
        **({"multipliers": found.multipliers} if found.multipliers else {}),
        "clock": "unknown: these are yosys's counts, and nothing was placed",
        "clocks a word": found.clocks_per_word,
        "latency": f"{core.latency} clocks",
    }
    if found.fmax_mhz:
        seeds = ", ".join(f"{mhz:.1f}" for mhz in found.seeds_mhz)
        rows["clock"] = f"{found.fmax_mhz:.1f} MHz (the median of {seeds})"
        rows["words/s"] = f"{found.words_per_second:,.0f}"
        rows["words/s per cell"] = f"{found.words_per_second_per_cell:,.0f}"
    lines = (f"{label:18}{value}" for label, value in rows.items())
    return "\n".join([f"{name} on the {found.device}", *lines])
