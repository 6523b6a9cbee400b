"""Where the data of a text file begins. No line that could be data is taken for a heading."""

import logging
import re
from collections.abc import Iterator
from itertools import chain, groupby

from greenmachine.codes import InputError
from greenmachine.files.cells import UNKNOWN, clean, is_date, is_value, separator_of, split
from greenmachine.files.columns import INDEX_NAMES, Wanted, full_series, pick
from greenmachine.files.text import Block, Source, quote

_log = logging.getLogger(__name__)

Line = tuple[int, str]

MAX_LINES = 100


def split_heading(
    source: Source, blocks: Iterator[Block], wanted: Wanted
) -> tuple[list[Line], Line, Iterator[Block]]:
    """The clean lines of title and header, the first line of data, and the data's blocks."""
    heading: list[Line] = []
    for first, lines in blocks:
        for at, line in enumerate(map(clean, lines)):
            if not line.strip(",;\t\"' "):
                continue
            number, above = first + at, heading[-1][1] if heading else ""
            if wanted.header is False:
                is_heading = False
            elif wanted.header and not heading:
                is_heading = True
            elif _counts_columns(line, wanted.width) and not pick(above, wanted):
                more = any(map(str.strip, lines[at + 1 :]))
                is_heading = _is_counting_header(source, (number, line), wanted, more)
            else:
                is_heading = not _could_be_data(line, wanted.width or 0)
                is_heading = is_heading and not _is_row_under(above, line, wanted)
            if not is_heading:
                if wanted.width is None:
                    _require_no_row(source, heading[bool(wanted.header) :], line, wanted)
                return heading, (number, line), chain([(number, lines[at:])], blocks)
            heading.append((number, line))
            if len(heading) > MAX_LINES:
                raise _nothing(source, heading, f"{wanted.what} in its first {number} lines")
    raise _nothing(source, heading, wanted.what)


def _nothing(source: Source, heading: list[Line], what: str) -> InputError:
    shown = f"; line {heading[0][0]} is {quote(heading[0][1])}" if heading else ""
    return InputError(f"{source.name} holds no {what}{shown}")


def _require_no_row(source: Source, heading: list[Line], first_row: str, wanted: Wanted) -> None:
    """Look at the heading again, now that the first row tells how long a row is."""
    width = sum(map(_weight, _cells(first_row)))
    for number, line in heading:
        if width > 1 and not _counts_columns(line, None) and _could_be_data(line, width):
            cause = f"{quote(line)} may hold a row; leave only the row on this line"
            raise source.error(number, f"{cause}, or if it is a title, put # before it")


def _cells(line: str) -> list[str]:
    return re.findall(r"[^\s,;\"'\[\]]+", line)


def _weight(cell: str) -> int:
    """How many values a cell may stand for."""
    return 1 if cell.strip("01") else len(cell)


def _could_be_data(line: str, width: int) -> bool:
    """Whether a line may be a row of ``width`` values (0: any), though damaged or labelled."""
    cells = _cells(line)
    if line.startswith("#"):  # A spreadsheet's error, since comments are gone.
        return True
    if not any(map(str.isalpha, line)):
        return bool(re.search(r"[\d\[?]", line)) and not (cells and all(map(is_date, cells)))
    if full_series(cells, None) and not any(map(is_value, cells)):
        return False
    if '"' not in line and all(is_value(cell) or UNKNOWN.fullmatch(cell) for cell in cells):
        return True
    values = sum(map(is_value, cells))
    prose = any(re.search(r"[^\W\d_]{2}", cell) and not is_value(cell) for cell in cells)
    enough = values > 1 and 2 * values >= width > 0
    if 2 * values >= len(cells) and (enough or (not prose and (values > 1 or width == 2))):
        return True
    if width == 1:  # A message that is damaged, or has a note beside it, or is hexadecimal.
        if re.match(r"\d\w*(?:\s+\S+)?$|\d\w*\s*[,;\t]|[a-fA-F][\da-fA-F]?$|\W\d+$", line):
            return True
    elif width:
        runs = (sum(map(_weight, run)) for found, run in groupby(cells, is_value) if found)
        if max(runs, default=0) >= max(width, 3):
            return True
    for cell in re.findall(r"[^\s,;\"'\[\]=]{4,}", line):
        bits = cell.count("0") + cell.count("1")
        alone = len(cells) == 1 and 2 * bits >= len(cell)
        if (alone or 4 * bits >= 3 * max(len(cell), width or len(line))) and not is_date(cell):
            return True
    return False


def _is_row_under(header: str, line: str, wanted: Wanted) -> bool:
    """Between a header and its rows, only a row of units may stand."""
    columns = pick(header, wanted)
    if not columns:
        return False
    if len(split(header)) == 1:
        return len(_cells(line)) <= 2 and any(map(is_value, _cells(line)))
    row = split(line, separator_of(header))
    if not separator_of(line) and separator_of(header) and wanted.width != 1:
        return False
    cells = [row[place] for place in columns if place < len(row)]
    return not any(cells) or any(map(is_value, row)) or any(map(UNKNOWN.fullmatch, cells))


def _counts_columns(line: str, width: int | None) -> bool:
    """Whether a row is 0, 1, 2, ... or 1, 2, 3, ..., perhaps after the name of an index."""
    cells = split(line)
    labelled = cells[0].lower() in INDEX_NAMES if cells else False
    numbers = cells[labelled:]
    if len(numbers) != (width or len(numbers)) or len(numbers) < (1 if labelled else 3):
        return False
    start = int(numbers[0] == "1" and len(numbers) > 2)
    return all(cell == str(at) for at, cell in enumerate(numbers, start))


def _is_counting_header(source: Source, row: Line, wanted: Wanted, more: bool) -> bool:
    """pandas numbers columns from 0, and spreadsheets from 1, but samples may count up too."""
    number, line = row
    cells = split(line)
    if wanted.header or cells[0].lower() in INDEX_NAMES or wanted.largest == 1:
        return True
    if separator_of(line) and wanted.largest is not None:
        too_large = int(cells[-1]) > wanted.largest
        if cells[0] == "0" and too_large:
            return True
        if cells[0] == "1" and more and (too_large or len(cells) >= 8):
            cause = f"{quote(line)} may be a header or data; give --header or --no-header"
            raise source.error(number, cause)
    _log.warning(
        "notice: %s, line %d: %s is read as data; if it is a header, %s",
        *(source.name, number, quote(line), wanted.as_header),
    )
    return False
