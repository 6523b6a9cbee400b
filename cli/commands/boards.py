"""``greenmachine boards``: the boards that have a name."""

import argparse
import json

from greenmachine.boards.catalog import BOARDS

from .. import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if not args.json:
        print(f"{'name':12}{'board':21}{'device':8}{'cells':7}{'block RAMs':12}runs")
    for board in BOARDS.values():
        device = board.device
        if args.json:
            names = {"name": board.name, "title": board.title, "device": device.name}
            sizes = {"logic_cells": device.logic_cells, "brams": device.brams}
            print(json.dumps({**names, **sizes, "uart": board.has_uart}))
        else:
            runs = "self-test and serial link" if board.has_uart else "self-test alone"
            print(
                f"{board.name:12}{board.title:21}{device.name:8}{device.logic_cells:<7}"
                f"{device.brams:<12}{runs}"
            )
    return 0
