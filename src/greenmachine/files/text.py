"""Opening a file or standard input, and reading text in whatever encoding it was saved."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from greenmachine.codes import InputError

MAX_LINE = 1 << 22
"""The longest line, in characters: 64 for each sample of the longest code."""

BLOCK_BYTES = 1 << 18

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet; unpack it, or save it as CSV",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it, or pipe it through zcat",
    b"{\\rtf": "rich text; save it as plain text",
}
_CONTROLS = frozenset(map(chr, [*range(9), *range(14, 26), *range(28, 32)]))


class Source:
    """An open input. ``head`` holds its first bytes, which ``read`` still delivers."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self.name = name
        self.seekable = file.seekable()
        self._file = file
        self._start = file.tell() if self.seekable else 0
        self.head = self._unread = file.read(512)

    def read(self, size: int) -> bytes:
        """``size`` bytes, or fewer at the end."""
        data, self._unread = self._unread[:size], self._unread[size:]
        return data + self._file.read(size - len(data))

    def seek(self, offset: int) -> None:
        self._file.seek(self._start + offset)
        self._unread = b""

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}")


@contextmanager
def open_source(path: str) -> Iterator[Source]:
    """The file at ``path``, or standard input for ``-``."""
    if path != "-":
        with open(path, "rb") as file:
            yield Source(path, file)
    elif sys.stdin is None:
        raise InputError("standard input is closed")
    else:
        yield Source("standard input", sys.stdin.buffer)


def quote(text: str) -> str:
    """A user's text, short and harmless enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros and zeros.count(0) > 0.9 * len(zeros):
            return encoding
    return "utf-8"


def text_blocks(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The lines, without their ends, a few thousand at a time, with the number of the first."""
    for magic, kind in _CONTAINERS.items():
        if source.head.startswith(magic):
            raise InputError(f"{source.name} is {kind}")
    encoding = _encoding(source.head)
    start = source.head.decode(encoding, "replace")
    if sum(character in _CONTROLS for character in start) > max(len(start) // 25, 1):
        raise InputError(
            f"{source.name} is not text; a raw capture needs --format f32 or --format s8"
        )
    # Numbers are ASCII, so bytes of a legacy encoding can only spoil a title or a comment.
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding)("replace"), translate=True
    )
    number, rest = 1, ""
    while True:
        data = source.read(BLOCK_BYTES)
        # Files that were joined have a byte-order mark in the middle.
        text = rest + decoder.decode(data, final=not data).replace("\ufeff", "")
        lines = text.split("\n")
        if len(lines[0]) > MAX_LINE:
            raise source.error(number, f"a line has at most {MAX_LINE} characters")
        rest = lines.pop() if data else ""
        if lines and text:
            yield number, lines
        if not data:
            return
        number += len(lines)


def text_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each line with its number, counted from 1."""
    for first, lines in text_blocks(source):
        yield from enumerate(lines, first)
