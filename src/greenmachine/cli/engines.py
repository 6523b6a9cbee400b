"""Choosing an engine. Each is imported only when it is chosen."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from greenmachine.cli.options import check_lanes, core_options
from greenmachine.codes import Code, InputError
from greenmachine.sim.engine import ENGINES, Engine, EngineKind, make_engine, model_options


def _board(code: Code, *, port: str, soft_bits: int | None = None, **options: Any) -> Engine:
    from greenmachine.boards.host import BoardEngine

    for name, value in model_options(options).items():
        if value and name != "attempts":  # Like the lanes, those are whatever was built.
            raise InputError(f"the link to a board cannot carry --{name.replace('_', '-')}")
    return BoardEngine(code, soft_bits=soft_bits, port=port)


ENGINES["board"] = EngineKind("a board", _board, needs_port=True)


def add_engine(parser: argparse.ArgumentParser, default: str = "model") -> None:
    """``--engine`` and ``--port``. The parser needs ``options.add_core`` too."""
    *first, last = (kind.summary for kind in ENGINES.values())
    parser.add_argument(
        "--engine",
        choices=list(ENGINES),
        default=default,
        help=f"{', '.join(first)}, or {last} (default: {default})",
    )
    parser.add_argument("--port", metavar="P", help="the board's serial port")


def check_engine(args: argparse.Namespace) -> None:
    """Refuse a board without a port, and a port without a board."""
    needs_port = ENGINES[args.engine].needs_port
    if needs_port and not args.port:
        raise InputError(f"--engine {args.engine} needs --port P, the board's serial port")
    if args.port and not needs_port:
        raise InputError("--port is for a board; give --engine board too")


@contextmanager
def open_engine(args: argparse.Namespace, code: Code) -> Iterator[Engine]:
    """The engine that the arguments ask for."""
    check_engine(args)
    check_lanes(args, code)
    kind = ENGINES[args.engine]
    if kind.needs_port:
        with cast(Any, kind.make(code, port=args.port, **core_options(args))) as engine:
            yield engine
    else:
        yield make_engine(args.engine, code, **core_options(args))
