"""The files that a command reads and writes."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import TextIO

from greenmachine.codes import InputError
from greenmachine.files.code_names import matrix_file
from greenmachine.files.writing import replacing

# The names under which the commands keep what they read and what they write.
_CODES = ("code", "subject")
_INPUTS = ("file", "results", "image")
_OUTPUTS = ("output", "plot", "vcd")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="(default: standard output)")


def protect_inputs(args: argparse.Namespace) -> None:
    """Refuse an output that would take the place of a file that the command reads."""

    def given(names: tuple[str, ...]) -> list[str]:
        return [value for name in names if (value := getattr(args, name, None)) not in (None, "-")]

    codes = [*given(_CODES), *getattr(args, "codes", ())]
    inputs = [*given(_INPUTS), *filter(None, map(matrix_file, codes))]
    for source, target in product(inputs, given(_OUTPUTS)):
        if os.path.isfile(source) and os.path.isfile(target) and os.path.samefile(source, target):
            raise InputError(f"the output would replace {source}, which is read; name another file")


@contextmanager
def output(path: str | None) -> Iterator[TextIO]:
    """Standard output, or a file that appears only once it is complete."""
    if path is None or path == "-":
        yield sys.stdout
    else:
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
            yield file
