"""``greenmachine program``: load a bitstream into a board."""

import argparse
import logging

from greenmachine.boards.program import program
from greenmachine.cli import board_options, paths

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bitstream",
        nargs="?",
        default="build",
        metavar="DIR",
        help="the folder that `build` wrote, or a bitstream (default: build)",
    )
    board_options.add_board(parser, None)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return paths.reads(args.bitstream)


def run(args: argparse.Namespace) -> int:
    board = program(args.bitstream, args.board)
    _log.info("programmed the %s; its LEDs show the self-test's result", board.title)
    return 0
