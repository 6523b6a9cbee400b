"""Complex samples, as a radio records them: one stream of values, I then Q, cut into words."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.arrays import open_array
from greenmachine.files.samples import Unit
from greenmachine.files.text import BLOCK_BYTES, Source


@dataclass(frozen=True)
class RawCapture:
    """Values of ``dtype`` in ``size`` bytes from byte ``begin`` on; by default, a whole file."""

    source: Source
    dtype: np.dtype
    begin: int = 0
    size: float = np.inf

    @property
    def zero(self) -> int:
        """The value that stands for no signal: the middle of an unsigned type."""
        return 1 << 8 * self.dtype.itemsize - 1 if self.dtype.kind == "u" else 0

    def values(self, skipped: int) -> Iterator[NDArray]:
        """The values in pieces. Only a file that can seek may have any ``skipped``."""
        source, done = self.source, skipped * self.dtype.itemsize
        if source.seekable:
            source.seek(self.begin + done)
        while data := source.read(int(np.clip(self.size - done, 0, BLOCK_BYTES))):
            done += len(data)
            if len(data) % self.dtype.itemsize:
                cause = f"its {done} bytes are no whole number of {self.dtype.name} values"
                raise InputError(f"{source.name} is cut off: {cause}")
            yield np.frombuffer(data, self.dtype)


def array_values(
    source: Source, format: str, unit: Unit, variable: str | None, transpose: bool
) -> Iterator[NDArray]:
    """The values of a complex array, which is flat or has a word in each row."""
    n = unit.width // 2

    def fits(values: NDArray) -> bool:
        return values.dtype.kind == "c" and (n in values.shape or 1 in values.shape)

    array = open_array(source, format, variable, fits, iq=True)
    stored, array = array.shape, array.transposed() if transpose else array
    if not array.is_flat and array.shape[1] != n:
        advice = "; leave out --transpose" if transpose else "; for columns, give --transpose"
        raise InputError(
            f"{source.name} has shape {stored}, but {unit}{advice * (array.shape[0] == n)}"
        )
    return (np.dstack([rows.real, rows.imag]) for rows in array.rows(1 if array.is_flat else n))


@dataclass
class Window:
    """The words of a capture: from sample ``start`` on, and ``count`` at most.

    With neither, the capture must hold whole words. With either, ``left_over`` counts the samples
    that followed the last whole word.
    """

    start: int | None
    count: int | None
    left_over: int = 0

    def of_raw(self, capture: RawCapture, unit: Unit) -> Iterator[NDArray]:
        skipped = 2 * (self.start or 0) * capture.source.seekable
        return self.words(capture.source, capture.values(skipped), unit, skipped)

    def words(
        self, source: Source, pieces: Iterable[NDArray], unit: Unit, done: int = 0
    ) -> Iterator[NDArray]:
        """Batches of words, from ``pieces`` that begin after ``done`` values."""
        first = 2 * (self.start or 0)
        end = first + self.count * unit.width if self.count else None
        held: NDArray = np.zeros(0, np.int8)
        for piece in pieces:
            # Words wait for the next piece, so that a small file with a bad end gives no result.
            whole = len(held) - len(held) % unit.width
            yield held[:whole].reshape(-1, unit.width)
            wanted = piece.ravel()[max(first - done, 0) : end and end - done]
            held, done = np.concatenate([held[whole:], wanted]), done + piece.size
            if end and done >= end:
                break
        self.left_over, odd = divmod(len(held) % unit.width, 2)
        if odd:
            cause = f"has an odd count of values, {done}, but each sample is I then Q"
            raise InputError(f"{source.name} {cause}")
        if self.left_over and self.start is self.count is None:
            raise InputError(
                f"{source.name} has {done // 2} samples, but {unit}; to leave out the last "
                f"{self.left_over}, say where the first word begins, as with --start 0"
            )
        yield held[: len(held) - 2 * self.left_over].reshape(-1, unit.width)
