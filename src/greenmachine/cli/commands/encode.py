"""``greenmachine encode``: messages in, one line of 0 and 1 for each out."""

import argparse

import numpy as np

from greenmachine.cli import engines, options, packets, paths, word_options
from greenmachine.files.code_names import load_code
from greenmachine.files.formats import MESSAGE_FORMATS
from greenmachine.files.messages import read_messages


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="FILE", help="one message a line, or - for standard input")
    options.add_core(parser)
    word_options.add_bits(parser)
    parser.add_argument(
        "--numbers", action="store_true", help="a file of only 0 and 1 holds messages, not bits"
    )
    parser.add_argument(
        "--transpose", action="store_true", help="with --bits: messages are columns"
    )
    word_options.add_format(parser, MESSAGE_FORMATS)
    word_options.add_header(parser)
    packets.add_packets(parser, decoding=False)
    engines.add_engine(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *word_options.reads(args.file),
        *paths.prints(args, "csv"),
    ]


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code, args.core)
    if packets.wanted(args):
        return packets.encode(args, code)
    layout = {name: getattr(args, name) for name in ("bits", "numbers", *word_options.LAYOUT)}
    with paths.output(args.output) as out, engines.open_engine(args, code) as engine:
        for messages in read_messages(args.file, code, **layout):
            text = np.full((len(messages), code.n + 1), ord("\n"), np.uint8)
            text[:, :-1] = engine.encode(messages) + ord("0")
            out.write(text.tobytes().decode())
    return 0
