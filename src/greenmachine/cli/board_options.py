"""The arguments that ``build`` and ``virtual-board`` share."""

import argparse
from typing import Any

from greenmachine.boards.frames import DEFAULT_BAUD
from greenmachine.cli import options
from greenmachine.codes import InputError

_NOT_CARRIED = ("iq", "soft_output", "false_alarm", "runner_up")


def add_board(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument(
        "--board",
        default=default,
        metavar="NAME",
        help="a name from `boards`, or your own platform class as FILE.py:CLASS or MODULE:CLASS "
        f"(default: {default or 'the one that it was built for'})",
    )


def add_design(parser: argparse.ArgumentParser, default_clock: str) -> None:
    """The code, the board, and all that shapes the design on it."""
    options.add_code(parser)
    add_board(parser, "icebreaker")
    options.add_core(parser, "attempts", "wipe")
    for option in _NOT_CARRIED:  # Taken only so that the refusal can say why.
        settings: dict[str, Any] = options.CORE_OPTIONS[option] | {"help": argparse.SUPPRESS}
        parser.add_argument(options.flag(option), **settings)
    parser.add_argument(
        "--clock",
        type=options.positive_number,
        metavar="MHZ",
        help=f"the cores' clock (default: {default_clock})",
    )
    parser.add_argument(
        "--baud",
        type=options.whole_number(1200, 12_000_000),
        default=DEFAULT_BAUD,
        metavar="B",
        help=f"the UART's rate; hosts name any other as --port P@B (default: {DEFAULT_BAUD})",
    )
    parser.add_argument(
        "--no-tester", dest="tester", action="store_false", help="leave the error-rate tester out"
    )


def decoder_options(args: argparse.Namespace) -> dict[str, Any]:
    """The decoder's options, or a refusal of one that the link cannot carry."""
    given = options.core_options(args)
    for option in (option for option in _NOT_CARRIED if option in given):
        raise InputError(
            f"the link to a board cannot carry {options.flag(option)}: its frames hold real "
            "samples, and a message with its score and `ambiguous`; `verilog` exports such a core"
        )
    return given
