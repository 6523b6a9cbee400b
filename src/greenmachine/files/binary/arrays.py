"""Arrays of numbers in binary: NumPy's ``.npy``, MATLAB's ``.mat``, and raw captures."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.binary import matlab
from greenmachine.files.source import BLOCK_BYTES, ComplexError, Source

RAW_TYPES: dict[str, np.dtype] = {
    "f32": np.dtype("<f4"),
    "f64": np.dtype("<f8"),
    "s8": np.dtype("i1"),
    "s16": np.dtype("<i2"),
    "u8": np.dtype("u1"),
}
COMPLEX_TYPES = {f"c{name}": dtype for name, dtype in RAW_TYPES.items()}
"""Raw captures, by the type of I and of Q."""
PACKED = ("packed-msb", "packed-lsb", "padded-msb", "padded-lsb")
"""Bits in bytes, with a byte's first bit at its top or bottom. A padded row starts a new byte."""


def is_npy(source: Source) -> bool:
    return source.head.startswith(npy.MAGIC_PREFIX)


@dataclass(frozen=True)
class RawCapture:
    """Values of ``dtype``, in ``spans`` of a first byte and a size; by default, a whole file.

    ``zero`` stands for no signal. ``samples_per_symbol`` is what the file says of itself.
    """

    source: Source
    dtype: np.dtype
    iq: bool
    zero: float = 0
    spans: Sequence[tuple[int, float]] = ((0, np.inf),)
    samples_per_symbol: float = 1

    def values(self, skipped: int = 0) -> Iterator[NDArray]:
        """The values in pieces. Only a file that can seek may have any ``skipped``."""
        source, skip = self.source, skipped * self.dtype.itemsize
        step = BLOCK_BYTES // 8 * self.dtype.itemsize
        for begin, size in self.spans:
            done = int(min(skip, size))
            skip -= done
            if source.seekable:
                source.seek(begin + done)
            while data := source.read(int(min(size - done, step))):
                done += len(data)
                if len(data) % self.dtype.itemsize:
                    cause = f"its {done} bytes are no whole number of {self.dtype.name} values"
                    raise InputError(f"{source.name} is cut off: {cause}")
                yield np.frombuffer(data, self.dtype)


def middle(dtype: np.dtype) -> float:
    """What stands for no signal. Bytes come from converters such as the RTL-SDR's, with no 0."""
    if dtype.kind != "u":
        return 0
    return 127.5 if dtype.itemsize == 1 else 1 << 8 * dtype.itemsize - 1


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
                f"{row_bytes} bytes ({width} values of type {dtype.name})"
            )
        if not data:
            return
        yield np.frombuffer(data, dtype).reshape(rows, width)


def packed_rows(source: Source, format: str, width: int) -> Iterator[NDArray]:
    """Rows of ``width`` bits. Bits that only fill a byte must be 0, or they could be data."""
    order: Any = "big" if format.endswith("msb") else "little"
    stride = width + -width % 8 if format.startswith("padded") else width
    done = 0
    while data := source.read(stride * max(BLOCK_BYTES // 8 // stride, 1)):  # Rows in eights.
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)
        count, spare = divmod(len(bits), stride)
        rows = bits[: count * stride].reshape(count, stride)
        if spare >= 8 or bits[count * stride :].any():
            cause = f"word {done + count + 1} has {spare} of its {width} bits"
            raise InputError(f"{source.name} ends with a short word: {cause}")
        if (filled := np.flatnonzero(rows[:, width:].any(axis=1))).size:
            raise InputError(
                f"{source.name}, word {done + filled[0] + 1}: the bits that fill its last byte "
                f"are not 0, so the file is not {format}"
            )
        done += count
        yield rows[:, :width]


def stored_by_columns(
    source: Source, dtype: np.dtype, width: int, total: int, start: int = 0
) -> Iterator[NDArray]:
    """``total`` rows of ``width`` values, from a file that has one column after another."""
    if not source.seekable:
        raise InputError(f"{source.name} is stored by columns, which a pipe cannot deliver")
    step = max(BLOCK_BYTES // width, 16)
    for first in range(0, total, step):
        batch = np.empty((min(step, total - first), width), dtype)
        for column in range(width):
            source.seek(start + (column * total + first) * dtype.itemsize)
            data = source.read(len(batch) * dtype.itemsize)
            if len(data) < len(batch) * dtype.itemsize:
                raise InputError(f"{source.name} is cut off in column {column + 1}")
            batch[:, column] = np.frombuffer(data, dtype)
        yield batch


@dataclass(frozen=True)
class Array:
    """An array of numbers: a ``.npy`` file after its header, or ``values`` in memory."""

    source: Source
    shape: tuple[int, ...]
    dtype: np.dtype
    by_columns: bool = False
    start: int = 0
    values: NDArray | None = None
    iq: bool = False

    def __post_init__(self) -> None:
        name = self.source.name
        cause = f"{name} holds values of type {self.dtype.name}"
        if self.iq and self.dtype.kind != "c":
            raise InputError(f"{cause}, but --iq takes a complex array, I + 1j * Q")
        if not self.iq and self.dtype.kind not in "biuf":
            error = ComplexError if self.dtype.kind == "c" else InputError
            raise error(f"{cause}, not real numbers")
        if len(self.shape) > 2 or min(self.shape, default=0) < 0:
            raise InputError(f"{name} has shape {self.shape}; it needs one or two dimensions")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_flat(self) -> bool:
        return len(self.shape) < 2 or 1 in self.shape

    def transposed(self) -> "Array":
        values = None if self.values is None else self.values.T
        return replace(self, shape=self.shape[::-1], by_columns=not self.by_columns, values=values)

    def rows(self, width: int) -> Iterator[NDArray]:
        """The array as rows of ``width`` values, in batches. The caller has checked the shape."""
        total = self.size // width
        if self.values is not None:
            step, rows = max(BLOCK_BYTES // width, 1), self.values.reshape(total, width)
            yield from (rows[first : first + step] for first in range(0, total, step))
            return
        if self.by_columns and not self.is_flat:
            yield from stored_by_columns(self.source, self.dtype, width, total, self.start)
        else:
            yield from raw_rows(self.source, self.dtype, width, total)
        if self.source.seekable:
            self.source.seek(self.start + self.size * self.dtype.itemsize)
        if self.source.read(1):
            raise InputError(f"{self.source.name} goes on after its array; keep one in a file")


def open_array(
    source: Source,
    format: str,
    variable: str | None,
    fits: Callable[[NDArray], bool],
    iq: bool = False,
) -> Array:
    """The array of an ``npy`` file, or of a ``mat`` file's variable that is named or ``fits``."""
    if format == "mat":
        values = matlab.read_variable(source, variable, fits)
        return Array(source, values.shape, values.dtype, values=values, iq=iq)
    counter: Any = _Counter(source)
    try:
        old = npy.read_magic(counter) == (1, 0)
        header = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(counter)
    except (ValueError, TypeError, SyntaxError, TokenError) as error:
        raise InputError(f"{source.name} is no readable .npy file: {error}") from None
    shape, by_columns, dtype = header
    return Array(source, shape, dtype, by_columns, counter.offset, iq=iq)


class _Counter:
    """Counts what NumPy's header parser reads, which tells where the data starts."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.offset = 0

    def read(self, size: int) -> bytes:
        data = self._source.read(min(size, BLOCK_BYTES))
        self.offset += len(data)
        return data
