"""The arguments that several commands share, and what they stand for."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from greenmachine.codes import Code
from greenmachine.codes.hardware.layout import require_lanes
from greenmachine.codes.hardware.plan import make_plan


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
