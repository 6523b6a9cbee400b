"""The arguments that several commands share, and what they stand for."""

import argparse
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any, TextIO

from greenmachine.codes import Code, InputError, dual, parse_code
from greenmachine.codes.catalog import CATALOG
from greenmachine.codes.layout import require_lanes
from greenmachine.codes.plan import make_plan
from greenmachine.flow.files import replacing

# The names under which the commands keep what they read and what they write.
_CODES = ("code", "subject")
_INPUTS = ("file", "results", "image")
_OUTPUTS = ("output", "plot", "vcd")


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """An argparse type for a whole number from ``low`` to ``high``."""

    def parse(text: str) -> int:
        try:
            if low <= (value := int(text)) <= high:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")

    return parse


def positive_number(text: str) -> float:
    """An argparse type for a finite number above zero."""
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def add_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help="a name from `codes`, or a matrix file")


def _matrix_file(name: str) -> str | None:
    """The file that a CODE argument names, if any. A name in the catalog wins over a file's."""
    head, colon, rest = name.partition(":")
    head = head.strip().lower()
    if head == "dual" and rest:
        return _matrix_file(rest)
    if head == "parity-check" and colon:
        return rest
    is_path = os.path.exists(name) or (not colon and any(mark in name for mark in "./\\"))
    return name if is_path and head not in CATALOG else None


def load_code(name: str) -> Code:
    """The code that a CODE argument stands for."""
    head, _, rest = name.partition(":")
    if head.strip().lower() == "dual" and rest:
        return dual(load_code(rest))
    path = _matrix_file(name)
    if path is None:
        return parse_code(name)
    if not os.path.exists(path):
        raise InputError(f"no matrix file {path!r}; `greenmachine codes` lists the named codes")

    from .read_matrix import read_code  # It brings NumPy in, which a named code does without.

    return read_code(path, parity_check=path != name)


def add_core(parser: argparse.ArgumentParser) -> None:
    """The options that shape a core."""
    parser.add_argument(
        "--soft-bits", type=int, metavar="W", help="bits a sample, 2 to 12 (default: hard bits)"
    )
    parser.add_argument(
        "--lanes", type=int, default=1, metavar="L", help="samples taken a clock (default: 1)"
    )
    parser.add_argument(
        "--transform-lanes",
        type=int,
        metavar="T",
        help="scores computed a clock (default: the fewest that keep up, at most L)",
    )


def core_options(args: argparse.Namespace) -> dict[str, Any]:
    """What ``add_core`` parsed, as keywords for ``Decoder`` and everything that makes one."""
    return {name: getattr(args, name) for name in ("soft_bits", "lanes", "transform_lanes")}


def check_lanes(args: argparse.Namespace, code: Code) -> None:
    """Refuse lanes that no core has, also where the work is done without one."""
    require_lanes(args.lanes, code.n)
    if args.transform_lanes is not None:
        scores = make_plan(code).scores
        require_lanes(args.transform_lanes, scores, f"transform lanes for {code.name}")


def add_seed(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--seed", type=whole_number(0, 2**63 - 1), default=0, metavar="S", help="(default: 0)"
    )


def add_timeout(parser: argparse.ArgumentParser, default: int, what: str) -> None:
    parser.add_argument(
        "--timeout",
        type=whole_number(1, 10**6),
        default=default,
        metavar="SECONDS",
        help=f"{what} (default: {default})",
    )


def add_json(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="write JSON")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="(default: standard output)")


def protect_inputs(args: argparse.Namespace) -> None:
    """Refuse an output that would take the place of a file that the command reads."""

    def given(names: tuple[str, ...]) -> list[str]:
        return [value for name in names if (value := getattr(args, name, None)) not in (None, "-")]

    codes = [*given(_CODES), *getattr(args, "codes", ())]
    inputs = [*given(_INPUTS), *filter(None, map(_matrix_file, codes))]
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
