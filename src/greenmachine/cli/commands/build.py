"""``greenmachine build``: a bitstream for a board."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from greenmachine.boards.build import build, outputs, unrecorded_build
from greenmachine.boards.catalog import find_board
from greenmachine.boards.program import program
from greenmachine.cli import board_options, options, paths


def configure(parser: argparse.ArgumentParser) -> None:
    board_options.add_design(parser, "near what the design reaches")
    parser.add_argument(
        "-o", "--output", default="build", metavar="DIR", help="for the bitstream (default: build)"
    )
    parser.add_argument(
        "--verify",
        action="store_true",
        help="simulate the result at its pins; needs iverilog, and fpga-icestorm for an iCE40",
    )
    parser.add_argument("--program", action="store_true", help="then load it into the board")
    options.add_json(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    args.board = find_board(args.board)  # Once only: it may run the user's file.
    earlier = unrecorded_build(args.output)
    names = [name for name in outputs(args.board) if name not in earlier]
    folder = paths.writes_into("-o", args.output, names)
    return [*paths.reads_code(args.code), *folder, *paths.standard_output()]


def run(args: argparse.Namespace) -> int:
    spec, board = board_options.spec_of(args, args.board.device.target), args.board
    built = build(
        spec,
        board,
        args.output,
        clock_mhz=args.clock,
        baud=args.baud,
        tester=args.tester,
        verify=args.verify,
    )
    bitstream, device = Path(args.output, board.device.bitstream), board.device
    if args.json:
        print(json.dumps({**asdict(built), "bitstream": str(bitstream)}), flush=True)
    else:
        samples = f"{built.soft_bits}-bit samples" if built.soft_bits else "hard bits"
        rows = {
            "bitstream": f"{bitstream}: {built.code}, {samples}, for the {board.title}",
            "logic cells": f"{built.logic_cells} of {device.logic_cells}",
            "block RAMs": f"{built.brams} of {device.brams}",
            "clock": f"{built.clock_mhz:g} MHz; the design reaches {built.fmax_mhz:.1f} MHz",
            "codewords per second": f"{built.words_per_second:,}",
            "serial link": f"{built.baud} baud" if built.baud else "none; the self-test alone",
            "error-rate tester": "included" if built.tester else "left out",
        }
        if checked := built.verified:
            rows["in simulation"] = "passes its self-test" + (
                f", and encodes {checked.encoded} and decodes {checked.decoded} words as the "
                f"model does, at {checked.bit_time_ns:g} ns a bit"
                if built.baud
                else ""
            )
        print("\n".join(f"{name:22}{value}" for name, value in rows.items()), flush=True)
    if args.program:
        program(bitstream, board)
    return 0
