"""The README's table, from the rows that were placed with nine seeds."""

from benchmarks.tables import Rows, read, table

_SHOWN = ("decoder", "samples", "lanes", "cells", "block RAMs")


@table("headline", derived=True)
def headline_rows() -> Rows:
    yield *_SHOWN, "MHz", "million codewords/s"
    for row in read("seeds"):
        millions = float(row["median, MHz"]) / int(row["clocks a word"])
        yield *(row[column] for column in _SHOWN), row["median, MHz"], f"{millions:.1f}"
