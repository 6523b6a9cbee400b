"""Rows of numbers as people save them: any separator, brackets, comments, a title or a header."""

import csv
import logging
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.text import MAX_LINE, Source, quote, text_blocks

_log = logging.getLogger(__name__)

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

_MAX_HEADING_LINES = 100
_TYPOGRAPHY = str.maketrans("−–‐‑{}“”‘’", "----[]\"\"''", "\u200b\x1a")
_SHEET_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!"
_COMMENT = re.compile(rf"#(?!{_SHEET_ERROR})|//|(?<!\d)%|^\s*(?:```|--\s)")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ASSIGNMENT = re.compile(r"^\w+\s*=\s*(?=\[|\w.*\(\[)")
_ARRAY_CALL = re.compile(r"^[\w.]+\((?=\[)|(?<=\])\)$|,?\s*dtype=[\w.]+\)$")
_VALUE = re.compile(
    rf"[-+(]?\.?\d|[-+]?(?:nan|inf|infinity|n/?a|null|none|#(?:{_SHEET_ERROR}))$", re.I
)
_DATE_OR_TIME = re.compile(r"\d+(?::\d|[-/.]\d+[-/.]\d)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _numbered_columns(names: list[str], count: int | None) -> list[int] | None:
    """The places of ``s0, s1, ...`` in a header, if it has ``count`` names of one such series."""
    series: dict[str, list[tuple[int, int]]] = {}
    for place, name in enumerate(names):
        if match := re.fullmatch(r"(\D*)([0-9]{1,6})\D*", name.lower()):
            series.setdefault(match[1], []).append((int(match[2]), place))
    for members in sorted(series.values(), key=len, reverse=True):
        numbers, places = zip(*sorted(members), strict=True)
        expected = count or max(len(members), 2)
        if numbers in (tuple(range(expected)), tuple(range(1, expected + 1))):
            return list(places)
    return None


def _clean(line: str) -> str:
    if not line.isascii() or "{" in line or "}" in line or "\x1a" in line:
        line = unicodedata.normalize("NFKC", line).translate(_TYPOGRAPHY)
    if "\x1b" in line:
        line = _COLOUR.sub("", line)
    if any(mark in line for mark in ("#", "/", "%", "`", "--")):
        line = _COMMENT.split(line, maxsplit=1)[0]
    line = line.strip()
    if "=" in line or "(" in line or ")" in line:
        line = _ARRAY_CALL.sub("", _ASSIGNMENT.sub("", line))
        line = re.sub(r"^\(([^()]*[\s,][^()]*)\)", r"[\1]", line)
    return line


def _separator(line: str) -> str | None:
    """A comma comes last, since beside the others it is a decimal comma. ``None`` is any space."""
    line = line.rstrip(",; \t")
    if ";" in line:
        return ";"
    if "\t" in line and not re.search(r",\s", line):
        return "\t"
    return "," if "," in line else None


def _split(line: str, separator: str | None = None) -> list[str]:
    line = line.replace("'", "").rstrip(",; \t")
    if separator is None and (separator := _separator(line)) == "\t":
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


class Table:
    """One pass over a text file of ``width`` values a row (``None``: not known beforehand).

    A header may number the wanted columns, or call the one that holds a whole row by one of
    ``names``. ``largest`` is the largest value that fits: a first row that counts 0, 1, 2, ...
    beyond it is a header, as pandas writes one.
    """

    def __init__(
        self,
        source: Source,
        width: int | None,
        *,
        names: Collection[str] = (),
        largest: int | None = None,
        quiet: bool = False,
    ) -> None:
        self.source = source
        self._width, self._names, self._largest, self._quiet = width, names, largest, quiet
        self._heading: list[tuple[int, str]] = []
        self._columns: list[int] | None = None
        self._header_width = 0
        self._separator: str | None = None
        self._in_quotes = False
        self._decimal_comma = False
        self._depth = 0
        self._open: Row = 0, []  # A row in brackets may go on over several lines.

    def blocks(self, what: str) -> Iterator[tuple[int, list[str]]]:
        """The lines below the heading, in blocks. With none, the file lacks ``what``."""
        blocks = text_blocks(self.source)
        for first, lines in blocks:
            for at, line in enumerate(lines):
                if self._begins_data(first + at, _clean(line), what):
                    self._read_heading(_clean(line))
                    yield first + at, lines[at:]
                    yield from blocks
                    if self._in_quotes:
                        raise InputError(f"{self.source.name} ends inside a quoted cell")
                    if self._open[1]:
                        raise self.source.error(self._open[0], "this bracket is never closed")
                    return
        raise self.nothing(what)

    def nothing(self, what: str) -> InputError:
        """The error for a file without data."""
        if not self._heading:
            return InputError(f"{self.source.name} holds no {what}")
        number, line = self._heading[0]
        return InputError(f"{self.source.name} holds no {what}; line {number} is {quote(line)}")

    def _begins_data(self, number: int, line: str, what: str) -> bool:
        if not line.strip(",;\t\"' "):
            return False
        if self._is_data(line):
            return True
        self._heading.append((number, line))
        if len(self._heading) > _MAX_HEADING_LINES:
            raise self.nothing(f"{what} in its first {number} lines")
        return False

    def _is_data(self, line: str) -> bool:
        """Tell a first row, even a damaged one, from a title: dropping a row would do harm."""
        cells = re.findall(r"[^\s,;\"'\[\]]+", line)
        if not any(map(str.isalpha, line)):
            if cells and all(map(_DATE_OR_TIME.match, cells)):
                return False
            return not self._counts_columns(line, cells) and bool(re.search(r"[\d\[]", line))
        width = self._width or 0
        values = sum(bool(_VALUE.match(cell) and not _DATE_OR_TIME.match(cell)) for cell in cells)
        if 2 * values > len(cells) or (values > 1 and 2 * values >= max(width, len(cells))):
            return values >= min(len(cells), width / 2)
        header = self._heading[-1][1] if self._heading else ""
        if columns := self._pick(header):  # Only a row of units may follow.
            row = _split(line, _separator(header)) if _split(header)[1:] else [line]
            wanted = [row[place] for place in columns if place < len(row)]
            if not any(wanted) or any(map(_VALUE.match, " ".join(wanted).split())):
                return len(_split(header)) > 1 or len(cells) <= 2
        if width == 1 and re.match(r"\d\w*(?:\s+\S+)?$|\d\w*\s*[,;\t]", line):
            return True
        longest = max(cells, key=len)
        return len(longest) > 3 and sum(map(longest.count, "01")) >= max(
            len(longest) - 1, width - 1
        )

    def _counts_columns(self, line: str, cells: list[str]) -> bool:
        if self._largest is None or len(cells) < 3 or not _separator(line) or "[" in line:
            return False
        if len(cells) != (self._width or len(cells)):
            return False
        if any(cell != str(i) for i, cell in enumerate(cells)):
            return False
        if len(cells) - 1 > self._largest or line[0] in ",;":
            return True
        if not self._quiet:
            _log.warning(
                "notice: %s begins with 0, 1, 2, ..., which is read as data; "
                "if it is a header, put # before it",
                self.source.name,
            )
        return False

    def _pick(self, line: str) -> list[int] | None:
        header = _split(line)
        if self._width != 1 and (columns := _numbered_columns(header, self._width)):
            return columns
        if len(header) > 2 and not _separator(line):  # A sentence, more likely.
            return None
        named = [i for i, name in enumerate(header) if name.lower().rstrip("s") in self._names]
        return named if len(named) == 1 else None

    def _read_heading(self, first_row: str) -> None:
        for _, line in reversed(self._heading):
            names = _split(line)
            if (columns := self._pick(line)) is not None:
                # A title may use one of the names too, but then the row does not fit under it.
                fits = max(columns) < len(_split(first_row)) <= len(names) or len(columns) > 1
                if fits and columns != list(range(len(names))):
                    self._columns, self._header_width = columns, len(names)
                    self._separator = _separator(line)
                break
        if self._heading and not self._quiet:
            (first, line), last = self._heading[0], self._heading[-1][0]
            _log.warning(
                "notice: %s: took %s as a heading (%s)%s",
                self.source.name,
                f"line {first}" if first == last else f"lines {first} to {last}",
                quote(line),
                ", and the columns by their names" if self._columns else "",
            )

    @property
    def is_plain(self) -> bool:
        """Whether the next line is a row as it stands: in no bracket, and with no other columns."""
        return not self._depth and not self._columns

    def plain_bits(self, lines: list[str]) -> NDArray | None:
        """The quickest way: the block as an array, if it is full rows of 0 and 1 with no gaps."""
        if not self.is_plain or not set(map(len, lines)) <= {0, self._width}:
            return None
        bits = np.frombuffer("".join(lines).encode(), np.uint8) - np.uint8(ord("0"))
        return bits.reshape(-1, self._width or 1) if bits.max(initial=0) <= 1 else None

    def plain_numbers(self, lines: list[str]) -> NDArray | None:
        """The quick way: the block as an array, if each line is a full row of numbers, or empty."""
        if self._depth or self._in_quotes:
            return None
        if not self._decimal_comma and (values := self._load(lines)) is not None:
            return values
        lines = [line.rstrip(",; \t") for line in map(_clean, lines)]
        lines = [line[1:-1] if line[:1] + line[-1:] == "[]" else line for line in lines]
        if self._decimal_comma and all(";" in line for line in lines if line):
            lines = [line.replace(",", ".") for line in lines]
        return self._load(lines)

    def _load(self, lines: list[str]) -> NDArray | None:
        sample = next((line for line in lines if line.strip()), None)
        if sample is None:
            return None
        separator = self._separator or _separator(sample)
        for dtype in (np.int32, np.float64):
            try:
                with warnings.catch_warnings():
                    # Before 2.3, NumPy cuts a fraction down to an integer, and only warns.
                    warnings.simplefilter("error", DeprecationWarning)
                    values = np.loadtxt(lines, dtype, delimiter=separator, comments=None, ndmin=2)
            except (ValueError, OverflowError):
                continue
            if values.shape[1] != (self._header_width or self._width):
                return None
            values = values[:, self._columns] if self._columns else values
            return values if values.shape[1] == self._width and np.isfinite(values).all() else None
        return None

    def rows(self, first: int, lines: list[str]) -> list[Row]:
        """The thorough way: each row of the block, with decimal commas made points."""
        rows: list[Row] = []
        for number, line in enumerate(map(_clean, lines), first):
            if not self._columns and (self._depth or "[" in line or "]" in line):
                rows += self._bracketed(number, line)
            elif self._in_quotes:
                self._in_quotes = line.count('"') % 2 == 0
            elif cells := _split(line, self._separator):
                rows.append((number, self._wanted(number, cells)))
                # A note in a column that is not wanted may go on over several lines.
                if self._columns and line.count('"') % 2 and '"' not in "".join(cells):
                    self._in_quotes = lines[number - first].count('"') % 2 == 1
        return self._with_points(rows)

    def _wanted(self, number: int, cells: list[str]) -> list[str]:
        if self._columns:
            if not max(self._columns) < len(cells) <= self._header_width:
                cause = f"{len(cells)} values, but the header names {self._header_width}"
                raise self.source.error(number, cause)
            cells = [cells[place] for place in self._columns]
        if len(cells) == self._width:
            return cells
        return [part for cell in cells for part in cell.split() or [""]]

    def _bracketed(self, number: int, line: str) -> Iterator[Row]:
        for piece in re.split(r"([\[\]])", line):
            if piece in ("[", "]"):
                yield from self._close()
                self._depth = max(self._depth + (1 if piece == "[" else -1), 0)
                continue
            # Beside spaces or commas, a semicolon ends a row, as in MATLAB.
            ends_rows = ";" in piece and re.search(r"\d(?:\s+|,\s+|,\d+,)[-+.\d]", piece)
            for at, part in enumerate(piece.split(";") if ends_rows else [piece]):
                if at:
                    yield from self._close()
                if cells := self._wanted(number, _split(part.strip(",; \t"))):
                    if not self._open[1]:
                        self._open = number, []
                    self._open[1].extend(cells)
        if len(self._open[1]) > MAX_LINE:
            raise self.source.error(self._open[0], "this bracket is never closed")
        if self._depth == 0 or (self._depth == 1 and len(self._open[1]) >= (self._width or 0)):
            yield from self._close()

    def _close(self) -> Iterator[Row]:
        (number, cells), self._open = self._open, (0, [])
        if not cells:
            return
        length = self._width or len(cells[0])
        strings = length > 1 and all(len(cell) == length and not cell.strip("01") for cell in cells)
        if strings or (self._width == 1 and self._depth == 1):  # A list of whole rows.
            yield from ((number, [cell]) for cell in cells)
        else:
            yield number, cells

    def _with_points(self, rows: list[Row]) -> list[Row]:
        commas = [
            (number, cells, place)
            for number, cells in rows
            if "," in "".join(cells)
            for place, cell in enumerate(cells)
            if _DECIMAL_COMMA.fullmatch(cell)
        ]
        if commas and not self._decimal_comma:
            if all(_THOUSANDS.fullmatch(cells[place]) for _, cells, place in commas):
                number, cells, place = commas[0]
                raise self.source.error(
                    number,
                    f"the comma in {quote(cells[place])} may mark a fraction or thousands; "
                    "write a decimal point, or no mark",
                )
            self._decimal_comma = True
        for _, cells, place in commas:
            cells[place] = cells[place].replace(",", ".")
        return rows
