"""JSON objects: one a line, as ``--json`` writes them, or indented, or in one array."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from greenmachine.files.source import Source, quote
from greenmachine.files.text.lines import MAX_LINE, text_chunks

Record = tuple[int, dict[str, Any]]
"""The number of an object's first line, and the object."""

_GAP = re.compile(r"(?:[\s,]|(?:#|//|%).*\n)*")
_DECODER = json.JSONDecoder()


def is_records(source: Source) -> bool:
    return bool(re.match(r'(?:\s|(?:#|//|%).*\n)*\[?\s*\{\s*"[^"]*"\s*:', source.opening))


def read_records(source: Source) -> Iterator[list[Record]]:
    """The objects, in blocks."""
    text, line, opened = "", 1, 0  # The last is the line of an open bracket.
    for chunk in chain(text_chunks(source), [""]):
        text, at, block = text + (chunk or "\n"), 0, []
        while True:
            start = _GAP.match(text, at).end()  # type: ignore[union-attr]
            line, at = line + text.count("\n", at, start), start
            if at == len(text):
                break
            if text[at] == ("]" if opened else "["):
                opened, at = 0 if opened else line, at + 1
                continue
            try:
                record, at = _object(text, at)
            except ValueError as error:
                if chunk and len(text) - at < MAX_LINE:  # The rest of it may still come.
                    break
                shown = quote(text[at:].partition("\n")[0])
                raise source.error(line, f"{shown} is not {error}") from None
            block.append((line, record))
            line += text.count("\n", start, at)
        text = text[at:]
        yield block
    if opened:
        raise source.error(opened, "this bracket is never closed")


def _object(text: str, at: int) -> tuple[dict[str, Any], int]:
    """The object that begins there, and its end. An error's text says what it is not."""
    if text[at] != "{":
        raise ValueError("a JSON object")
    try:
        return _DECODER.raw_decode(text, at)
    except json.JSONDecodeError as error:
        raise ValueError(f"one whole JSON object: {error.msg.lower()}") from None
    except (ValueError, RecursionError):  # A number or a nesting past Python's limits.
        raise ValueError("a JSON object") from None
