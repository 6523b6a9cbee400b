"""The rows of a matrix file, in any format."""

import logging
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from greenmachine.codes import InputError
from greenmachine.codes.code import MAX_DIMENSION, MAX_LENGTH
from greenmachine.files.binary import matlab
from greenmachine.files.binary.arrays import is_npy, open_array
from greenmachine.files.source import MatrixFile, Source, quote
from greenmachine.files.text import records
from greenmachine.files.text.cells import UNKNOWN, Row
from greenmachine.files.text.columns import INDEX_NAMES, Wanted, series
from greenmachine.files.text.table import open_rows

_log = logging.getLogger(__name__)

Place = tuple[str, list[str]]
"""Where a row stands, such as ``line 3``, and its entries."""

_MAX_ENTRIES = MAX_DIMENSION * MAX_LENGTH
_ENTRIES = {0: "0", 1: "1", -1: "-1"}


def matrix_rows(source: Source, file: MatrixFile) -> list[Place]:
    """Each row's entries as text, without the columns that label the rows."""
    if is_npy(source) or matlab.is_mat(source):
        return _limited(source, _array_rows(source, file))
    if records.is_records(source):
        return _limited(source, _json_rows(source))
    wanted = Wanted("matrix", None, largest=1, flag=None)
    table = open_rows(source, wanted, _signs_as_numbers if file.kind == "signs" else _dots_as_zeros)
    rows: Iterator[Row] = chain.from_iterable(table.rows(*block) for block in table.blocks)
    found = _limited(source, ((f"line {line}", cells) for line, cells in rows))
    return _without_labels(source, table.header, _without_size(source, found))


def _limited(source: Source, rows: Iterator[Place]) -> list[Place]:
    found, entries = [], 0
    for place, cells in rows:
        found.append((place, cells))
        entries += sum(map(len, cells))
        if len(found) > MAX_LENGTH or entries > 4 * _MAX_ENTRIES:
            limit = f"{MAX_DIMENSION} by {MAX_LENGTH}"
            raise InputError(f"{source.name}, {place}: a matrix is at most {limit}")
    if not found:
        raise InputError(f"{source.name} holds no matrix")
    return found


def _dots_as_zeros(line: str) -> str:
    """GAP shows a 0 as a dot."""
    return re.sub(r"(?<!\S)\.(?!\S)", "0", line) if not line.strip(" .1") else line


def _signs_as_numbers(line: str) -> str:
    signs = "".join(line.replace("−", "-").partition("#")[0].split()).replace(",", "")
    return " ".join(sign + "1" for sign in signs) if signs and not signs.strip("+-") else line


def _array_rows(source: Source, file: MatrixFile) -> Iterator[Place]:
    def fits(values: np.ndarray) -> bool:
        return bool(np.isin(values, (1, -1 if file.kind == "signs" else 0)).all())

    array = open_array(source, "npy" if is_npy(source) else "mat", file.variable, fits)
    if len(array.shape) != 2 or not 0 < array.shape[1] <= MAX_LENGTH:
        raise InputError(
            f"{source.name} has shape {array.shape}; a matrix has rows of 1 to {MAX_LENGTH} bits"
        )
    for number, row in enumerate(chain.from_iterable(array.rows(array.shape[1])), 1):
        yield f"row {number}", [_ENTRIES.get(value) or repr(float(value)) for value in row.tolist()]


def _json_rows(source: Source) -> Iterator[Place]:
    """What ``matrix --json`` writes."""
    for count, (line, record) in enumerate(chain.from_iterable(records.read_records(source))):
        rows = record.get("rows")
        if count or not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
            raise source.error(line, "a matrix in JSON is one object, with a list of 'rows'")
        yield from ((f"row {at}", list(map(repr, row))) for at, row in enumerate(rows, 1))


def _without_size(source: Source, rows: list[Place]) -> list[Place]:
    """Tables of codes put a line ``n k`` above a matrix, or ``n k d``, or its rows and columns."""
    place, cells = rows[0]
    if (
        len(rows) < 2
        or len(cells) not in (2, 3)
        or not re.fullmatch(r"(?:[1-9]\d{0,5} )+", " ".join(cells) + " ")
    ):
        return rows
    count, length = len(rows) - 1, sum(1 if cell.strip("01") else len(cell) for cell in rows[1][1])
    n, k = sorted(map(int, cells[:2]), reverse=True)
    has_bits = not "".join(cells).strip("01")
    if n == max(count, length) and min(count, length) in (k, n - k):
        if not (has_bits and len("".join(cells)) == length):
            return rows[1:]
    elif not has_bits and length != len(cells):
        cause = f"gives the size {' '.join(cells[:2])}, but {count} rows of {length} follow"
        raise InputError(f"{source.name}, {place} {cause}")
    return rows


def _without_labels(source: Source, header: list[str], rows: list[Place]) -> list[Place]:
    """Leave out a column only where its name or its values show that it holds no bits."""
    if len({len(cells) for _, cells in rows}) > 1:
        return rows
    names = header if len(header) == len(rows[0][1]) else []
    numbered = series(names)
    if any(sorted(members, key=lambda member: member[1]) != members for members in numbered):
        raise InputError(
            f"{source.name}: the header numbers the columns in another order than they stand in; "
            "reorder them, or put # before the header to take them as they stand"
        )
    places = {place for members in numbered for _, place in members}

    def is_label(place: int) -> bool:
        column = [cells[place] for _, cells in rows]
        if place == 0 and column[0] in ("0", "1"):
            counted = [str(at) for at in range(int(column[0]), int(column[0]) + len(rows))]
            if column == counted and len(rows) > 2:
                return True
        if not numbered or names[place][-1:].isdigit() or place in places:
            return False
        could_be_bits = (re.fullmatch(r"[-+]?[01.]+", c) or UNKNOWN.fullmatch(c) for c in column)
        return names[place].lower() in INDEX_NAMES or not any(could_be_bits)

    labels = [place for place in range(len(names) or 1) if is_label(place)]
    if not labels or len(labels) == len(rows[0][1]):
        return rows
    shown = ", ".join(quote(names[at]) if names else "of row numbers" for at in labels)
    _log.warning("notice: %s: left out the column %s", source.name, shown)
    return [(at, [c for place, c in enumerate(cells) if place not in labels]) for at, cells in rows]
