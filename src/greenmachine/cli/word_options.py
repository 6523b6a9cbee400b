"""The arguments that say how a file of words is read."""

import argparse
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli.options import positive_number
from greenmachine.codes import Code
from greenmachine.files.arrays import RAW_TYPES
from greenmachine.files.words import read_words


def add_word_options(parser: argparse.ArgumentParser) -> None:
    """The options of a file of words, apart from ``--soft-bits``."""
    parser.add_argument(
        "--format",
        choices=["text", "npy", *RAW_TYPES],
        help="(default: by the file's contents, or its ending for .f32 and .s8)",
    )
    parser.add_argument(
        "--scale",
        type=positive_number,
        metavar="X",
        help="multiply samples by X before rounding (default: chosen if there are fractions)",
    )
    parser.add_argument("--invert", action="store_true", help="positive samples mean bit 1")


def words_from(args: argparse.Namespace, code: Code, path: str) -> Iterator[NDArray[np.int16]]:
    """``read_words`` with what ``add_word_options`` and ``--soft-bits`` parsed."""
    options = {name: getattr(args, name) for name in ("soft_bits", "format", "scale", "invert")}
    return read_words(path, code, **options)
