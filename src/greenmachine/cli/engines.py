"""Choosing an engine. Each is imported only when it is chosen."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from greenmachine.codes import InputError
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.engines import ENGINES as SIMULATED, Engine, make_engine

ENGINES = {**SIMULATED, "board": "a board"}


def add_engine(parser: argparse.ArgumentParser, default: str = "model") -> None:
    """``--engine`` and ``--port``."""
    *first, last = ENGINES.values()
    parser.add_argument(
        "--engine",
        choices=list(ENGINES),
        default=default,
        help=f"{', '.join(first)}, or {last} (default: {default})",
    )
    parser.add_argument("--port", metavar="P", help="the board's serial port")


def check_engine(args: argparse.Namespace) -> None:
    """Refuse a board without a port, and a port without a board."""
    if args.engine == "board" and not args.port:
        raise InputError("--engine board needs --port P, the board's serial port")
    if args.engine != "board" and args.port:
        raise InputError("--port is for a board; give --engine board too")


@contextmanager
def open_engine(args: argparse.Namespace, spec: DecoderSpec) -> Iterator[Engine]:
    """The engine that the arguments ask for. A board has the lanes and method of its build."""
    check_engine(args)
    if args.engine != "board":
        yield make_engine(args.engine, spec)
        return
    from greenmachine.boards.design import require_carried
    from greenmachine.boards.host import BoardEngine

    if spec.core != "decoder":
        raise InputError(f"the link to a board cannot carry the words of --core {spec.core}")
    require_carried(spec.options)
    with BoardEngine(spec.code, soft_bits=spec.samples.soft_bits, port=args.port) as engine:
        yield engine
