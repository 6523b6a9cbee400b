"""One line of text: its comment, its separator and its cells."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.files.source import Source, quote

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

UNKNOWN = re.compile(r"[0-9a-f_]*[xz][0-9a-fxz_]*|[01]*u[01u]*", re.I)
"""A number with undefined digits, as a Verilog or VHDL simulator prints it."""

_TYPOGRAPHY = str.maketrans("−–‐‑{}“”‘’", "----[]\"\"''", "\u200b\x1a")
SHEET_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|#+[,;\t]"
_COMMENT = re.compile(rf"(?<!#)#(?!{SHEET_ERROR})|//|(?<!\d)%|^\s*(?:```|--\s)")
_C_COMMENT = re.compile(r"/\*.*?\*/")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# What stands around the brackets: `int g[3][7] =`, `G := `, `Matrix(GF(2), `, `, dtype=int8)`.
_DECLARATION = re.compile(r"^[A-Za-z_][\w\s:<>,*.\[\]]{0,200}=\s*(?=\[|[\w.]+\(.*\[)")
_CALL = re.compile(r"^[A-Za-z_][\w.]*\((?:GF\(2\),\s*(?:\d+,\s*){0,2})?(?=\[)")
_CALL_START = re.compile(r"^(?:[\w\s]{1,200}=\s*)?[A-Za-z_][\w.]{0,200}\($")
_CALL_END = re.compile(r"""(?:^|(?<=\])|,)(?:,?\s*dtype\s*=\s*[\w."']+,?\)*|,?\)+);?$""")
_VALUE = re.compile(
    rf"\(?[-+]?\.?\d|(?:[-+]?(?:nan|inf|infinity|n/?a|null|none)|#+(?:{SHEET_ERROR})?)$", re.I
)
_DATE_OR_TIME = re.compile(
    r"\d+:\d\d|\d{4}[-/.]\d\d?[-/.]\d|(?:\d\d?[-/.]){2}(?:\d\d){1,2}(?![\d.])"
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def is_date(cell: str) -> bool:
    return bool(_DATE_OR_TIME.match(cell))


def is_value(cell: str) -> bool:
    """Whether a cell begins like a number, or is what programs write for a missing one."""
    return bool(_VALUE.match(cell)) and not is_date(cell)


def clean(line: str) -> str:
    """The line in ASCII's spelling, with square brackets, and with no comment or declaration."""
    if not line.isascii() or "{" in line or "}" in line or "\x1a" in line:
        line = unicodedata.normalize("NFKC", line).translate(_TYPOGRAPHY)
    if "\x1b" in line:
        line = _COLOUR.sub("", line)
    if any(mark in line for mark in ("#", "/", "%", "`", "--")):
        line = _COMMENT.split(_C_COMMENT.sub(" ", line), maxsplit=1)[0]
    line = line.strip()
    if "=" in line or "(" in line or ")" in line:
        line = _CALL.sub("", _DECLARATION.sub("", _CALL_START.sub("", line)))
        line = _CALL_END.sub("", line)
        line = re.sub(r"^\((?=[^()]*[\s,])([^()]*)\)", r"[\1]", line)
    return line


def separator_of(line: str) -> str | None:
    """A comma comes last, since beside the others it is a decimal comma. ``None`` is any space."""
    line = line.rstrip(",; \t")
    if ";" in line:
        return ";"
    if "\t" in line and not re.search(r",\s", line):
        return "\t"
    return "," if "," in line else None


def split(line: str, separator: str | None = None) -> list[str]:
    """The cells of a clean line, without their quotes and without empty ones at the end."""
    line = line.replace("'", "").rstrip(",; \t")
    if separator is None and (separator := separator_of(line)) == "\t":
        line = re.sub(r"\t[\t ]+", "\t", line)  # Tabs that line columns up.
    if separator is None:
        return line.replace('"', "").split()
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def load_numbers(
    lines: list[str],
    separator: str | None = None,
    converters: dict[Any, Callable[[str], int]] | None = None,
) -> NDArray | None:
    """The quick way: the lines as an array, if NumPy finds equal rows of numbers in them."""
    sample = next((line for line in lines if line.strip()), None)
    if sample is None:
        return None
    delimiter = separator or separator_of(sample)
    for dtype in (np.int32, np.float64):
        try:
            with warnings.catch_warnings():
                # Before 2.3, NumPy cuts a fraction down to an integer, and only warns.
                warnings.simplefilter("error", DeprecationWarning)
                return np.loadtxt(
                    lines, dtype, delimiter=delimiter, comments=None, ndmin=2, converters=converters
                )
        except (ValueError, OverflowError):
            continue
    return None


def is_imaginary(cell: str) -> bool:
    """Whether a cell ends as Python's and MATLAB's complex numbers do."""
    return bool(re.search(r"[\d.][ij]\)?$", cell))


def complex_parts(cell: str) -> list[str]:
    """I and Q of a cell such as ``1-2j``. What is no number stands for both, to be refused."""
    try:
        value = complex(re.sub(r"i(?=\)?$)", "j", cell).replace("_", "?"))
    except ValueError:
        return [cell, cell]
    return [repr(value.real), repr(value.imag)]


def load_complex(lines: list[str]) -> NDArray | None:
    """The quick way for rows of complex numbers, as I then Q."""
    lines = [line.replace("i", "j") for line in lines if line.strip()]
    with suppress(ValueError, IndexError):
        return np.loadtxt(lines, complex, None, separator_of(lines[0]), ndmin=2).view(np.float64)
    return None


class DecimalCommas:
    """Makes points of a file's decimal commas, once one is seen that cannot mark thousands."""

    def __init__(self, source: Source) -> None:
        self.seen = False
        self._source = source

    def to_points(self, rows: list[Row]) -> list[Row]:
        commas = [
            (number, cells, place)
            for number, cells in rows
            if "," in "".join(cells)
            for place, cell in enumerate(cells)
            if _DECIMAL_COMMA.fullmatch(cell)
        ]
        if commas and not self.seen:
            if all(_THOUSANDS.fullmatch(cells[place]) for _, cells, place in commas):
                number, cells, place = commas[0]
                raise self._source.error(
                    number,
                    f"the comma in {quote(cells[place])} may mark a fraction or thousands; "
                    "write a decimal point, or no mark",
                )
            self.seen = True
        for _, cells, place in commas:
            cells[place] = cells[place].replace(",", ".")
        return rows
