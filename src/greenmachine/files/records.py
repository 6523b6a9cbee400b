"""JSON lines: one object a line, as ``--json`` writes them."""

import json
import re
from collections.abc import Iterator
from typing import Any

from greenmachine.files.text import Source, quote, text_blocks

Record = tuple[int, dict[str, Any]]
"""A line's number, and its object."""


def is_records(source: Source) -> bool:
    return bool(re.match(r'\{\s*"[^"]*"\s*:', source.opening))


def read_records(source: Source) -> Iterator[list[Record]]:
    """The objects, in blocks."""
    for first, lines in text_blocks(source):
        yield [_record(source, at, line) for at, line in enumerate(lines, first) if line.strip()]


def _record(source: Source, number: int, line: str) -> Record:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise source.error(number, f"{quote(line)} is no JSON object on one line")
    return number, record
