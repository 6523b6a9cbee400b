"""``greenmachine boards``: the boards that have a name."""

import argparse
import json

from greenmachine.boards.catalog import BOARDS, Board
from greenmachine.cli import options, paths

_ROW = "{:14}{:21}{:10}{:<7}{:<12}{}"


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return paths.prints(args)


def _line(board: Board, as_json: bool) -> str:
    device = board.device
    if as_json:
        names = {"name": board.name, "title": board.title, "device": device.name}
        sizes = {"logic_cells": device.logic_cells, "brams": device.brams}
        return json.dumps({**names, **sizes, "uart": board.has_uart})
    runs = "self-test and serial link" if board.has_uart else "self-test alone"
    return _ROW.format(board.name, board.title, device.name, device.logic_cells, device.brams, runs)


def run(args: argparse.Namespace) -> int:
    with paths.output(args.output) as out:
        if not args.json:
            print(_ROW.format("name", "board", "device", "cells", "block RAMs", "runs"), file=out)
        for board in BOARDS.values():
            print(_line(board, args.json), file=out)
    return 0
