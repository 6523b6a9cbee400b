"""A source as lines of text."""

import codecs
import io
from collections.abc import Iterator
from itertools import chain

from greenmachine.codes import InputError
from greenmachine.files.source import BLOCK_BYTES, NotTextError, Source

MAX_LINE = 1 << 22
"""The longest line, in characters: 64 for each sample of the longest code."""

Block = tuple[int, list[str]]
"""Consecutive lines, after the number of the first."""

_CONTAINERS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet; unpack it, or save it as CSV",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it, or pipe it through zcat",
    b"{\\rtf": "rich text; save it as plain text",
}
_INVISIBLE = "\x1a\x1b\u200b\ufeff"  # Text may have these, though they do not print.


def text_chunks(source: Source) -> Iterator[str]:
    """The text, in pieces that are not empty, with one kind of line end."""
    for magic, kind in _CONTAINERS.items():
        if source.head.startswith(magic):
            raise InputError(f"{source.name} is {kind}")
    odd = sum(not (c.isprintable() or c.isspace() or c in _INVISIBLE) for c in source.opening)
    if odd > max(len(source.opening) // 25, 1):
        raise NotTextError(f"{source.name} is not text")
    # Numbers are ASCII, so bytes of a legacy encoding can only spoil a title or a comment.
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(source.encoding)("replace"), translate=True
    )
    for data in chain(iter(lambda: source.read(BLOCK_BYTES), b""), [b""]):
        # Files that were joined have a byte-order mark in the middle.
        if text := decoder.decode(data, final=not data).replace("\ufeff", ""):
            yield text


def text_blocks(source: Source) -> Iterator[Block]:
    """The lines, without their ends, a few thousand at a time, with the number of the first."""
    number, rest = 1, ""
    for chunk in text_chunks(source):
        lines = (rest + chunk).split("\n")
        if len(lines[0]) > MAX_LINE:
            raise source.error(number, f"a line has at most {MAX_LINE} characters")
        rest = lines.pop()
        if lines:
            yield number, lines
        number += len(lines)
    if rest:
        yield number, [rest]


def text_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each line with its number, counted from 1."""
    for first, lines in text_blocks(source):
        yield from enumerate(lines, first)
