"""``greenmachine virtual-board``: a simulated board behind a pseudo-terminal."""

import argparse
import logging
from contextlib import suppress

from greenmachine.boards.catalog import find_board
from greenmachine.boards.clock import usable_clocks
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.virtual import VirtualBoard, pseudo_terminal
from greenmachine.cli import board_options, paths
from greenmachine.codes import CheckFailed
from greenmachine.flow.size import require_feasible

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    board_options.add_design(parser, "the lowest, which is the quickest to simulate")


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [*paths.reads_code(args.code), *paths.standard_output()]


def run(args: argparse.Namespace) -> int:
    board = find_board(args.board)
    design = BoardDesign(board_options.spec_of(args, board.device.target), args.tester)
    require_feasible(design.decoder(), "compiled")
    baud = args.baud if board.has_uart else None
    virtual = VirtualBoard(design, usable_clocks(board, baud, args.clock)[0], baud)
    if not virtual.passed:
        raise CheckFailed(f"the simulated {board.title} failed its self-test")
    if baud is None:
        print(f"the simulated {board.title} passed its self-test; it has no UART to connect to")
        return 0
    with pseudo_terminal() as (terminal, path), suppress(KeyboardInterrupt):
        print(path, flush=True)
        _log.info(
            "the simulated %s passed its self-test. Use --engine board --port %s; Ctrl-C ends it",
            board.title,
            path,
        )
        virtual.serve(terminal)
    return 0
