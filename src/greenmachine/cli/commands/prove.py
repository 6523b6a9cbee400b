"""``prove``: formal proofs of one configuration."""

import argparse
import json
import os
from dataclasses import asdict

from greenmachine.cli import options, paths, specs
from greenmachine.codes import CheckFailed
from greenmachine.design.cores import CORES
from greenmachine.flow.formal.claims.selection import CLAIMS
from greenmachine.flow.formal.prove import prove


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, CORES)
    options.add_timeout(parser, 600, "for each claim")
    parser.add_argument(
        "--waveforms",
        metavar="DIR",
        help="where a failed proof's waveform goes (default: here)",
    )
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    # A proof that holds writes nothing, so it may run in a folder that cannot be written.
    folder = args.waveforms or ("." if os.access(".", os.W_OK) else None)
    waveforms = paths.writes_into("--waveforms", folder, [f"{name}.vcd" for name in CLAIMS])
    return [*paths.reads_code(args.code), *paths.prints(args), *waveforms]


def run(args: argparse.Namespace) -> int:
    spec = specs.spec_of(args)
    open_claims = []
    with paths.output(args.output) as out:
        for proof in prove(spec, timeout=args.timeout, waveforms=args.waveforms or "."):
            line = json.dumps(asdict(proof)) if args.json else str(proof)
            print(line, file=out, flush=True)
            if proof.status in ("failed", "undecided"):
                open_claims.append(proof.name)
    if open_claims:
        raise CheckFailed(f"not proved: {', '.join(open_claims)}")
    return 0
