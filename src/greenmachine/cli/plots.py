"""``--plot``, for every command that draws."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from greenmachine.cli import paths
from greenmachine.codes import InputError
from greenmachine.files.writing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def add_plot(parser: argparse._ActionsContainer, what: str) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", help=f"draw {what} into a .png, .svg or .pdf file"
    )


def writes(name: str | None) -> list[paths.Use]:
    uses = paths.writes("--plot", name, *_FORMATS)
    if name is not None and paths.format_of(name) not in _FORMATS:
        raise InputError("--plot needs a name that ends in .png, .svg, .pdf")
    return uses


def save(figure: "Figure", name: str) -> None:
    with replacing(name) as draft:
        figure.savefig(draft, format=Path(name).suffix[1:].lower(), dpi=130)
