"""Where the data of a text file begins. No line that could be data is taken for a heading."""

import re
from collections.abc import Iterator
from itertools import chain, groupby, islice

from greenmachine.codes import InputError
from greenmachine.files.source import Source, quote
from greenmachine.files.text.cells import UNKNOWN, clean, is_date, is_value, separator_of, split
from greenmachine.files.text.columns import INDEX_NAMES, Wanted, full_series, pick
from greenmachine.files.text.lines import Block

Line = tuple[int, str]

MAX_LINES = 100
_ROWS_BELOW = 2  # Of a counting row, which are searched for fractions.

_FRACTION = re.compile(r"\.\d|\de-\d|\d,\d+[;\t]", re.I)
_DAMAGED_MESSAGE = re.compile(
    r"""\d\w*(?:\s+\S+)?$ | \d\w*\s*[,;\t]  # A number, and a note beside it.
    | \W\d+$  # A number behind a stray mark.
    | ["']?[\da-f][\da-f_: ]*h?["']?(?:$|[,;\t])  # Hexadecimal, such as beef.""",
    re.I | re.X,
)


def split_heading(
    source: Source, blocks: Iterator[Block], wanted: Wanted
) -> tuple[list[Line], Line, Iterator[Block]]:
    """The clean lines of title and header, the first line of data, and the data's blocks."""
    heading: list[Line] = []
    held: list[Block] = []
    lines = _filled_lines(blocks, held)
    for number, line in lines:
        above = heading[-1][1] if heading else ""
        if wanted.header is False:
            is_heading = False
        elif wanted.header and not heading:
            is_heading = True
        elif _counts_columns(source, line, wanted) and not pick(above, wanted):
            below = list(islice(lines, _ROWS_BELOW))
            is_heading = _is_counting_header(source, (number, line), below, wanted)
            if is_heading:
                heading.append((number, line))
                if not below:
                    break
                (number, line), is_heading = below[0], False
        else:
            is_heading = not _could_be_data(line, wanted.width or 0)
            is_heading = is_heading and not _is_row_under(above, line, wanted)
        if not is_heading:
            if wanted.width is None:
                _require_no_row(source, heading[bool(wanted.header) :], line)
            rest = [(max(at, number), block[max(number - at, 0) :]) for at, block in held]
            return heading, (number, line), chain((block for block in rest if block[1]), blocks)
        heading.append((number, line))
        if len(heading) > MAX_LINES:
            raise _nothing(source, heading, f"{wanted.what} in its first {number} lines")
    raise _nothing(source, heading, wanted.what)


def _filled_lines(blocks: Iterator[Block], held: list[Block]) -> Iterator[Line]:
    """The clean lines that hold anything. Their blocks are kept in ``held``."""
    for block in blocks:
        for number, line in enumerate(map(clean, block[1]), block[0]):
            if line.strip(",;\t\"' "):
                if not held or held[-1] is not block:
                    held.append(block)
                yield number, line


def _nothing(source: Source, heading: list[Line], what: str) -> InputError:
    shown = f"; line {heading[0][0]} is {quote(heading[0][1])}" if heading else ""
    return InputError(f"{source.name} holds no {what}{shown}")


def _require_no_row(source: Source, heading: list[Line], first_row: str) -> None:
    """Look at the heading again, now that the first row tells how long a row is."""
    width = sum(map(_weight, _cells(first_row)))
    for number, line in heading:
        if width > 1 and not _counts(split(line), None) and _could_be_data(line, width):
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
    if width == 1 and _DAMAGED_MESSAGE.match(line):
        return True
    return _is_mostly_numbers(cells, width) or _holds_row(cells, width) or _holds_bits(line, width)


def _is_mostly(part: int, whole: int) -> bool:
    """A row is damaged in a place or two, and a title has a number or two: half parts them."""
    return 2 * part >= whole


def _is_mostly_numbers(cells: list[str], width: int) -> bool:
    """As in ``1 2 O 4``. Beside words, as in ``run 7 of 9``, they must be most of a row too."""
    values = sum(map(is_value, cells))
    if not _is_mostly(values, len(cells)):
        return False
    if any(re.search(r"[^\W\d_]{2}", cell) and not is_value(cell) for cell in cells):
        return values > 1 and width > 0 and _is_mostly(values, width)
    return values > 1 or width == 2


def _holds_row(cells: list[str], width: int) -> bool:
    """Whether a whole row stands behind a label. Any title may have two numbers side by side."""
    runs = (sum(map(_weight, run)) for found, run in groupby(cells, is_value) if found)
    return width > 1 and max(runs, default=0) >= max(width, 3)


def _holds_bits(line: str, width: int) -> bool:
    """Whether the line is a damaged string of bits, or has a row's bits but for one in a cell."""
    for cell in re.findall(r"[^\s,;\"'\[\]=]{4,}", line):  # Shorter ones are names, such as b01.
        bits = cell.count("0") + cell.count("1")
        is_alone = len(_cells(line)) == 1 and _is_mostly(bits, len(cell))
        if (is_alone or (width and bits + 1 >= max(len(cell), width))) and not is_date(cell):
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


def _counts(cells: list[str], width: int | None) -> bool:
    """Whether a row is 0, 1, 2, ... or 1, 2, 3, ..., perhaps after the name of an index."""
    labelled = cells[0].lower() in INDEX_NAMES if cells else False
    numbers = cells[labelled:]
    if len(numbers) != (width or len(numbers)) or len(numbers) < (1 if labelled else 3):
        return False
    start = int(numbers[0] == "1" and len(numbers) > 2)
    return all(cell == str(at) for at, cell in enumerate(numbers, start))


def _counts_columns(source: Source, line: str, wanted: Wanted) -> bool:
    """The same, or what pandas writes above a series, or above a column of I and one of Q."""
    cells = split(line)
    if cells == ["", "0"]:
        return True
    if cells == ["0"] and source.ending == "csv":
        return wanted.iq or (wanted.width == 1 and not wanted.count_is_known)
    return _counts(cells, wanted.width) or (wanted.iq and cells in (["0", "1"], ["", "0", "1"]))


def _is_counting_header(source: Source, row: Line, below: list[Line], wanted: Wanted) -> bool:
    """pandas numbers columns from 0, and spreadsheets from 1, but samples may count up too."""
    number, line = row
    cells = split(line)
    if wanted.header or cells[0].lower() in INDEX_NAMES or (wanted.largest == 1 and cells[2:]):
        return True
    if not below:
        return False
    if any(_FRACTION.search(text) for _, text in below) and (cells[1:] or wanted.iq):
        return True
    if cells[0] == "0" and separator_of(line) and int(cells[-1]) > (wanted.largest or 0):
        return True
    advice = f"give --{wanted.flag} or --no-{wanted.flag}"
    raise source.error(number, f"{quote(line)} may be a header or data; {advice}")
