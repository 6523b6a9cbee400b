"""A core's measured size and speed, as lines of text or as a record."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from greenmachine.flow.asic import AsicReport
from greenmachine.flow.report import Report
from greenmachine.rtl.core import Core


def as_record(found: Report, core: Core) -> dict[str, Any]:
    return asdict(found) | {
        "latency": core.latency,
        "max_latency": core.max_latency,
        "transform_lanes": getattr(core, "transform_lanes", None),
        "words_per_second": found.fmax_mhz and round(found.words_per_second),
        "words_per_second_per_cell": found.fmax_mhz and round(found.words_per_second_per_cell, 1),
    }


def as_lines(found: Report, core: Core, *, final: bool = True) -> list[str]:
    """The lines of a report that is not ``final`` are the first of those to come."""
    rows = [*_size(found, core), ("clocks a word", found.clocks_per_word)]
    rows.append(("latency", f"{core.latency} clocks"))
    rows += [(f"seed {at + 1}", f"{mhz:.1f} MHz") for at, mhz in enumerate(found.seeds_mhz)]
    return [f"{label:18}{value}" for label, value in (*rows, *(_speed(found) if final else ()))]


def _size(found: Report, core: Core) -> Iterator[tuple[str, object]]:
    if isinstance(found, AsicReport):
        yield "area", f"{found.area:,.0f} in the library's unit, usually square micrometres"
        yield from (("cells", found.logic_cells), ("flip-flops", found.flip_flops))
        return
    yield "logic cells", found.logic_cells
    if core.target != "ice40":  # Only an iCE40's cells are packed units.
        yield from (("LUTs", found.luts), ("flip-flops", found.flip_flops))
    yield "block RAMs", found.brams
    if found.multipliers:
        yield "multipliers", found.multipliers


def _speed(found: Report) -> Iterator[tuple[str, object]]:
    asic = isinstance(found, AsicReport)
    if not found.fmax_mhz:
        why = "OpenSTA (sta) is not on the PATH" if asic else "nothing was placed"
        yield "clock", f"unknown: {why}"
        return
    how = "before layout, with no wires" if asic else "the median of the seeds"
    yield "clock", f"{found.fmax_mhz:.1f} MHz ({how})"
    yield "words/s", f"{found.words_per_second:,.0f}"
    if not asic:
        yield "words/s per cell", f"{found.words_per_second_per_cell:,.0f}"
