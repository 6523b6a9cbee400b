"""``prove``: formal proofs of one configuration."""

import argparse
import json
import os
from dataclasses import asdict

from greenmachine.cli import cores, options, paths
from greenmachine.codes import CheckFailed
from greenmachine.files.code_names import load_code
from greenmachine.flow.formal.claims import CLAIMS
from greenmachine.flow.formal.prove import prove


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    cores.add_any_core(parser)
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
    code = load_code(args.code, args.core)
    open_claims = []
    with paths.output(args.output) as out:
        for proof in prove(
            code,
            core=args.core,
            timeout=args.timeout,
            waveforms=args.waveforms or ".",
            **options.core_options(args),
        ):
            line = json.dumps(asdict(proof)) if args.json else str(proof)
            print(line, file=out, flush=True)
            if proof.status in ("failed", "undecided"):
                open_claims.append(proof.name)
    if open_claims:
        raise CheckFailed(f"not proved: {', '.join(open_claims)}")
    return 0
