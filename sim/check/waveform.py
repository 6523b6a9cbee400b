"""A check's waveform, and the GTKWave view beside it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from amaranth import Shape
from vcd.gtkw import GTKWSave

from greenmachine.files.ownership import MARK, require_ours
from greenmachine.files.writing import Name, replacing, text_file


def view_of(vcd: Name) -> Path:
    path = Path(vcd)
    return path.with_suffix(".gtkw") if path.suffix == ".vcd" else Path(f"{path}.gtkw")


@contextmanager
def recording(vcd: Name) -> Iterator[tuple[Path, dict[str, Shape]]]:
    """A draft that becomes ``vcd`` once it is whole, and the signals that its view is to show."""
    shown: dict[str, Shape] = {}
    require_ours(view_of(vcd))
    with replacing(vcd) as draft:
        yield draft, shown
        _write_view(vcd, shown)


def _write_view(vcd: Name, shown: Mapping[str, Shape]) -> None:
    with text_file(view_of(vcd)) as file:
        save = GTKWSave(file)
        save.comment(MARK)
        save.dumpfile(os.fspath(vcd))
        for name, shape in shown.items():
            bits = f"[{shape.width - 1}:0]" if shape.width > 1 else ""
            radix = "signed" if shape.signed else "dec"
            save.trace(name + bits, datafmt="ascii" if name.endswith(".run") else radix)
