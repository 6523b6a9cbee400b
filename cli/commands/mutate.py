"""``mutate``: plant faults in each core's netlist, and count those that ``check`` catches."""

import argparse
import json
from dataclasses import asdict

from greenmachine.codes import CheckFailed
from greenmachine.rtl import Decoder
from greenmachine.sim.mutation import mutate

from .. import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    options.add_core(parser)
    parser.add_argument(
        "--faults", type=int, default=100, metavar="N", help="a core (default: 100)"
    )
    parser.add_argument("--words", type=int, default=1000, metavar="N", help="(default: 1000)")
    options.add_seed(parser)
    options.add_timeout(parser, 60, "for each survivor's proof")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    decoder = Decoder(options.load_code(args.code), **options.core_options(args))
    unexplained = 0
    for score in mutate(
        decoder, faults=args.faults, words=args.words, seed=args.seed, timeout=args.timeout
    ):
        unexplained += len(score.missed) + len(score.undecided)
        if args.json:
            print(json.dumps(asdict(score)), flush=True)
            continue
        survivors = {kind: getattr(score, kind) for kind in ("harmless", "missed", "undecided")}
        counts = ", ".join(f"{len(faults)} {kind}" for kind, faults in survivors.items())
        lines = [f"  {kind}: {fault}" for kind, faults in survivors.items() for fault in faults]
        summary = f"{score.core}: {score.planted} planted, {score.caught} caught, {counts}"
        print(summary, *lines, sep="\n", flush=True)
    if unexplained:
        raise CheckFailed(f"{unexplained} faults were neither caught nor proved harmless")
    return 0
