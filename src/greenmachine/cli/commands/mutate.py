"""``mutate``: plant faults in each core's netlist, and count those that ``check`` catches."""

import argparse
import json
from dataclasses import asdict

from greenmachine.cli import options, paths, specs
from greenmachine.codes import CheckFailed
from greenmachine.rtl.catalog import make_core
from greenmachine.sim.check.mutation import Score, mutate


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, specs.DECODERS)
    parser.add_argument(
        "--faults", type=int, default=100, metavar="N", help="a core (default: 100)"
    )
    parser.add_argument("--words", type=int, default=1000, metavar="N", help="(default: 1000)")
    options.add_seed(parser)
    options.add_timeout(parser, 60, "for each survivor's proof")
    options.add_json(parser)
    paths.add_output(parser)


def _describe(score: Score) -> str:
    survivors = {kind: getattr(score, kind) for kind in ("harmless", "missed", "undecided")}
    counts = ", ".join(f"{len(faults)} {kind}" for kind, faults in survivors.items())
    lines = [f"  {kind}: {fault}" for kind, faults in survivors.items() for fault in faults]
    summary = f"{score.core}: {score.planted} planted, {score.caught} caught, {counts}"
    return "\n".join([summary, *lines])


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [*paths.reads_code(args.code), *paths.prints(args)]


def run(args: argparse.Namespace) -> int:
    decoder = make_core(specs.spec_of(args))
    unexplained = 0
    with paths.output(args.output) as out:
        for score in mutate(
            decoder, faults=args.faults, words=args.words, seed=args.seed, timeout=args.timeout
        ):
            unexplained += len(score.missed) + len(score.undecided)
            line = json.dumps(asdict(score)) if args.json else _describe(score)
            print(line, file=out, flush=True)
    if unexplained:
        raise CheckFailed(f"{unexplained} faults were neither caught nor proved harmless")
    return 0
