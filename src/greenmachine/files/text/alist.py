"""MacKay's alist: a sparse matrix, as the rows of each column and the columns of each row."""

import re
from collections.abc import Iterator
from itertools import islice

from greenmachine.codes import InputError
from greenmachine.codes.code import MAX_LENGTH
from greenmachine.files.source import Source, quote
from greenmachine.files.text.lines import text_lines

_MAX_ENTRIES = 1 << 26


def is_alist(source: Source) -> bool:
    """It opens with its size and its largest weights, which no matrix of bits does."""
    number = r"(?![01]{3})([1-9]\d*)"  # Under a line `n k`, a row of bits may be in two groups.
    match = re.match(
        rf"([1-9]\d*)[ \t]+([1-9]\d*)\s+{number}[ \t]+{number}[ \t]*[\r\n]", source.opening
    )
    return source.ending == "alist" or bool(match and (match[1] + match[2]).strip("01"))


def read_alist(source: Source) -> list[str]:
    """The rows, as text. The file gives the matrix twice, and the two must agree."""
    numbers = _numbers(source)

    def take(count: int, low: int, high: int, what: str, *, padded: bool = False) -> list[int]:
        items = list(islice((item for item in numbers if item[1] or not padded), count))
        for line, value in items:
            if not low <= value <= high:
                raise source.error(line, f"{what} is from {low} to {high}, not {value}")
        if len(items) < count:
            raise InputError(f"{source.name} is cut off where {what} should follow")
        return [value for _, value in items]

    n, m = take(2, 1, MAX_LENGTH, "a size")
    if n * m > _MAX_ENTRIES:
        raise InputError(f"{source.name}: a matrix of {m} by {n} is too large")
    most = take(2, 0, max(n, m), "a largest weight")
    weights = take(n, 0, most[0], "a column's weight"), take(m, 0, most[1], "a row's weight")
    columns = [take(weight, 1, m, "a row's number", padded=True) for weight in weights[0]]
    rows = [take(weight, 1, n, "a column's number", padded=True) for weight in weights[1]]
    if extra := next((line for line, value in numbers if value), None):
        raise source.error(extra, "more numbers than the weights call for")
    ones = {(i, j) for i, row in enumerate(rows, 1) for j in row}
    if odd := ones ^ {(i, j) for j, column in enumerate(columns, 1) for i in column}:
        i, j = min(odd)
        raise InputError(f"{source.name}: the lists of row {i} and of column {j} disagree")
    return ["".join("01"[(i, j) in ones] for j in range(1, n + 1)) for i in range(1, m + 1)]


def _numbers(source: Source) -> Iterator[tuple[int, int]]:
    for line, text in text_lines(source):
        for item in text.partition("#")[0].split():
            if not re.fullmatch(r"[0-9]{1,9}", item):
                raise source.error(line, f"{quote(item)} is no whole number, as an alist needs")
            yield line, int(item)
