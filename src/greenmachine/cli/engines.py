"""Choosing an engine. Each is imported only when it is chosen."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from greenmachine.cli.options import check_lanes, core_options
from greenmachine.codes import Code, InputError

if TYPE_CHECKING:
    from greenmachine.sim.engine import Engine


def add_engine(parser: argparse.ArgumentParser, default: str = "model") -> None:
    """``--engine`` and ``--port``. The parser needs ``options.add_core`` too."""
    parser.add_argument(
        "--engine",
        choices=["model", "rtl", "compiled", "board"],
        default=default,
        help="the golden model, the hardware in Amaranth's simulator, the hardware compiled to "
        f"C++, or a board (default: {default})",
    )
    parser.add_argument("--port", metavar="P", help="the board's serial port")


def check_engine(args: argparse.Namespace) -> None:
    """Refuse a board without a port, and a port without a board."""
    if args.engine == "board" and not args.port:
        raise InputError("--engine board needs --port P, the board's serial port")
    if args.engine != "board" and args.port:
        raise InputError("--port is for a board; give --engine board too")


@contextmanager
def open_engine(args: argparse.Namespace, code: Code) -> Iterator["Engine"]:
    """The engine that the arguments ask for."""
    check_engine(args)
    check_lanes(args, code)
    if args.engine == "model":
        from greenmachine.sim.engine import ModelEngine

        yield ModelEngine(code, soft_bits=args.soft_bits)
    elif args.engine == "board":
        from greenmachine.boards.host import BoardEngine

        with BoardEngine(code, soft_bits=args.soft_bits, port=args.port) as board:
            yield board
    else:
        from greenmachine.sim.hardware import HardwareEngine

        yield HardwareEngine(code, simulator=args.engine, **core_options(args))
