"""``check``: our hardware, or someone else's decoder, against the golden model."""

import argparse
import json
from dataclasses import asdict

from greenmachine.cli import options, paths, specs
from greenmachine.codes import InputError
from greenmachine.design.cores import CORES
from greenmachine.design.options import flag, options_in
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.bench import SIMULATORS
from greenmachine.sim.bench.compilers import COMPILERS
from greenmachine.sim.bench.ports import is_constant
from greenmachine.sim.check import CheckReport, MismatchError, check, check_verilog

_MOST_DETAILS = 100
_ONLY_WITH_VERILOG = ("top", "simulator", "port", "strict", "reset_clocks", "patience")
_OF_ANY_DECODER = ("soft_bits", "lanes", "transform_lanes", "runner_up")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, CORES)
    parser.add_argument("--words", type=int, default=100, metavar="N", help="(default: 100)")
    options.add_seed(parser)
    parser.add_argument("--engine", choices=SIMULATORS, default="rtl", help="(default: rtl)")
    parser.add_argument(
        "--vcd", metavar="FILE", help="write the decoder's waveform, and a GTKWave view beside it"
    )
    options.add_json(parser)
    paths.add_output(parser)
    yours = parser.add_argument_group("your own decoder")
    yours.add_argument(
        "--verilog", nargs="+", action="extend", metavar="FILE", help="check it in place of ours"
    )
    yours.add_argument("--top", metavar="NAME", help="its module")
    yours.add_argument("--simulator", choices=COMPILERS, help="(default: icarus)")
    yours.add_argument(
        "--port",
        action="append",
        metavar="OURS=THEIRS",
        help="its name for a port; rst=~NAME if active low, m_axis_tready= if it has none, "
        "and 3=NAME to tie an input to a constant",
    )
    yours.add_argument(
        "--strict",
        action=argparse.BooleanOptionalAction,
        help="ties must fall by the code's rule (default: for HQC's codes)",
    )
    yours.add_argument("--reset-clocks", type=int, metavar="N", help="of a reset (default: 1)")
    yours.add_argument(
        "--patience", type=int, metavar="CLOCKS", help="with no beat, after which it hangs"
    )


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *paths.reads(*args.verilog or ()),
        *paths.prints(args),
        *paths.writes_waveform(args.vcd),
    ]


def run(args: argparse.Namespace) -> int:
    spec = specs.spec_of(args)
    failure = None
    try:
        report = _check_yours(args, spec) if args.verilog else _check_ours(args, spec)
    except MismatchError as error:
        report, failure = error.report, error
    with paths.output(args.output) as out:
        if args.json:
            details = [asdict(mismatch) for mismatch in report.mismatches[:_MOST_DETAILS]]
            facts = vars(report) | {"mismatches": len(report.mismatches), "details": details}
            print(json.dumps(facts), file=out)
        else:
            found = f"{report.words} words, {len(report.mismatches)} mismatches"
            print(f"{spec.code.name}: {found} ({', '.join(report.cores)})", file=out)
            if report.clocks_per_word is not None:
                rate = f"{report.clocks_per_word} clocks a word"
                print(f"latency {report.latency} clocks, {rate}", file=out)
    if failure:
        raise failure
    return 0


def _check_ours(args: argparse.Namespace, spec: DecoderSpec) -> CheckReport:
    for option in _ONLY_WITH_VERILOG:
        if getattr(args, option) is not None:
            raise InputError(f"{flag(option)} is for your own decoder; give --verilog FILE")
    return check(spec, words=args.words, seed=args.seed, simulator=args.engine, vcd=args.vcd)


def _check_yours(args: argparse.Namespace, spec: DecoderSpec) -> CheckReport:
    ours = sorted(spec.options.keys() - {*_OF_ANY_DECODER, *options_in(spec.method)})
    for option in ours + ["core"] * (args.core != "decoder") + ["engine"] * (args.engine != "rtl"):
        raise InputError(f"{flag(option)} is for our own cores, not for --verilog")
    if args.top is None:
        raise InputError("--verilog needs --top NAME, the decoder's module")
    given = {option: getattr(args, option) for option in _ONLY_WITH_VERILOG if option != "port"}
    return check_verilog(
        args.verilog,
        code=spec,
        ports=_ports(args.port or []),
        words=args.words,
        seed=args.seed,
        vcd=args.vcd,
        **{option: value for option, value in given.items() if value is not None},
    )


def _ports(pairs: list[str]) -> dict[str, str]:
    ports: dict[str, str] = {}
    for pair in pairs:
        ours, equals, theirs = pair.partition("=")
        if not equals:
            raise InputError(f"--port {pair}: write OURS=THEIRS, such as clk=aclk")
        if ours in ports and not is_constant(ours):
            raise InputError(f"--port names {ours} twice")
        ports[ours] = f"{ports[ours]},{theirs}" if ours in ports else theirs
    return ports
