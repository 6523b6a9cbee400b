"""A code from a file that holds its generator or its parity-check matrix, or a projector list."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import PurePath
from typing import Any

from greenmachine.codes import InputError, LinearCode, from_parity_check, gf2, parse_code
from greenmachine.codes.code import MAX_DIMENSION, MAX_LENGTH
from greenmachine.files.arrays import NpyFile, is_npy
from greenmachine.files.table import Table
from greenmachine.files.text import Source, open_source, quote, text_lines


def read_code(path: str, *, parity_check: bool = False) -> LinearCode:
    """The code of a matrix file, named after the file."""
    places: list[str] = []
    rows: list[str] = []
    with open_source(path) as source:
        if not parity_check and _is_projector_list(source):
            text = " ".join(line for _, line in islice(text_lines(source), MAX_LENGTH))
            return _named(path, lambda: parse_code(text))
        for place, cells in _npy_rows(source) if is_npy(source) else _text_rows(source):
            where = f"{path}, {place}"
            row = "".join(_bits(where, cell) for cell in cells)
            if len(row) > MAX_LENGTH:
                raise InputError(f"{where}: a row has at most {MAX_LENGTH} bits, not {len(row)}")
            if rows and len(row) != len(rows[0]):
                raise InputError(f"{where}: {len(row)} bits, but {places[0]} has {len(rows[0])}")
            if len(rows) == MAX_DIMENSION:
                raise InputError(f"{where}: a matrix has at most {MAX_DIMENSION} rows")
            places.append(place)
            rows.append(row)
    if not parity_check:
        _require_independent(path, places, rows)
    build = from_parity_check if parity_check else LinearCode.from_generator
    return _named(path, lambda: build(rows))


def _is_projector_list(source: Source) -> bool:
    """What ``design`` writes. Dropping the zero bytes sees through UTF-16."""
    return source.head.replace(b"\0", b"")[:16].find(b"projectors:") in range(4)


def _named(path: str, build: Callable[[], Any]) -> LinearCode:
    try:
        return replace(build(), name=PurePath(path).name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _text_rows(source: Source) -> Iterator[tuple[str, list[str]]]:
    table = Table(source, None, largest=1)
    for block in table.blocks("matrix"):
        for line, cells in table.rows(*block):
            yield f"line {line}", cells


def _npy_rows(source: Source) -> Iterator[tuple[str, list[str]]]:
    array = NpyFile.open(source)
    if len(array.shape) != 2 or not 0 < array.shape[1] <= MAX_LENGTH:
        raise InputError(
            f"{source.name} has shape {array.shape}; a matrix has rows of 1 to {MAX_LENGTH} bits"
        )
    rows = (row for batch in array.rows(array.shape[1]) for row in batch)
    for number, row in enumerate(rows, 1):
        yield f"row {number}", [repr(float(value)) for value in row]


def _bits(where: str, cell: str) -> str:
    if cell and not cell.strip("01"):
        return cell
    try:
        return {0.0: "0", 1.0: "1"}[float(cell)]
    except (ValueError, KeyError):
        cause = f"{quote(cell)} is not made of 0 and 1" if cell else "an entry is empty"
        raise InputError(f"{where}: {cause}") from None


def _require_independent(path: str, places: list[str], rows: list[str]) -> None:
    span = gf2.Span()
    for place, row in zip(places, rows, strict=True):
        if not span.add(int(row, 2)):
            selection = span.solve(int(row, 2)) or 0
            terms = [other for j, other in enumerate(places) if selection >> j & 1]
            how = "equals " + " + ".join(terms) if terms else "is all zeros"
            raise InputError(
                f"{path}, {place}: the rows are dependent, as this one {how}; "
                "different messages would give the same codeword"
            )
