"""Choosing a kind of core, for the commands that take any."""

import argparse

from greenmachine.cli import options
from greenmachine.rtl.catalog import CORES


def add_any_core(parser: argparse.ArgumentParser, *, without: tuple[str, ...] = ()) -> None:
    """``--core``, and every option that some core has."""
    parser.add_argument("--core", choices=CORES, default="decoder", help="(default: decoder)")
    for option, settings in options.CORE_OPTIONS.items():
        if option not in without:
            parser.add_argument(options.flag(option), **settings)
