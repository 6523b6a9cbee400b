"""``check``: the hardware against the golden model, clock by clock."""

import argparse
import json
from dataclasses import asdict

from greenmachine.cli import cores, options, paths
from greenmachine.files.code_names import load_code
from greenmachine.sim.bench import SIMULATORS
from greenmachine.sim.check import MismatchError, check
from greenmachine.sim.check.waveform import view_of

_MOST_DETAILS = 100


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    cores.add_any_core(parser)
    parser.add_argument("--words", type=int, default=100, metavar="N", help="(default: 100)")
    options.add_seed(parser)
    parser.add_argument("--engine", choices=SIMULATORS, default="rtl", help="(default: rtl)")
    parser.add_argument(
        "--vcd", metavar="FILE", help="write the decoder's waveform, and a GTKWave view beside it"
    )
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *paths.prints(args),
        *paths.writes("--vcd", args.vcd, "vcd"),
        *paths.writes("--vcd", args.vcd and view_of(args.vcd), "gtkw"),
    ]


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    failure = None
    with paths.output(args.output) as out:
        try:
            report = check(
                code,
                core=args.core,
                words=args.words,
                seed=args.seed,
                simulator=args.engine,
                vcd=args.vcd,
                **options.core_options(args),
            )
        except MismatchError as error:
            report, failure = error.report, error
        if args.json:
            details = [asdict(mismatch) for mismatch in report.mismatches[:_MOST_DETAILS]]
            facts = vars(report) | {"mismatches": len(report.mismatches), "details": details}
            print(json.dumps(facts), file=out)
        else:
            print(
                f"{code.name}: {report.words} words, {len(report.mismatches)} mismatches "
                f"({', '.join(report.cores)})\n"
                f"latency {report.latency} clocks, {report.clocks_per_word} clocks a word",
                file=out,
            )
    if failure:
        raise failure
    return 0
