"""Received words from a file, in batches, as the samples that a core takes."""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.quantizer import quantize, round_scale
from greenmachine.codes.samples import sample_range
from greenmachine.files.arrays import RAW_TYPES, NpyFile, is_npy, raw_rows
from greenmachine.files.table import Row, Table
from greenmachine.files.text import Source, open_source, quote

_log = logging.getLogger(__name__)

_COLUMN_NAMES = ("word", "codeword", "received", "bit", "sample")
_NOT_HARD = "is not a hard bit (0 or 1); soft samples need --soft-bits W"


def read_words(
    path: str,
    code: Code,
    *,
    soft_bits: int | None = None,
    format: str | None = None,
    scale: float | None = None,
    invert: bool = False,
) -> Iterator[NDArray[np.int16]]:
    """Batches of hard bits, or of samples that fit ``soft_bits``, one word a row."""
    low, high = sample_range(soft_bits)
    if soft_bits is None and scale is not None:
        raise InputError("--scale is for soft samples; give --soft-bits W too")
    with open_source(path) as source:
        file = _WordFile(source, code, soft_bits, format)
        if soft_bits is None:
            for batch in file.batches():
                yield batch.astype(np.int16) ^ invert
            return
        if scale is None and source.seekable and file.may_hold_fractions():
            scale = _choose_scale(file.batches(), soft_bits)
            if scale is not None:
                _log.warning("notice: %s has fractions; using --scale %g", source.name, scale)
        samples = clipped = 0
        only_bits = True
        for batch in file.batches():
            if scale is None and _has_fraction(batch):
                raise InputError(
                    f"{source.name} has fractions, such as {batch[batch != np.rint(batch)][0]:g}, "
                    "and a pipe cannot be read twice to choose their scale; give --scale X"
                )
            only_bits = only_bits and bool(((batch == 0) | (batch == 1)).all())
            with np.errstate(over="ignore"):
                values = np.multiply(batch, (scale or 1) * (-1 if invert else 1), dtype=np.float64)
            words = quantize(values, soft_bits)
            clipped += int(np.count_nonzero(words != np.rint(values)))
            samples += batch.size
            yield words
        if clipped:
            _log.warning(
                "notice: clipped %d of %d samples to the %d-bit range, %d to %d",
                *(clipped, samples, soft_bits, low, high),
            )
        if only_bits and samples >= 32:
            _log.warning("notice: every sample is 0 or 1; for hard bits, leave out --soft-bits")


def _has_fraction(batch: NDArray) -> bool:
    return batch.dtype.kind == "f" and bool((batch != np.rint(batch)).any())


