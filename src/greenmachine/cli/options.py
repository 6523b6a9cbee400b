"""The arguments that several commands share, and what they stand for."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from greenmachine.codes import Code
from greenmachine.codes.hardware.layout import require_lanes
from greenmachine.codes.hardware.plan import make_plan
from greenmachine.codes.hardware.target import MEMORY_CHOICES, TARGETS
from greenmachine.codes.hqc import HqcCode, require_hqc_lanes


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


CORE_OPTIONS: dict[str, dict[str, Any]] = {
    "soft_bits": dict(type=int, metavar="W", help="bits a sample, 2 to 12 (default: hard bits)"),
    "lanes": dict(type=int, default=1, metavar="L", help="samples taken a clock (default: 1)"),
    "transform_lanes": dict(
        type=int,
        metavar="T",
        help="scores computed a clock (default: the fewest that keep up, at most L)",
    ),
    "width": dict(
        type=int, metavar="W", help="transform and peak: bits a value (default: --soft-bits)"
    ),
    "runner_up": dict(action="store_true", default=False, help="with the second-best score"),
    "false_alarm": dict(
        type=float,
        metavar="P",
        help="add `detected`, which noise alone sets with probability at most P",
    ),
    "iq": dict(
        action="store_true",
        default=False,
        help="samples are I then Q, of unknown phase; the score is I^2 + Q^2",
    ),
    "soft_output": dict(
        action="store_true", default=False, help="with each message bit's likelihood ratio"
    ),
    "wipe": dict(
        action=argparse.BooleanOptionalAction,
        help="leave nothing of a word behind (default: only for HQC, whose words are secret)",
    ),
    "attempts": dict(
        type=int,
        metavar="A",
        help="rm:2:M: decode near maximum likelihood, in A attempts (the default where k > 16)",
    ),
    "target": dict(
        choices=list(TARGETS),
        default="ice40",
        help="whose costs the layout follows (default: ice40)",
    ),
    "memory": dict(
        choices=MEMORY_CHOICES, default="auto", help="where tables and delays go (default: auto)"
    ),
}
"""Every option that shapes a core, by its keyword in Python."""

_EVERYWHERE = ("soft_bits", "lanes", "transform_lanes")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def add_core(parser: argparse.ArgumentParser, *more: str) -> None:
    """The options that every command with a core has, and ``more`` of ``CORE_OPTIONS``."""
    for option in (*_EVERYWHERE, *more):
        parser.add_argument(flag(option), **CORE_OPTIONS[option])


def core_options(args: argparse.Namespace) -> dict[str, Any]:
    """``soft_bits``, and the other options that are not at their defaults, as keywords."""
    given = {"soft_bits": args.soft_bits}
    for option, settings in CORE_OPTIONS.items():
        if getattr(args, option, settings.get("default")) != settings.get("default"):
            given[option] = getattr(args, option)
    return given


def check_lanes(args: argparse.Namespace, code: Code) -> None:
    """Refuse lanes that no core has, also where the work is done without one."""
    if isinstance(code, HqcCode):
        require_hqc_lanes(code, args.lanes)
        code = code.inner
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
