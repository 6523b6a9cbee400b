"""``decode`` and ``encode`` with ``--core uci``: a file of 5G packets."""

import argparse
import json
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from greenmachine.cli import engines, options, paths
from greenmachine.codes import Code, InputError
from greenmachine.codes.uci import longest_packet
from greenmachine.files.packets import read_packets, read_requests

if TYPE_CHECKING:
    from greenmachine.sim.uci import UciEngine

Item = TypeVar("Item")

_BATCH = 256
_OF_THE_CORE = ("soft_bits", "lanes", "transform_lanes", "false_alarm")
_OF_WORDS = dict.fromkeys(("format", "header", "offset", "start", "count"))
_OF_WORDS |= {"transpose": False, "bits": False}
_OF_METHODS = {"method": "transform", "epsilon": None, "votes": None, "bit": None}


def add_packets(parser: argparse.ArgumentParser, *, decoding: bool) -> None:
    usual, more = ("decoder", []) if decoding else ("encoder", ["uci-encoder"])
    parser.add_argument(
        "--core",
        choices=[usual, "uci", *more],
        default=usual,
        help="uci: FILE has a 5G packet on each line, as JSON, and CODE is nr:11:E",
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
    if args.scale == "auto":
        raise InputError("--core uci takes --scale with a number, for packets differ in level")
    packets = read_packets(
        args.file,
        max_e=engine.decoder.max_e,
        soft_bits=engine.decoder.soft_bits,
        scale=args.scale,
        invert=args.invert,
        keep_bad=args.keep_bad,
    )
    with paths.output(args.output) as out:
        for batch in _batches(packets):
            columns = {name: values.tolist() for name, values in vars(engine.decode(batch)).items()}
            for row in zip(*columns.values(), strict=True):
                print(json.dumps(dict(zip(columns, row, strict=True))), file=out)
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
