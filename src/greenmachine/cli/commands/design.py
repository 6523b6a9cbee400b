"""``greenmachine design``: the best projector list that can be found."""

import argparse
import json
import sys

from greenmachine.cli import options, paths
from greenmachine.codes.designer import design


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("n", metavar="N", type=int, help="bits a word")
    parser.add_argument("k", metavar="K", type=int, help="bits a message, up to 16")
    parser.add_argument(
        "--time-limit",
        type=options.positive_number,
        default=10,
        metavar="SECONDS",
        help="(default: 10)",
    )
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return paths.prints(args)


def run(args: argparse.Namespace) -> int:
    with paths.output(args.output) as out:
        found = design(args.n, args.k, time_limit=args.time_limit)
        if args.json:
            keys = ("projectors", "d", "griesmer", "bound", "proved")
            fields = {key: getattr(found, key) for key in keys}
            record = {"code": found.code.name, "n": args.n, "k": args.k, **fields}
            print(json.dumps(record), file=out)
            return 0
        print(found.code.name, file=out, flush=True)  # Alone, to serve as a CODE.
    verdict = "proved best" if found.proved else f"not proved best, as {found.bound} may exist"
    print(f"d = {found.d}, Griesmer bound {found.griesmer}: {verdict}", file=sys.stderr)
    return 0
