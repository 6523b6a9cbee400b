"""Decoding by blocks, beside the transform at about its best for each code."""

from benchmarks.hardware import FIGURES, Row, figures, measure
from benchmarks.tables import Rows, table

_DESIGNS = (
    Row("golay24", transform_lanes=32),
    Row("golay24", method="blocks"),
    Row("golay24", lanes=4, method="blocks"),
    Row("lte-pucch:13", transform_lanes=32),
    Row("lte-pucch:13", lanes=4, method="blocks"),
    Row("nr:11", lanes=32),
    Row("nr:11", lanes=4, method="blocks"),
)


@table("blocks")
def block_rows() -> Rows:
    yield "decoder", "lanes", "transform lanes", *FIGURES, "latency"
    for design in _DESIGNS:
        core = design.decoder()
        what = design.title, design.lanes, core.transform_lanes
        yield *what, *figures(measure(design)), core.latency
