"""Tables: one row a line, with any separator, below a title or a header."""

import logging
import re
from collections.abc import Callable, Iterator

from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.source import ComplexError, Source, quote
from greenmachine.files.text.cells import (
    DecimalCommas,
    Row,
    clean,
    is_value,
    load_numbers,
    separator_of,
    split,
)
from greenmachine.files.text.columns import (
    INDEX_NAMES,
    Wanted,
    full_series,
    is_complex,
    is_polar,
    pick,
    series,
)
from greenmachine.files.text.heading import Line, split_heading
from greenmachine.files.text.lines import Block, text_blocks
from greenmachine.files.text.literal import Literal, has_rows

_log = logging.getLogger(__name__)

_SUMMARY = re.compile(
    r"\W*(?:grand |sub-?)?(?:total|sum|summe|mean|average|avg|median|std|count)s?\W*", re.I
)
_NOTES = re.compile("note|comment|remark")
_RADIX_PREFIXES = {"hex": "0x", "binary": "0b", "octal": "0o"}


def open_rows(
    source: Source, wanted: Wanted, respell: Callable[[str], str] | None = None
) -> "Table | Literal":
    """The reader that the first row of a text file calls for. ``respell`` sees each line first."""
    blocks = text_blocks(source)
    if "# name: " in source.opening and "# type: " in source.opening:
        blocks = _one_plain_matrix(source, blocks)
    if respell:
        blocks = ((first, list(map(respell, lines))) for first, lines in blocks)
    heading, (first, row), blocks = split_heading(source, blocks, wanted)
    if wanted.what == "words":
        _refuse_polar(source, heading, first)
    reader: Table | Literal = Table(source, blocks, wanted, heading, row)
    if reader.is_plain and (row.startswith("[") or has_rows(row.rstrip("; "))):
        reader = Literal(source, blocks, wanted.width)
    return reader


def _one_plain_matrix(source: Source, blocks: Iterator[Block]) -> Iterator[Block]:
    """Octave's comments say what its numbers mean. Only a plain matrix is rows of values."""
    variables = 0
    for first, lines in blocks:
        for number, line in enumerate(lines, first):
            if line.startswith("#"):
                variables += line.startswith("# name: ")
                if variables > 1 or re.match(r"# ndims|# type: (?!(bool )?matrix|scalar)", line):
                    cause = f"{quote(line)} is not part of one plain matrix"
                    raise source.error(number, f"{cause}; in Octave, save it with -v7 or -ascii")
        yield first, lines


def _refuse_polar(source: Source, heading: list[Line], first_row: int) -> None:
    """Their units are anybody's guess. NumPy writes a header as a comment, so that counts too."""
    comments = [line for line in source.opening.splitlines()[: first_row - 1] if line[:1] in "#%"]
    for line in [line for _, line in heading[-2:]] + comments[-1:]:
        if is_polar(line):
            cause = f"{quote(line)} names a magnitude and a phase"
            raise InputError(
                f"{source.name}: {cause}; save I and Q, of magnitude * exp(1j * phase)"
            )


