"""The arguments that say how a file of words or of messages is read."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli import paths
from greenmachine.cli.options import positive_number
from greenmachine.codes import Code
from greenmachine.files.code_names import split_variable
from greenmachine.files.formats import WORD_FORMATS
from greenmachine.files.recordings import recording_files
from greenmachine.files.words import Scale, read_words

_WORD_OPTIONS = (
    *("soft_bits", "format", "scale", "invert", "offset", "transpose", "header", "lanes"),
    *("iq", "start", "count"),
)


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
        help="subtract X from every sample first (default: 0, or 128 for cu8)",
    )
    parser.add_argument(
        "--scale",
        type=_scale,
        metavar="X",
        help="multiply samples by X before rounding, or auto (default: auto for fractions)",
    )
    parser.add_argument("--invert", action="store_true", help="positive samples mean bit 1")
    parser.add_argument(
        "--start", type=int, metavar="S", help="--iq: the first word begins at sample S, from 0"
    )
    parser.add_argument("--count", type=int, metavar="N", help="--iq: read N words at most")


def words_from(
    args: argparse.Namespace, code: Code, path: str, **changes: Any
) -> Iterator[NDArray[np.int16]]:
    """``read_words`` with the options that were parsed."""
    return read_words(path, code, **{name: getattr(args, name) for name in _WORD_OPTIONS} | changes)


def reads(*names: str) -> list[paths.Use]:
    """The files behind arguments that may name one of MATLAB's variables, or a recording."""
    files = [split_variable(name)[0] for name in names]
    return paths.reads(*files, *(other for file in files for other in recording_files(file)))
