"""A table for each FPGA family, with each decoder made for that family's target."""

from collections.abc import Iterator

from benchmarks.hardware import FIGURES, Row, figures, measure
from benchmarks.tables import Rows, table

_WHAT = ("decoder", "samples", "lanes")


def _what(design: Row) -> tuple[object, ...]:
    return design.title, design.samples, design.lanes


def _placed(*designs: Row) -> Rows:
    yield *_WHAT, *FIGURES
    for design in designs:
        yield *_what(design), *figures(measure(design))


def _usual(device: str) -> Iterator[Row]:
    yield Row("mariner9", device=device)
    yield Row("hqc-1", None, 8, device)


@table("ice40")
def ice40_rows() -> Rows:
    return _placed(Row("mariner9"), Row("mariner9", memory="none"))


@table("ecp5")
def ecp5_rows() -> Rows:
    return _placed(*_usual("ecp5-25k"), Row("mariner9", 4, 32, "ecp5-25k"))


@table("gowin")
def gowin_rows() -> Rows:
    return _placed(*_usual("gw1nr-9"))


@table("gw2a")
def gw2a_rows() -> Rows:
    return _placed(*_usual("gw2a-18"))


@table("xilinx")
def xilinx_rows() -> Rows:
    yield *_WHAT, "LUTs", "flip-flops", "block RAMs", "clocks a word"
    for design in (*_usual("xc7"), Row("hqc-1:full", None, 8, "xc7"), Row("rm:10", device="xc7")):
        found = measure(design)
        yield *_what(design), found.luts, found.flip_flops, found.brams, found.clocks_per_word