class Table:
    """One pass over the rows. A row has the wanted columns, and then those in ``extras``."""

    def __init__(
        self, source: Source, blocks: Iterator[Block], wanted: Wanted, heading: list[Line], row: str
    ) -> None:
        self.source, self.blocks, self._wanted = source, self._until_closed(blocks), wanted
        self.header: list[str] = []
        self.extras: list[str] = []
        self._columns: list[int] = []
        self._ignored: list[int] = []
        self._numeric: set[int] = set()  # Ignored columns that have held only numbers.
        self._prefixes: dict[int, str] = {}
        self._separator: str | None = None
        self._commas = DecimalCommas(source)
        self._in_quotes = 0  # The line on which an open quote began.
        if heading:
            self._read_heading(heading, row)
            self._report(heading)

    def _until_closed(self, blocks: Iterator[Block]) -> Iterator[Block]:
        yield from blocks
        if self._in_quotes:
            raise self.source.error(self._in_quotes, "the file ends inside this quoted cell")

    def _read_heading(self, heading: list[Line], first_row: str) -> None:
        wanted, row = self._wanted, split(first_row)
        for number, line in reversed(heading):
            if wanted.width is None and separator_of(line) != separator_of(first_row):
                continue
            names, columns = split(line), pick(line, wanted)
            counted = [["0"]] * bool(wanted.width) + [["0", "1"]] * wanted.iq
            if names[1:] in counted and names[0].lower() in INDEX_NAMES:
                columns = list(range(1, len(names)))  # pandas' series, or I and Q.
            # A title may use one of the names too, but then the row does not fit under it.
            reach = len(names) if (separator_of(line) or "\n") in first_row else len(row)
            fits = columns and (
                len(columns) > 1 or (max(columns) < reach and len(row) <= len(names))
            )
            if fits or len(names) == len(row):
                self.header = names
                self._require_one_reading(number, columns)
            if fits and columns and wanted.width is None:
                self._take(line, list(range(len(names))), row)
            elif fits and columns:
                self._take(line, columns, row)
            if columns:
                break
        for _, line in heading:
            self._read_radixes(line)

    def _take(self, header: str, columns: list[int], row: list[str]) -> None:
        names = self.header
        if self._wanted.width == 1:
            self.extras = [names[place].lower() for place in columns[1:]]
        if columns != list(range(len(names))) or self.extras or self._wanted.width is None:
            self._columns, self._separator = columns, separator_of(header)
            self._ignored = sorted(set(range(len(names))) - set(columns))
            self._numeric = {at for at in self._ignored if at < len(row) and is_value(row[at])}
        if len(row) == 1 and not self._ignored and self._wanted.width != 1:
            self._columns = []  # Bits with no gaps.

    def _require_one_reading(self, number: int, columns: list[int] | None) -> None:
        names, width = self.header, self._wanted.width
        cause = None
        # In a table from `vectors`, the results follow the samples, and their ratios are numbered.
        samples = names[: names.index("message")] if {"s0", "message"} <= {*names} else names
        if self._wanted.what == "words" and is_complex(names) and not self._wanted.iq:
            raise ComplexError(self.source.error(number, "these columns are complex, I and Q"))
        if self._wanted.iq and is_complex(names) and not columns and len(names) > 1:
            cause = "the columns of I and Q are neither one pair nor a pair for each sample"
        elif (
            self._wanted.iq and not columns and len(names) == 2 and names[0].lower() in INDEX_NAMES
        ):
            cause = "an index and one column are real samples, but --iq takes I and Q"
        elif width and len(full_series(samples, width)) > 1:
            cause = f"two sets of columns are numbered up to {width}; keep one"
        elif width and not columns and series(names) and names[0].lower() in INDEX_NAMES:
            cause = f"the header numbers {sum(map(len, series(names)))} columns, not {width}"
        if cause:
            raise self.source.error(number, cause)

    def _read_radixes(self, line: str) -> None:
        """Vivado's logic analyser gives a row of them, and people write ``message (hex)``."""
        radixes = [cell.lower().removeprefix("radix - ") for cell in split(line, self._separator)]
        if line.lower().startswith("radix - "):
            found = {at: _RADIX_PREFIXES.get(radix, "") for at, radix in enumerate(radixes)}
            self._prefixes = {at: prefix for at, prefix in found.items() if prefix}
        elif self._wanted.width == 1 and re.fullmatch(r"(?:\w+[ _(]+)?hex\w*\)?", line, re.I):
            self._prefixes = {0: "0x"}

    def _report(self, heading: list[Line]) -> None:
        (first, line), last = heading[0], heading[-1][0]
        notes = ""
        if self._ignored:
            notes += f", and left out {quote(', '.join(self.header[at] for at in self._ignored))}"
        if self._columns != sorted(self._columns) and not self.extras:
            notes += ", and put the columns in the order of their names (# before it keeps theirs)"
        if self._wanted.header and first == last and not notes:
            return
        if self._wanted.flag and self._wanted.header is None and not self._columns:
            notes += f"; if it is data, give --no-{self._wanted.flag}"
        lines = f"line {first}" if first == last else f"lines {first} to {last}"
        _log.warning(
            "notice: %s: took %s as a heading (%s)%s", self.source.name, lines, quote(line), notes
        )

    @property
    def is_plain(self) -> bool:
        """Whether a line is a row as it stands."""
        return not self._columns and not self._prefixes

    def numbers(self, lines: list[str]) -> NDArray | None:
        """The quick way: the block as an array, if its lines are equal rows of numbers."""
        if self._in_quotes or self._prefixes:
            return None
        values = None if self._commas.seen else self._load(lines)
        if values is None:
            lines = [line.rstrip(",; \t") for line in map(clean, lines)]
            if self._commas.seen:
                if not all(";" in line or "\t" in line for line in lines if line):
                    return None
                lines = [line.replace(",", ".") for line in lines]
            values = self._load(lines)
        return values

    def _load(self, lines: list[str]) -> NDArray | None:
        labels = {place: _skip_label for place in self._ignored if place not in self._numeric}
        values = load_numbers(lines, self._separator, dict(labels) or None)
        if values is None or not self._columns:
            return values
        return values[:, self._columns] if values.shape[1] == len(self.header) else None

    def rows(self, first: int, lines: list[str]) -> list[Row]:
        """The thorough way: each row of the block, with decimal commas made points."""
        rows: list[Row] = []
        for number, raw in enumerate(lines, first):
            line = clean(raw)
            if self._in_quotes:
                self._in_quotes *= raw.count('"') % 2 == 0
            elif cells := split(line, self._separator):
                rows.append((number, self._pick(number, cells)))
                # A note in a column of its own may go on over several lines.
                if self._columns and raw.count('"') % 2 and line.count('"') % 2:
                    self._in_quotes = number * ('"' not in "".join(cells))
        return self._commas.to_points(rows)

    def _pick(self, number: int, cells: list[str]) -> list[str]:
        for place, prefix in self._prefixes.items():
            if place < len(cells) and cells[place][:2] not in ("", "0", "1", prefix):
                cells[place] = prefix + cells[place]
        if self._columns:
            least = max(self._columns) if self._wanted.width else 0
            if not least < len(cells) <= len(self.header):
                cause = f"{len(cells)} values, but the header names {len(self.header)}"
                raise self.source.error(number, cause)
            cells += [""] * (len(self.header) - len(cells))
            self._read_labels(number, cells)
            cells = [cells[place] for place in self._columns]
        if len(cells) == self._wanted.width or len(self._columns) > 1:
            return cells
        return [part for cell in cells for part in cell.split() or [""]]

    def _read_labels(self, number: int, cells: list[str]) -> None:
        """The other columns tell a spreadsheet's sums from its rows."""
        for place in self._ignored:
            if _SUMMARY.fullmatch(cells[place]):
                cause = f"{quote(cells[place])} marks a row that sums up the others"
                raise self.source.error(number, f"{cause}; remove it, or put # before it")
            if place in self._numeric and not is_value(cells[place]):
                self._numeric.remove(place)
                name = self.header[place].lower()
                if name in INDEX_NAMES or (cells[place] and not _NOTES.match(name)):
                    raise self.source.error(
                        number,
                        f"{quote(cells[place])} stands where the rows above have a number, so this "
                        "row may sum them up; write a number there, or put # before the row",
                    )


def _skip_label(cell: str) -> int:
    """NumPy's converter for a column of text. What needs a closer look stops the quick way."""
    if _SUMMARY.fullmatch(cell) or re.search(r'["#%`]|//|--', cell):
        raise ValueError(cell)
    return 0
