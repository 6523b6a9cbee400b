"""The README's table: a few of the rows that were measured for the manual."""

from benchmarks.tables import Rows, read, table

# The table that a row comes from, and its decoder, samples and lanes. All are on the HX8K.
_ROWS = (
    ("decoders", "`mariner9`", "4-bit", "1"),
    ("decoders", "`mariner9`", "4-bit", "32"),
    ("decoders", "`dvbs2-pls`", "4-bit", "1"),
    ("decoders", "`hqc-128`", "hard", "8"),
    ("decoders", "`nr:11`", "4-bit", "32"),
)
_KEY = ("decoder", "samples", "lanes")
_SHOWN = (*_KEY, "cells", "block RAMs", "MHz")


@table("headline", derived=True)
def headline_rows() -> Rows:
    yield *_SHOWN, "million codewords/s"
    for source, *key in _ROWS:
        (row,) = (
            row for row in read(source) if [row[k] for k in _KEY] == key and row["device"] == "HX8K"
        )
        millions = float(row["MHz"]) / int(row["clocks a word"].replace(",", ""))
        yield *(row[column] for column in _SHOWN), f"{millions:.1f}"
