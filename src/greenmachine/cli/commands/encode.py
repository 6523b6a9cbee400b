"""``greenmachine encode``: messages in, one line of 0 and 1 for each out."""

import argparse

import numpy as np

from greenmachine.cli import engines, options, paths
from greenmachine.files.code_names import load_code
from greenmachine.files.messages import read_messages


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="FILE", help="one message a line, or - for standard input")
    options.add_core(parser)
    engines.add_engine(parser)
    paths.add_output(parser)


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    with paths.output(args.output) as out, engines.open_engine(args, code) as engine:
        for messages in read_messages(args.file, code):
            text = np.full((len(messages), code.n + 1), ord("\n"), np.uint8)
            text[:, :-1] = engine.encode(messages) + ord("0")
            out.write(text.tobytes().decode())
    return 0
