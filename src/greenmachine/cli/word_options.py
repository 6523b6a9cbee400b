"""The arguments that say how a file of words or of messages is read."""

import argparse
from collections.abc import Iterator
from typing import Any

from greenmachine.cli import paths
from greenmachine.cli.options import positive_number
from greenmachine.codes import Code
from greenmachine.codes.samples import require_soft_bits
from greenmachine.files.formats import WORD_FORMATS
from greenmachine.files.levels import Levels, Scale, Words
from greenmachine.files.words import Tuning, files_behind, scaled_words

LAYOUT = ("format", "header", "transpose")
TUNING = ("start", "samples_per_symbol", "conjugate", "frequency")


def _scale(text: str) -> Scale:
    return "auto" if text == "auto" else positive_number(text)


def add_header(parser: argparse.ArgumentParser, flag: str = "--header", of: str = "") -> None:
    parser.add_argument(
        flag,
        action=argparse.BooleanOptionalAction,
        help=f"the first row{of} is, or is not, a header (default: it is if it cannot be data)",
    )


def add_format(
    parser: argparse.ArgumentParser, formats: tuple[str, ...], flag: str = "--format"
) -> None:
    parser.add_argument(
        flag,
        choices=formats,
        metavar="F",
        help=f"{', '.join(formats)} (default: by the file's contents or its ending)",
    )


def add_bits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bits", action="store_true", help="a message is k bits, bit 0 first")


def add_word_options(parser: argparse.ArgumentParser, of: str = "") -> None:
    """The options of a file of words, apart from ``--soft-bits``, ``--lanes`` and ``--iq``."""
    add_format(parser, WORD_FORMATS)
    add_header(parser, of=of)
    parser.add_argument("--transpose", action="store_true", help="words are columns")
    parser.add_argument(
        "--offset",
        type=float,
        metavar="X",
        help="subtract X from every sample first (default: 0, or 127.5 for cu8)",
    )
    parser.add_argument(
        "--scale",
        type=_scale,
        metavar="X",
        help="multiply samples by X before rounding (default: auto, a gain for each word that is "
        "not whole numbers that fit)",
    )
    parser.add_argument("--invert", action="store_true", help="positive samples mean bit 1")
    add = parser.add_argument_group("captures").add_argument
    add("--start", type=int, metavar="S", help="the first word begins at sample S, from 0")
    add("--count", type=int, metavar="N", help="read N words at most")
    add("--samples-per-symbol", type=int, metavar="N", help="keep every N-th sample, unfiltered")
    add("--conjugate", action="store_true", help="--iq: negate Q, for an inverted spectrum")
    add("--frequency", type=float, metavar="F", help="--iq: remove F cycles a sample after that")


def levels(args: argparse.Namespace, soft_bits: int | None) -> Levels:
    return Levels(require_soft_bits(soft_bits), args.scale, args.invert, args.offset)


def words_from(args: argparse.Namespace, code: Code, path: str, **changes: Any) -> Iterator[Words]:
    """The words of a file, by the options that were parsed."""
    tuning = Tuning(args.iq, **{name: getattr(args, name) for name in TUNING})
    layout = {name: getattr(args, name) for name in (*LAYOUT, "lanes")} | changes
    return scaled_words(path, code, levels(args, args.soft_bits), tuning, args.count, **layout)


def reads(*names: str) -> list[paths.Use]:
    """The files behind arguments that may name one of MATLAB's variables, or a recording."""
    return paths.reads(*(file for name in names for file in files_behind(name)))