def _choose_scale(batches: Iterable[NDArray], soft_bits: int) -> float | None:
    """The scale that clips one sample in 4^(W-1), or ``None`` if all are whole numbers.

    That is near the best loading for Gaussian noise, and unlike the peak or the mean power it is
    not thrown by an outlier. A float's leading bits index a histogram of the magnitudes.
    """
    shift, fractions = 46, False
    counts = np.zeros(1 << 63 - shift, np.int64)
    for batch in batches:
        fractions = fractions or _has_fraction(batch)
        bins = np.abs(batch[batch != 0], dtype=np.float64).view(np.int64) >> shift
        counts += np.bincount(bins, minlength=len(counts))
    if not fractions:
        return None
    total = int(counts.sum())
    top = np.searchsorted(counts.cumsum(), total - total // 4 ** (soft_bits - 1))
    level = float(np.array(top + 1 << shift, np.int64).view(np.float64))
    return round_scale(min((sample_range(soft_bits)[1] + 0.45) / level, 1e300))


class _WordFile:
    """The values in a file as they stand, checked to be finite, and 0 or 1 for hard words."""

    def __init__(
        self, source: Source, code: Code, soft_bits: int | None, format: str | None
    ) -> None:
        ending = PurePath(source.name).suffix.lower()[1:]
        if format is None:
            by_name = ending if ending in (*RAW_TYPES, "npy") else "text"
            format = "npy" if is_npy(source) else by_name
        elif format != "npy" and is_npy(source):
            raise InputError(f"{source.name} is a .npy file; leave out --format {format}")
        self._source, self._code, self._format = source, code, format
        self._soft, self._largest = soft_bits is not None, sample_range(soft_bits)[1]
        self._passes = 0

    def _rewind(self) -> None:
        if self._passes:
            self._source.seek(0)
        self._passes += 1

    def _table(self) -> Table:
        return Table(
            self._source,
            self._code.n,
            names=_COLUMN_NAMES,
            largest=self._largest,
            quiet=self._passes > 1,
        )

    def may_hold_fractions(self) -> bool:
        """A look that is far quicker than parsing, and spares a file of integers the first pass."""
        self._rewind()
        if self._format == "npy":
            return NpyFile.open(self._source).dtype.kind == "f"
        if self._format != "text":
            return RAW_TYPES[self._format].kind == "f"
        table = self._table()
        for _, lines in table.blocks("words"):
            text = "\n".join(lines)
            if "#" in text:
                text = re.sub(r"#.*", "", text)
            others = text.encode().translate(None, b"0123456789+-[] \n")
            # Beside a semicolon or a tab, a comma is a decimal comma.
            if others.translate(None, b",") and others.translate(None, b";\t"):
                return True
        return False

    def batches(self) -> Iterator[NDArray]:
        self._rewind()
        count = 0
        for batch in self._text() if self._format == "text" else self._binary():
            if len(batch):
                count += len(batch)
                yield batch
        if not count:
            raise InputError(f"{self._source.name} holds no words")

    def _binary(self) -> Iterator[NDArray]:
        name, n = self._source.name, self._code.n
        if self._format == "npy":
            array = NpyFile.open(self._source)
            flat = len(array.shape) < 2 or 1 in array.shape
            if array.size % n if flat else array.shape[1] != n:
                hint = "; transpose it" if not flat and array.shape[0] == n else ""
                raise InputError(
                    f"{name} has shape {array.shape}, but a word of {self._code.name} "
                    f"is a row of {n} samples{hint}"
                )
            batches = array.rows(n)
        else:
            head = self._source.head
            if (
                len(head) >= 16
                and b"\n" in head
                and not head.translate(None, b"0123456789+-.,; \t\r\n")
            ):
                raise InputError(f"{name} is text, not raw {self._format}; give --format text")
            batches = raw_rows(self._source, RAW_TYPES[self._format], n)
        done = 0
        for batch in batches:
            bad = ~np.isfinite(batch) if self._soft else (batch != 0) & (batch != 1)
            if bad.any():
                word, place = np.argwhere(bad)[0]
                cause = _NOT_HARD if np.isfinite(batch[word, place]) else "is not a finite number"
                raise InputError(
                    f"{name}, word {done + word + 1}, sample {place + 1}: "
                    f"{batch[word, place]!s} {cause}"
                )
            done += len(batch)
            yield batch

    def _text(self) -> Iterator[NDArray]:
        table = self._table()
        for first, lines in table.blocks("words"):
            batch = None if self._soft else table.plain_bits(lines)
            if batch is None:
                batch = table.plain_numbers(lines)
            if batch is None or not (self._soft or ((batch == 0) | (batch == 1)).all()):
                batch = np.array([self._word(row) for row in table.rows(first, lines)], np.float64)
            yield batch

    def _word(self, row: Row) -> list[float]:
        (line, cells), n = row, self._code.n
        digits = "".join(cells)
        packed = len(cells) != n and all(cells) and digits.isdecimal() and len(digits) > len(cells)
        if packed and not self._soft:
            cells = list(digits)
        try:
            values = list(map(float, cells))
            fine = math.isfinite(sum(values)) and "_" not in digits
        except ValueError:
            fine = False
        if not fine and not (packed and self._soft):
            values = [self._sample(line, place, cell) for place, cell in enumerate(cells, 1)]
        if not self._soft and not set(values) <= {0, 1}:
            place = next(i for i, value in enumerate(values) if value not in (0, 1))
            raise self._source.error(
                line, f"sample {place + 1}, {quote(cells[place])}, {_NOT_HARD}"
            )
        if len(cells) != n:
            unit = "samples" if self._soft else "bits"
            cause = f"a word of {self._code.name} has {n} {unit}, but this one has {len(cells)}"
            if packed and self._soft and not digits.strip("01"):
                cause += "; for hard bits, leave out --soft-bits"
            raise self._source.error(line, cause)
        return values

    def _sample(self, line: int, place: int, cell: str) -> float:
        if not cell:
            raise self._source.error(line, f"sample {place} is empty")
        try:
            value = float(cell.replace("_", "?"))
        except ValueError:
            cause = "is not a number" if self._soft else "is not made of 0 and 1"
        else:
            if math.isfinite(value):
                return value
            cause = "is not a finite number"
        raise self._source.error(line, f"sample {place}, {quote(cell)}, {cause}")
