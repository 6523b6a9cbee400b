"""``report``: place and route a core, for its size and speed."""

import argparse
import json
from dataclasses import asdict

from greenmachine.cli import cores, options, paths
from greenmachine.files.code_names import load_code
from greenmachine.flow.families.ice40 import DEVICES
from greenmachine.flow.report import LOGS, report
from greenmachine.rtl.catalog import make_core


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    cores.add_any_core(parser)
    parser.add_argument("--device", choices=DEVICES, default="hx8k", help="(default: hx8k)")
    parser.add_argument(
        "--logs", metavar="DIR", help="keep the cell list and the critical paths there"
    )
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *paths.prints(args),
        *paths.writes_into("--logs", args.logs, LOGS),
    ]


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    core = make_core(args.core, code, **options.core_options(args))
    with paths.output(args.output) as out:
        found = report(core, args.device, logs=args.logs)
        if args.json:
            facts = asdict(found) | {
                "latency": core.latency,
                "max_latency": core.max_latency,
                "transform_lanes": getattr(core, "transform_lanes", None),
                "words_per_second": round(found.words_per_second),
                "words_per_second_per_cell": round(found.words_per_second_per_cell, 1),
            }
            print(json.dumps(facts), file=out)
        else:
            seeds = ", ".join(f"{mhz:.1f}" for mhz in found.seeds_mhz)
            print(
                f"{code.name} on the {found.device}\n"
                f"logic cells       {found.logic_cells}\n"
                f"block RAMs        {found.brams}\n"
                f"clock             {found.fmax_mhz:.1f} MHz (the median of {seeds})\n"
                f"clocks a word     {found.clocks_per_word}\n"
                f"latency           {core.latency} clocks\n"
                f"words/s           {found.words_per_second:,.0f}\n"
                f"words/s per cell  {found.words_per_second_per_cell:,.0f}",
                file=out,
            )
    return 0
