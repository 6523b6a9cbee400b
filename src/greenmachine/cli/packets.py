"""``decode`` and ``encode`` with ``--core uci``: a file of 5G packets."""

import argparse
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from greenmachine.cli import engines, options, paths, word_options
from greenmachine.cli.results import ResultWriter
from greenmachine.codes import Code, InputError
from greenmachine.codes.uci import longest_packet
from greenmachine.files.packets import read_packets, read_requests
from greenmachine.sim.inverted import decode_packets

if TYPE_CHECKING:
    from greenmachine.sim.uci import UciEngine

Item = TypeVar("Item")

_BATCH = 256
_OF_THE_CORE = ("soft_bits", "lanes", "transform_lanes", "false_alarm")
_OF_WORDS = dict.fromkeys((*word_options.LAYOUT, *word_options.TUNING, "count"))
_OF_WORDS |= dict.fromkeys(("transpose", "conjugate", "bits", "numbers"), False)
_OF_METHODS = {"method": "transform", "epsilon": None, "votes": None, "bit": None}


def add_packets(parser: argparse.ArgumentParser, *, decoding: bool) -> None:
    usual, more = ("decoder", []) if decoding else ("encoder", ["uci-encoder"])
    parser.add_argument(
        "--core",
        choices=[usual, "uci", *more],
        default=usual,
        help="uci: FILE has 5G packets as JSON, and CODE is nr:11:E",
    )
    if decoding:
        parser.add_argument(
            "--keep-bad",
            action="store_true",
            help="uci: give the core a packet with an impossible K, Qm or length, to mark as bad",
        )


def wanted(args: argparse.Namespace) -> bool:
    """Whether the file holds packets."""
    if getattr(args, "keep_bad", False) and args.core != "uci":
        raise InputError("--keep-bad belongs to --core uci")
    return args.core.startswith("uci")


def decode(args: argparse.Namespace, code: Code) -> int:
    engine = _engine(args, code)
    levels = word_options.levels(args, engine.decoder.soft_bits)
    read = read_packets(args.file, levels, max_e=engine.decoder.max_e, keep_bad=args.keep_bad)
    with paths.output(args.output) as out:
        writer = ResultWriter(args, out)
        for batch in _batches(read):
            packets, scale = zip(*batch, strict=True)
            writer.write(decode_packets(engine, packets), np.array(scale))
    return 0


def encode(args: argparse.Namespace, code: Code) -> int:
    engine = _engine(args, code)
    with paths.output(args.output) as out:
        for batch in _batches(read_requests(args.file, max_e=engine.decoder.max_e)):
            print(*engine.encode(batch), sep="\n", file=out)
    return 0


def _engine(args: argparse.Namespace, code: Code) -> "UciEngine":
    from greenmachine.sim.uci import UciEngine  # It brings in Amaranth.

    given = {key: value for key, value in options.core_options(args).items() if value is not None}
    defaults = _OF_WORDS | _OF_METHODS
    foreign = [key for key, value in defaults.items() if getattr(args, key, value) != value]
    for option in [*foreign, *(key for key in given if key not in _OF_THE_CORE)]:
        raise InputError(f"--core uci does not take {options.flag(option)}")
    engine = UciEngine(args.engine, max_e=longest_packet(code), **given)
    engines.check_engine(args)
    return engine


def _batches(items: Iterator[Item]) -> Iterator[list[Item]]:
    while batch := list(islice(items, _BATCH)):
        yield batch
