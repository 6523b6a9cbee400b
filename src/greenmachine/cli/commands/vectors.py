"""``vectors``: stimulus and expected results, for testing another decoder."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli import options, paths
from greenmachine.cli.write_folder import folder_output
from greenmachine.codes import Code
from greenmachine.codes.hardware.layout import ceil_div
from greenmachine.codes.samples import sample_bits, score_bits
from greenmachine.files.code_names import load_code
from greenmachine.files.readmem import shape_comment
from greenmachine.sim import model
from greenmachine.sim.bench.beats import pack_beats, pack_user
from greenmachine.sim.check.stimulus import make_words

MAX_WORDS = 10**9

_FILES = ("vectors.csv", "words.hex", "messages.hex", "tuser.hex")
_BATCH_SAMPLES = 1 << 18


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    options.add_core(parser)
    parser.add_argument(
        "--words",
        type=options.whole_number(1, MAX_WORDS),
        default=256,
        metavar="N",
        help="(default: 256)",
    )
    options.add_seed(parser)
    parser.add_argument("--runner-up", action="store_true", help="with the second-best score")
    paths.add_output(parser)
    parser.add_argument(
        "--readmemh", type=Path, metavar="DIR", help=f"write {', '.join(_FILES)} there"
    )


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    options.check_lanes(args, code)
    model.decode(code, [])  # Refuses a code that is too large, before any file is made.
    width, score_width = sample_bits(args.soft_bits), score_bits(code.n, args.soft_bits)
    scores = ["score", "runner_up"][: 1 + args.runner_up]
    samples = [f"s{at}" for at in range(code.n)] if code.n > 1 else ["word"]  # One is no series.
    with ExitStack() as stack:
        tables, memories = [], []
        if args.output is not None or args.readmemh is None:
            tables.append(stack.enter_context(paths.output(args.output)))
        if args.readmemh is not None:
            table, *memories = stack.enter_context(folder_output(args.readmemh, _FILES))
            tables.append(table)
        header = [*samples, "message", "ambiguous", *scores]
        comments = [
            shape_comment(code.n, width, args.lanes),
            "// the best message for each word",
            f"// bit 0 ambiguous, bit 1 zero, then {' and '.join(scores)}, {score_width} bits",
        ]
        for table in tables:
            print(",".join(header), file=table)
        for file, comment in zip(memories, comments, strict=False):
            print(comment, file=file)
        for words in _batches(code, args):
            best = model.decode(code, words, soft=width > 1, runner_up=args.runner_up)
            columns = [best.message, best.ambiguous, *(getattr(best, name) for name in scores)]
            for table in tables:
                np.savetxt(table, np.column_stack([words, *columns]), "%d", ",")
            if memories:
                beats = [b for word in words.tolist() for b in pack_beats(word, args.lanes, width)]
                numbers = [beats, best.message.tolist(), pack_user(best, score_width)]
                widths = [args.lanes * width, code.k, 2 + score_width * len(scores)]
                for file, values, bits in zip(memories, numbers, widths, strict=True):
                    file.writelines(f"{value:0{ceil_div(bits, 4)}x}\n" for value in values)
    return 0


def _batches(code: Code, args: argparse.Namespace) -> Iterator[NDArray[np.int16]]:
    """The words, in batches that keep memory flat. Each batch opens with the corner cases."""
    size = max(_BATCH_SAMPLES // code.n, 32)
    for batch, start in enumerate(range(0, args.words, size)):
        yield make_words(
            code, args.soft_bits, min(size, args.words - start), args.seed + (batch << 63)
        )
