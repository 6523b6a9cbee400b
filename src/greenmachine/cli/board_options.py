"""The arguments that ``build`` and ``virtual-board`` share."""

import argparse

from greenmachine.boards.design import NOT_CARRIED, require_carried
from greenmachine.boards.frames import DEFAULT_BAUD
from greenmachine.cli import options, specs
from greenmachine.design.spec import DecoderSpec


def add_board(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument(
        "--board",
        default=default,
        metavar="NAME",
        help="a name from `boards`, or your own platform class as FILE.py:CLASS or MODULE:CLASS "
        f"(default: {default or 'the one that it was built for'})",
    )


def spec_of(args: argparse.Namespace, target: str) -> DecoderSpec:
    require_carried(vars(args))
    return specs.spec_of(args, target=target)


def add_design(parser: argparse.ArgumentParser, default_clock: str) -> None:
    """The code, the board, and all that shapes the design on it."""
    options.add_code(parser)
    add_board(parser, "icebreaker")
    specs.add_spec(parser, without=["target"], hidden=NOT_CARRIED)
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
