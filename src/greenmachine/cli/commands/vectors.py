"""``vectors``: stimulus and expected results, for testing another decoder."""

import argparse
from contextlib import ExitStack

from greenmachine.cli import options, paths, specs
from greenmachine.codes import InputError
from greenmachine.files.writing import folder_output
from greenmachine.sim.check.rounds import MAX_WORDS
from greenmachine.sim.check.vectors import MEMORIES, VECTORS

_FILES = ("vectors.csv", *MEMORIES)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, VECTORS)
    parser.add_argument(
        "--words",
        type=options.whole_number(1, MAX_WORDS),
        default=256,
        metavar="N",
        help="(default: 256)",
    )
    options.add_seed(parser)
    paths.add_output(parser)
    parser.add_argument("--readmemh", metavar="DIR", help=f"write {', '.join(_FILES)} there")


def _prints(args: argparse.Namespace) -> bool:
    return args.output is not None or args.readmemh is None


def files(args: argparse.Namespace) -> list[paths.Use]:
    formats = VECTORS[args.core].formats
    if args.readmemh is not None and not VECTORS[args.core].has_memories:
        raise InputError(
            f"--core {args.core} writes {formats[0].upper()}, not --readmemh; `verilog --package` "
            "has a testbench"
        )
    return [
        *paths.reads_code(args.code),
        *(paths.prints(args, *formats) if _prints(args) else []),
        *paths.writes_into("--readmemh", args.readmemh, _FILES),
    ]


def run(args: argparse.Namespace) -> int:
    vectors = VECTORS[args.core](specs.spec_of(args))
    with ExitStack() as stack:
        tables, memories = [], []
        if _prints(args):
            tables.append(stack.enter_context(paths.output(args.output)))
        if args.readmemh is not None:
            table, *memories = stack.enter_context(folder_output(args.readmemh, _FILES))
            tables.append(table)
        vectors.write(args.words, args.seed, tables, memories)
    return 0
