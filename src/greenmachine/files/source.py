"""Opening a file or standard input, and naming it in errors."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePath
from typing import BinaryIO

from greenmachine.codes import InputError

BLOCK_BYTES = 1 << 18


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
        self.head = self._unread = file.read(1024)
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
