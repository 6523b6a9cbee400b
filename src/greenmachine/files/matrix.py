"""A code from a file that holds one of its matrices, or a projector list."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import PurePath
from typing import Any

from greenmachine.codes import Code, InputError, LinearCode, from_parity_check, gf2, parse_code
from greenmachine.codes.code import MAX_DIMENSION, MAX_LENGTH
from greenmachine.codes.paley import SignMatrixCode
from greenmachine.files.matrix_rows import Place, matrix_rows
from greenmachine.files.source import MatrixFile, Source, open_source, quote
from greenmachine.files.text.alist import is_alist, read_alist
from greenmachine.files.text.lines import text_lines


def code_of(file: MatrixFile) -> Code:
    """The code of a file that exists."""
    path = file.path
    with open_source(path) as source:
        if source.opening.startswith("projectors:") and not file.kind and not file.transposed:
            text = " ".join(line for _, line in islice(text_lines(source), MAX_LENGTH))
            return _named(path, lambda: parse_code(text))
        if not file.kind and re.search(r"^(?:[-+ ]{2,}[\r\n]+){2}", source.opening, re.M):
            raise InputError(f"{path} holds signs; a Hadamard matrix is signs:{path}")
        places, rows = _bit_rows(source, file)
    if file.transposed:
        rows = list(map("".join, zip(*rows, strict=True)))
        places = [f"column {at + 1}" for at in range(len(rows))]
    if file.kind == "signs":
        if len(rows) != len(rows[0]):
            shape = f"{len(rows)} by {len(rows[0])}"
            raise InputError(f"{path}: a Hadamard matrix is square, and this one is {shape}")
        return _named(path, lambda: SignMatrixCode(tuple(int(row[::-1], 2) for row in rows)))
    advice = _transposing_advice(file, rows)
    if len(rows) > MAX_DIMENSION:
        cause = f"a matrix has at most {MAX_DIMENSION} rows{advice}"
        raise InputError(f"{path}, {places[MAX_DIMENSION]}: {cause}")
    if file.kind == "parity-check":
        return _named(path, lambda: from_parity_check(rows), advice)
    _require_independent(path, places, rows, advice)
    return _named(path, lambda: LinearCode.from_generator(rows))


def _bit_rows(source: Source, file: MatrixFile) -> tuple[list[str], list[str]]:
    """Where each row stands, and the rows, all of one length. In a matrix of signs, -1 is bit 1."""
    if is_alist(source):
        rows = read_alist(source)
        if not file.kind:
            raise InputError(
                f"{file.path} is an alist, which mostly holds parity checks; "
                f"name it as parity-check:{file.path} or generator:{file.path}"
            )
        return [f"row {at + 1}" for at in range(len(rows))], rows
    found = matrix_rows(source, file)
    signs = file.kind == "signs" and any("-" in cell for _, cells in found for cell in cells)
    first = found[0][1]
    in_groups = {*map(len, first)} == {len(first[0])} != {1} and not "".join(first).strip("01")
    if len(found) == 1 and len(first) > 1 and in_groups:
        raise InputError(
            f"{file.path}, {found[0][0]} may be one row or {len(first)}; "
            "write each row on a line of its own, with no gaps"
        )
    rows = []
    for row in found:
        rows.append(_bits(file, row, signs))
        where, length = f"{file.path}, {row[0]}", len(rows[-1])
        if length > MAX_LENGTH:
            raise InputError(f"{where}: a row has at most {MAX_LENGTH} bits, not {length}")
        if length != len(rows[0]):
            raise InputError(f"{where}: {length} bits, but {found[0][0]} has {len(rows[0])}")
    return [place for place, _ in found], rows


def _bits(file: MatrixFile, row: Place, signs: bool) -> str:
    def bits(cell: str) -> str:
        if cell and not signs and not cell.strip("01"):
            return cell
        try:
            return ({1.0: "0", -1.0: "1"} if signs else {0.0: "0", 1.0: "1"})[float(cell)]
        except (ValueError, KeyError):
            cause = f"{quote(cell)} is not {'1 or -1' if signs else 'made of 0 and 1'}"
            if not signs and re.fullmatch(r"-1(?:\.0*)?(?:e\+00)?", cell):
                cause += f"; a Hadamard matrix is signs:{file.path}"
            cause = cause if cell else "an entry is empty"
            raise InputError(f"{file.path}, {row[0]}: {cause}") from None

    known = {cell: bits(cell) for cell in dict.fromkeys(row[1])}
    return "".join(map(known.__getitem__, row[1]))


def _named(path: str, build: Callable[[], Any], advice: str = "") -> Code:
    try:
        return replace(build(), name=PurePath(path).name)
    except InputError as error:
        raise InputError(f"{path}: {error}{advice}") from None


def _transposing_advice(file: MatrixFile, rows: list[str]) -> str:
    if len(rows) <= len(rows[0]):
        return ""
    if file.transposed:
        return "; leave out transposed:"
    prefix = f"{file.kind}:" if file.kind else ""
    return f"; with a row for each position, it is {prefix}transposed:{file.path}"


def _require_independent(path: str, places: list[str], rows: list[str], advice: str) -> None:
    span = gf2.Span()
    for place, row in zip(places, rows, strict=True):
        if not span.add(int(row, 2)):
            selection = span.solve(int(row, 2)) or 0
            terms = [other for j, other in enumerate(places) if selection >> j & 1]
            how = "equals " + " + ".join(terms) if terms else "is all zeros"
            raise InputError(
                f"{path}, {place}: the rows are dependent, as this one {how}; "
                f"different messages would give the same codeword{advice}"
            )
