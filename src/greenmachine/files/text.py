"""Opening a file or standard input, and reading it as lines of text."""

import codecs
import io
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import PurePath
from typing import BinaryIO

from greenmachine.codes import InputError

MAX_LINE = 1 << 22
"""The longest line, in characters: 64 for each sample of the longest code."""

BLOCK_BYTES = 1 << 18

Block = tuple[int, list[str]]
"""Consecutive lines, after the number of the first."""

_CONTAINERS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet; unpack it, or save it as CSV",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it, or pipe it through zcat",
    b"{\\rtf": "rich text; save it as plain text",
}
_INVISIBLE = "\x1a\x1b\u200b\ufeff"  # Text may have these, though they do not print.


class NotTextError(InputError):
    """A reader that knows binary formats adds how to choose one."""


class ComplexError(InputError):
    """Complex samples where real ones are wanted. A reader of words adds what to do with them."""


class Source:
    """An open input. ``head`` holds its first bytes, which ``read`` still delivers.

    ``opening`` is the same as text, by which a format may be known.
    """

    def __init__(self, name: str, file: BinaryIO) -> None:
        self.name = name
        self.seekable = file.seekable()
        self.is_stream = not self.seekable or getattr(file, "name", None) != name
        self._file = file
        self._start = file.tell() if self.seekable else 0
        self.head = self._unread = file.read(512)
        self.ending = PurePath(name).suffix.lower()[1:]
        self.encoding = json.detect_encoding(self.head)  # UTF-8, UTF-16 or UTF-32.
        self.opening = self.head.decode(self.encoding, "replace").lstrip()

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
def open_source(path: str | os.PathLike[str]) -> Iterator[Source]:
    """The file at ``path``, or standard input for ``-``."""
    if path != "-":
        with open(path, "rb") as file:
            yield Source(os.fspath(path), file)
    elif sys.stdin is None:
        raise InputError("standard input is closed")
    else:
        yield Source("standard input", sys.stdin.buffer)


@dataclass(frozen=True)
class MatrixFile:
    """A file, or one ``variable`` of it. ``kind`` is what a prefix says that the matrix is."""

    path: str
    variable: str | None = None
    kind: str | None = None
    transposed: bool = False


def split_variable(name: str) -> tuple[str, str | None]:
    """The file and the variable of ``FILE.mat:NAME``; any other name is a file's."""
    match = re.fullmatch(r"(.+\.mat):(\w+)", name, re.I)
    return (match[1], match[2]) if match and not os.path.exists(name) else (name, None)


def quote(text: str) -> str:
    """A user's text, short and harmless enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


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
