"""Binary files: NumPy's ``.npy``, and raw captures. Both stream, also from a pipe."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.text import BLOCK_BYTES, Source

RAW_TYPES: dict[str, np.dtype] = {"f32": np.dtype("<f4"), "s8": np.dtype("i1")}


def is_npy(source: Source) -> bool:
    return source.head.startswith(npy.MAGIC_PREFIX)


def raw_rows(source: Source, dtype: np.dtype, width: int, total: int = -1) -> Iterator[NDArray]:
    """Rows of ``width`` values, in batches: ``total`` of them, or all that there are."""
    row_bytes = width * dtype.itemsize
    step, done = max(BLOCK_BYTES // width, 1), 0
    while done != total:
        data = source.read(row_bytes * (step if total < 0 else min(step, total - done)))
        rows, rest = divmod(len(data), row_bytes)
        done += rows
        if total >= 0 and (rest or not data):
            raise InputError(f"{source.name} is cut off: it holds {done} of its {total} rows")
        if rest:
            raise InputError(
                f"{source.name} ends with a short word: word {done + 1} has {rest} of its "
                f"{row_bytes} bytes ({width} samples of type {dtype.name})"
            )
        if not data:
            return
        yield np.frombuffer(data, dtype).reshape(rows, width)


@dataclass(frozen=True)
class NpyFile:
    """A ``.npy`` file whose header has been read."""

    source: Source
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype
    start: int

    @classmethod
    def open(cls, source: Source) -> "NpyFile":
        counter: Any = _Counter(source)
        try:
            old = npy.read_magic(counter) == (1, 0)
            header = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(counter)
        except (ValueError, TypeError, SyntaxError, TokenError) as error:
            raise InputError(f"{source.name} is no readable .npy file: {error}") from None
        shape, by_columns, dtype = header
        if dtype.kind not in "biuf":
            raise InputError(f"{source.name} holds values of type {dtype}, not real numbers")
        if len(shape) > 2 or min(shape, default=0) < 0:
            raise InputError(f"{source.name} has shape {shape}; it needs one or two dimensions")
        return cls(source, shape, by_columns and len(shape) == 2, dtype, counter.offset)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def rows(self, width: int) -> Iterator[NDArray]:
        """The array as rows of ``width`` values, in batches. The caller has checked the shape."""
        total = self.size // width
        if not self.by_columns or 1 in self.shape:
            yield from raw_rows(self.source, self.dtype, width, total)
            return
        if not self.source.seekable:
            raise InputError(f"{self.source.name} is in Fortran order, which a pipe cannot deliver")
        step = max(BLOCK_BYTES // width, 16)
        for first in range(0, total, step):
            batch = np.empty((min(step, total - first), width), self.dtype)
            for column in range(width):
                self.source.seek(self.start + (column * total + first) * self.dtype.itemsize)
                data = self.source.read(len(batch) * self.dtype.itemsize)
                if len(data) < len(batch) * self.dtype.itemsize:
                    raise InputError(f"{self.source.name} is cut off in column {column + 1}")
                batch[:, column] = np.frombuffer(data, self.dtype)
            yield batch


class _Counter:
    """Counts what NumPy's header parser reads, which tells where the data starts."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.offset = 0

    def read(self, size: int) -> bytes:
        data = self._source.read(min(size, BLOCK_BYTES))
        self.offset += len(data)
        return data
