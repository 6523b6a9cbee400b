"""``report``: a core's size and speed, on an FPGA or in an ASIC's cells."""

import argparse
import json

from greenmachine.cli import options, paths, reports, specs
from greenmachine.codes import InputError
from greenmachine.design.cores import CORES
from greenmachine.flow import asic
from greenmachine.flow.families.catalog import DEVICES, find_device
from greenmachine.flow.report import SEEDS, Report, log_names, report
from greenmachine.rtl.catalog import make_core


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, CORES, without=["target"])
    parser.add_argument("--device", choices=DEVICES, help="(default: hx8k)")
    parser.add_argument(
        "--seeds",
        type=options.whole_number(0, 99),
        metavar="N",
        help=f"place with seeds 1 to N; 0 only counts (default: {len(SEEDS)})",
    )
    parser.add_argument(
        "--liberty", metavar="FILE", help="map the export for an ASIC to this library's cells"
    )
    parser.add_argument(
        "--logs", metavar="DIR", help="keep the Verilog, the cell list and the critical paths there"
    )
    options.add_json(parser)
    paths.add_output(parser)


def _seeds(args: argparse.Namespace) -> range:
    return range(1, 1 + (len(SEEDS) if args.seeds is None else args.seeds))


def files(args: argparse.Namespace) -> list[paths.Use]:
    if args.liberty is not None and (args.device or args.seeds is not None):
        raise InputError("--device and --seeds are for an FPGA, and --liberty is for an ASIC")
    args.device = args.device or "hx8k"
    logs = log_names(args.device, _seeds(args)) if args.liberty is None else asic.LOGS
    return [
        *paths.reads_code(args.code),
        *paths.reads(args.liberty),
        *paths.prints(args),
        *paths.writes_into("--logs", args.logs, logs),
    ]


def run(args: argparse.Namespace) -> int:
    on_fpga = args.liberty is None
    spec = specs.spec_of(args, target=find_device(args.device).target if on_fpga else "asic")
    core, shown = make_core(spec), 0

    def show(found: Report, final: bool = False) -> None:
        nonlocal shown
        title = f"{spec.code.name} {'on the' if on_fpga else 'in'} {found.device}"
        lines = [title, *reports.as_lines(found, core, final=final)]
        if not args.json:
            print(*lines[shown:], sep="\n", file=out, flush=True)
        shown = len(lines)

    with paths.output(args.output) as out:
        if on_fpga:
            found = report(core, args.device, logs=args.logs, seeds=_seeds(args), progress=show)
        else:
            found = asic.report_asic(core, args.liberty, logs=args.logs)
        show(found, final=True)
        if args.json:
            print(json.dumps(reports.as_record(found, core)), file=out)
    return 0
