"""``greenmachine encode``: messages in, one line of 0 and 1 for each out."""

import argparse
from typing import TextIO

import numpy as np

from greenmachine.cli import engines, options, paths, specs, word_options
from greenmachine.files.formats import MESSAGE_FORMATS
from greenmachine.files.messages import read_messages
from greenmachine.files.packets import read_requests
from greenmachine.sim.engines import Engine


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="FILE", help="one message a line, or - for standard input")
    specs.add_spec(parser, ["encoder", "uci", "uci-encoder"], without=["false_alarm"])
    word_options.add_bits(parser)
    parser.add_argument(
        "--numbers", action="store_true", help="a file of only 0 and 1 holds messages, not bits"
    )
    parser.add_argument(
        "--transpose", action="store_true", help="with --bits: messages are columns"
    )
    word_options.add_format(parser, MESSAGE_FORMATS)
    word_options.add_header(parser)
    engines.add_engine(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *word_options.reads(args.file),
        *paths.prints(args, "csv"),
    ]


def run(args: argparse.Namespace) -> int:
    spec = specs.spec_of(args, core="decoder" if args.core == "encoder" else "uci")
    with paths.output(args.output) as out, engines.open_engine(args, spec) as engine:
        (_words if spec.core == "decoder" else _packets)(args, engine, out)
    return 0


def _words(args: argparse.Namespace, engine: Engine, out: TextIO) -> None:
    layout = {name: getattr(args, name) for name in ("bits", "numbers", *word_options.LAYOUT)}
    for messages in read_messages(args.file, engine.code, **layout):
        text = np.full((len(messages), engine.code.n + 1), ord("\n"), np.uint8)
        text[:, :-1] = engine.encode(messages) + ord("0")
        out.write(text.tobytes().decode())


def _packets(args: argparse.Namespace, engine: Engine, out: TextIO) -> None:
    word_options.refuse_for_packets(args, "bits", "numbers")
    for requests in read_requests(args.file, max_e=engine.code.n):
        print(*engine.encode(requests), sep="\n", file=out)
