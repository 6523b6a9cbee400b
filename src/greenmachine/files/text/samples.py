"""Rows of bits or of soft samples from a text file: as lines, as one column, or as columns."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.binary.arrays import stored_by_columns
from greenmachine.files.source import ComplexError, Source, quote
from greenmachine.files.text.cells import Row, complex_parts, is_imaginary, load_complex
from greenmachine.files.text.columns import INDEX_NAMES, Wanted
from greenmachine.files.text.lines import Block
from greenmachine.files.text.table import open_rows

_FIRST_LINES = 16  # They are read the thorough way, and show how the file is laid out.


@dataclass(frozen=True)
class Unit:
    """What a row of ``width`` values is: ``noun`` is ``word`` or ``message``.

    With ``unknowns``, a bit that is X or Z is read as NaN. With ``iq``, two values make a sample.
    """

    noun: str
    code_name: str
    width: int
    soft: bool = False
    unknowns: bool = False
    iq: bool = False

    @property
    def item(self) -> str:
        """What an error calls one of the values."""
        return "value" if self.iq else "sample"

    def __str__(self) -> str:
        if self.iq:
            return f"a word of {self.code_name} has {self.width // 2} complex samples"
        kind = "samples" if self.soft else "bits"
        return f"a {self.noun} of {self.code_name} has {self.width} {kind}"

    def invalid(self, values: NDArray) -> NDArray:
        """Where values are none of this kind. Infinity is a sample: a bit that is known."""
        return values != values if self.soft else (values != 0) & (values != 1)

    def why_invalid(self, value: float) -> str:
        if math.isnan(value):
            return "is not a finite number"
        if self.noun == "word":
            return "is not a hard bit (0 or 1); soft samples need --soft-bits W"
        return "is not a bit (0 or 1); for messages as numbers, leave out --bits"


class TextSamples:
    """One pass over a text file of ``unit``s."""

    def __init__(self, source: Source, unit: Unit, wanted: Wanted, transpose: bool) -> None:
        self._source, self._unit, self._transpose = source, unit, transpose
        self._wanted = replace(wanted, width=None) if transpose else wanted
        self._table = open_rows(source, self._wanted)
        self._blocks = _first_lines_apart(self._table.blocks)
        self._first: Row = 0, []
        self._is_literal = False  # Whether the cells are complex numbers, such as 1-2j.
        self._length = 0  # Of a line, once the first has shown it.
        header = self._table.header
        self._labels = int(transpose and len(header) > 1 and header[0].lower() in INDEX_NAMES)

    def batches(self) -> Iterator[NDArray]:
        return self._turned() if self._transpose else self._regrouped()

    def _regrouped(self) -> Iterator[NDArray]:
        width, rest, count = self._unit.width, np.zeros(0, np.int8), 0
        for batch in self.lines():
            values = np.concatenate([rest, batch.ravel()]) if len(rest) else batch.ravel()
            count += batch.size
            whole = len(values) - len(values) % width
            yield values[:whole].reshape(-1, width)
            rest = values[whole:]
        if len(rest) and count == 1:
            raise self._source.error(self._first[0], f"{self._unit}, but this one has 1")
        if len(rest):
            cause = f"has {count} values, one a line, but {self._unit}"
            if len(rest) == 1 and self._first[1] == ["0"]:
                cause += f"; if its first 0 is a header, {self._wanted.as_header}"
            raise InputError(f"{self._source.name} {cause}")

    def _turned(self) -> Iterator[NDArray]:
        """The first word ends on the last line, so the values wait in a temporary file."""
        width, count = self._unit.width, 0
        with tempfile.TemporaryFile() as file:
            for batch in self.lines():
                count += len(batch)
                if count > width:
                    break
                file.write(batch.astype(np.float64).tobytes())
            if count != width:
                found = f"more than {width}" if count > width else count
                cause = f"has {found} rows, but {self._unit}, and --transpose takes it as a column"
                raise InputError(f"{self._source.name} {cause}")
            file.seek(0)
            spool = Source(self._source.name, file)
            yield from stored_by_columns(spool, np.dtype(np.float64), width, self._length)

    def lines(self) -> Iterator[NDArray]:
        """The rows as the file has them, all of one length."""
        for first, lines in self._blocks:
            batch = self._quickly(lines) if self._length else None
            if batch is None:
                rows = [(at, cells[self._labels :]) for at, cells in self._table.rows(first, lines)]
                if rows and not self._length:
                    self._lay_out(rows)
                batch = np.array([self._values(row) for row in rows], np.float64)
            if len(batch):
                yield batch

    def _quickly(self, lines: list[str]) -> NDArray | None:
        unit, length = self._unit, self._length
        if not unit.soft and self._table.is_plain and set(map(len, lines)) <= {0, length}:
            bits = np.frombuffer("".join(lines).encode(), np.uint8) - np.uint8(ord("0"))
            if bits.max(initial=0) <= 1:
                return bits.reshape(-1, length)
        if length == 1 and not unit.soft:  # NumPy would take 0001 for one bit.
            return None
        if self._is_literal:
            values = load_complex(lines) if self._table.is_plain else None
        else:
            values = self._table.numbers(lines)
        if values is None or values.shape[1] != length + self._labels:
            return None
        values = values[:, self._labels :]
        return None if unit.invalid(values).any() else values

    def _lay_out(self, rows: list[Row]) -> None:
        unit, self._first = self._unit, rows[0]
        self._is_literal = unit.iq and any(is_imaginary(c) for _, cells in rows for c in cells)
        lengths = [len(self._cells(cells)) for _, cells in rows[:2]]
        cell = rows[0][1][0] if rows[0][1] else ""
        is_word = not cell.strip("01") and (len(cell) > 3 or len(cell) == unit.width > 2)
        is_vector = unit.noun == "message" and len(rows) == 1 and lengths[0] % unit.width == 0
        if unit.iq and lengths[0] == 1 and len(self._table.header) > 1:
            raise self._source.error(rows[0][0], "1 value, but the header names I and Q")
        if self._transpose or is_vector:
            self._length = max(lengths[0], 1)
        elif unit.iq and lengths[0] == 2:
            self._length = 2
        else:
            self._length = 1 if set(lengths) == {1} and not is_word else unit.width
        if lengths[0] != self._length:
            self._parse(rows[0])
            raise self._wrong_length(rows[0], self._advice(rows))

    def _advice(self, rows: list[Row]) -> str:
        unit, digits = self._unit, "".join(rows[0][1])
        if unit.iq:
            return "; for real samples, leave out --iq" * (len(rows[0][1]) == unit.width // 2)
        if unit.soft and len(digits) == unit.width and not digits.strip("01"):
            return "; for hard bits, leave out --soft-bits"
        if unit.soft and all(len(cells) == 2 and cells[1].isdecimal() for _, cells in rows):
            return "; if its commas mark fractions, write points"
        others = chain.from_iterable(self._table.rows(*block) for block in self._blocks)
        with suppress(InputError):
            rows = list(islice(chain(rows, others), unit.width + 1))
        if len(rows) == unit.width and len({len(self._cells(cells)) for _, cells in rows}) == 1:
            return f"; if {unit.noun}s are columns, give --transpose"
        return ""

    def _wrong_length(self, row: Row, advice: str = "") -> InputError:
        count = len(self._cells(row[1]))
        if self._length == self._unit.width and not self._transpose:
            if self._unit.iq:
                values = "values, an odd count" if count % 2 else "values"
                cause = f"{self._unit}, or {self._length} values, but this one has {count} {values}"
                return self._source.error(row[0], cause + advice)
            return self._source.error(row[0], f"{self._unit}, but this one has {count}{advice}")
        cause = f"{count} values, but line {self._first[0]} has {self._length}"
        return self._source.error(row[0], cause)

    def _cells(self, cells: list[str]) -> list[str]:
        """A cell for each value: hard bits need no gaps between them."""
        if self._is_literal:
            return [part for cell in cells for part in complex_parts(cell)]
        if self._unit.soft or (len(cells) == self._unit.width and not self._transpose):
            return cells
        digits = "".join(cell.removeprefix("0b") for cell in cells)
        packed = all(cells) and re.fullmatch(
            r"[0-9xXzZ]+" if self._unit.unknowns else r"\d+", digits
        )
        return list(digits) if packed else cells

    def _values(self, row: Row) -> list[float]:
        values = self._parse(row)
        if len(values) != self._length:
            raise self._wrong_length(row)
        return values

    def _parse(self, row: Row) -> list[float]:
        cells = self._cells(row[1])
        with suppress(ValueError):
            values = list(map(float, cells))
            fine = not math.isnan(sum(values)) if self._unit.soft else set(values) <= {0, 1}
            if fine and "_" not in "".join(cells):
                return values
        return [self._value(row, place, cell) for place, cell in enumerate(cells, 1)]

    def _value(self, row: Row, place: int, cell: str) -> float:
        unit = self._unit
        if not cell:
            raise self._source.error(row[0], f"{unit.item} {place} is empty")
        if unit.unknowns and cell in ("x", "X", "z", "Z"):
            return math.nan
        try:
            value = float(cell.replace("_", "?"))
        except ValueError:
            cause = "is not a number" if unit.soft else "is not made of 0 and 1"
            if is_imaginary(cell) and not unit.iq:
                cause = f"sample {place}, {quote(cell)}, is complex"
                raise ComplexError(self._source.error(row[0], cause)) from None
            if row[0] == 1 and self._wanted.header is None:
                cause += f"; if this line is a header, {self._wanted.as_header}"
        else:
            if not unit.invalid(np.array(value)):
                return value
            cause = unit.why_invalid(value)
        raise self._source.error(row[0], f"{unit.item} {place}, {quote(cell)}, {cause}")


def _first_lines_apart(blocks: Iterator[Block]) -> Iterator[Block]:
    for first, lines in islice(blocks, 1):
        yield first, lines[:_FIRST_LINES]
        yield first + _FIRST_LINES, lines[_FIRST_LINES:]
    yield from blocks
