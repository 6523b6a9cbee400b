"""``report``: place and route a decoder, for its size and speed."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from greenmachine.cli import options, paths
from greenmachine.files.code_names import load_code
from greenmachine.flow.families.ice40 import DEVICES
from greenmachine.flow.report import report
from greenmachine.rtl import Decoder


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    options.add_core(parser)
    parser.add_argument("--device", choices=DEVICES, default="hx8k", help="(default: hx8k)")
    parser.add_argument("--runner-up", action="store_true", help="with the second-best score")
    parser.add_argument(
        "--logs", type=Path, metavar="DIR", help="keep the cell list and the critical paths there"
    )
    options.add_json(parser)
    paths.add_output(parser)


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    decoder = Decoder(code, runner_up=args.runner_up, **options.core_options(args))
    if args.logs:
        args.logs.mkdir(parents=True, exist_ok=True)
    with paths.output(args.output) as out:
        found = report(decoder, args.device, logs=args.logs)
        if args.json:
            facts = asdict(found) | {
                "latency": decoder.latency,
                "max_latency": decoder.max_latency,
                "transform_lanes": decoder.transform_lanes,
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
                f"latency           {decoder.latency} clocks\n"
                f"words/s           {found.words_per_second:,.0f}\n"
                f"words/s per cell  {found.words_per_second_per_cell:,.0f}",
                file=out,
            )
    return 0
