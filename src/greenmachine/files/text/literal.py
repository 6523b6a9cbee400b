"""Arrays in brackets, as Python, NumPy, JSON, C, MATLAB and GAP write them.

Inner brackets hold one row, over any number of lines. Within a single pair, a semicolon ends a
row, and so does the end of a line unless the row is plainly wrapped.
"""

import re
from collections.abc import Iterator

from numpy.typing import NDArray

from greenmachine.files.source import Source
from greenmachine.files.text.cells import DecimalCommas, Row, clean, load_numbers, split
from greenmachine.files.text.lines import MAX_LINE, Block

_SHAPE = re.compile(
    r"\[(\d{0,9})(?:\]\s*\[|\s*\*\s*)([1-9]\d{0,8})\]\s*=|GF\(2\),\s*(\d{1,9}),\s*(\d{1,9}),"
)
_TURNED = re.compile(r"\]\)?\s*(?:\.?'|\.T\b)")


def has_rows(line: str) -> bool:
    """Beside spaces or commas between values, a semicolon ends a row, as in MATLAB."""
    return ";" in line and bool(re.search(r"[\d.](?:\s+|,\s+|,-?\d+,|,-)[-+.\d]", line))


class Literal:
    """One pass over rows of ``width`` values; ``None`` stands for one matrix of any width."""

    def __init__(self, source: Source, blocks: Iterator[Block], width: int | None) -> None:
        self.source, self.blocks, self._width = source, self._until_closed(blocks), width
        self.header: list[str] = []
        self.extras: list[str] = []
        self._commas = DecimalCommas(source)
        self._depth = 0
        self._row: Row = 0, []
        self._opened = 0  # The line of the outermost bracket.
        self._arrays = self._rows = 0
        self._semicolons = False  # Whether they end the rows of this array.
        self._wrapped = False  # Whether the open row goes on to its bracket.
        self._shape: tuple[int, int] | None = None

    def _until_closed(self, blocks: Iterator[Block]) -> Iterator[Block]:
        yield from blocks
        if self._depth or self._row[1]:
            raise self.source.error(self._row[0] or self._opened, "this bracket is never closed")
        if self._shape and self._shape[0] not in (0, self._rows):
            cause = f"{self._shape[0]} rows are declared, but there are {self._rows}"
            raise self.source.error(self._opened, cause)

    @property
    def is_plain(self) -> bool:
        """Whether the next line is a row as it stands."""
        return False

    def numbers(self, lines: list[str]) -> NDArray | None:
        """The quick way: the block as an array, if each line is a full row in its own brackets."""
        if self._depth > 1 or self._row[1] or not self._width:
            return None
        lines = [line.strip(", \t") for line in lines if line]
        if not all(line[:1] + line[-1:] in ("[]", "{}", "()") for line in lines):
            return None
        values = load_numbers([line[1:-1] for line in lines])
        fits = values is not None and values.shape == (len(lines), self._width)
        return values if fits else None

    def rows(self, first: int, lines: list[str]) -> list[Row]:
        """The thorough way: each row that ends in the block."""
        rows: list[Row] = []
        for number, line in enumerate(lines, first):
            if self._width is None and (shape := _SHAPE.search(line.split("//")[0])):
                count, width = (int(size or 0) for size in shape.groups() if size is not None)
                self._shape = count, width
            rows += self._line(number, clean(line))
        return self._commas.to_points(rows)

    def _line(self, number: int, line: str) -> Iterator[Row]:
        if self._depth == 1 and re.match(r",\s*\d", line):
            self._require_shape(number)
        if _TURNED.search(line):
            raise self.source.error(number, "the array is transposed here; save the result of that")
        # After something, dots are MATLAB's way to go on. Alone, they are rows that NumPy left out.
        goes_on = line.endswith("...") and line != "..."
        for piece in re.split(r"([\[\]])", line[:-3] if goes_on else line):
            if piece == "[":
                yield from self._open(number)
            elif piece == "]":
                if not self._depth:
                    raise self.source.error(number, "this bracket was never opened")
                yield from self._end_row()
                self._depth -= 1
            else:
                yield from self._cells(number, piece)
        if len(self._row[1]) > MAX_LINE:
            raise self.source.error(self._row[0], "this bracket is never closed")
        if self._row[1] and not goes_on and self._line_ends_row(line):
            yield from self._end_row()

    def _open(self, number: int) -> Iterator[Row]:
        yield from self._end_row()
        if not self._depth:
            self._require_one_matrix(number)
            self._arrays += 1
            self._opened, self._semicolons = number, False
        self._depth += 1

    def _require_one_matrix(self, number: int) -> None:
        """Several arrays are one matrix only if each is one row."""
        if self._width is None and self._rows > self._arrays > 0:
            cause = "a second array, and they are not one row each; keep one matrix in a file"
            raise self.source.error(number, cause)

    def _cells(self, number: int, piece: str) -> Iterator[Row]:
        if ";" in piece and (self._semicolons or has_rows(piece)):
            self._semicolons = True
        for at, part in enumerate(piece.split(";") if self._semicolons else [piece]):
            if at:
                yield from self._end_row()
            part = part.strip("; \t")
            if part.startswith(",") and not self._row[1]:  # It follows the row before.
                part = part[1:]
            cells = [value for cell in split(part.strip()) for value in cell.split() or [""]]
            if cells and not self._row[1]:
                self._row = number, []
            self._row[1].extend(cells)

    def _line_ends_row(self, line: str) -> bool:
        if self._depth != 1 or self._semicolons:
            return self._depth <= 1
        if self._shape:
            return False
        if (width := self._width) is None:
            if line.endswith(",") and not self._rows and len(self._row[1]) > 1:
                self._require_shape(self._row[0])
            return True
        if len(self._row[1]) < width and not line.endswith(","):
            self._wrapped = True  # NumPy's one row, for MATLAB's short rows must not be joined.
        return len(self._row[1]) >= width and not self._wrapped

    def _require_shape(self, number: int) -> None:
        """A comma between lines joins them into one flat list."""
        if self._width is None and not self._shape:
            raise self.source.error(
                number,
                "a line of this list may be one row, or several, or part of one; put each row "
                "in brackets of its own, or declare its shape, as in G[4][7] = {",
            )

    def _end_row(self) -> Iterator[Row]:
        (number, cells), self._row, self._wrapped = self._row, (0, []), False
        if not cells:
            return
        length = self._width or len(cells[0])
        strings = length > 1 and all(len(cell) == length and not cell.strip("01") for cell in cells)
        if strings or (self._width == 1 and self._depth == 1 and not self._semicolons):
            step = 1  # A list of whole rows.
        else:
            step = self._shape[1] if self._shape and self._depth == 1 else 0
        if self._shape and not step and not strings and len(cells) != self._shape[1]:
            cause = f"{len(cells)} values, but rows of {self._shape[1]} are declared"
            raise self.source.error(number, cause)
        step = step or len(cells)
        for start in range(0, len(cells), step):
            self._rows += 1
            if self._arrays > 1:
                self._require_one_matrix(number)
            yield number, cells[start : start + step]
