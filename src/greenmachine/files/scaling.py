"""Fitting a file's soft values to the samples that a core takes."""

import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.quantizer import round_scale
from greenmachine.codes.samples import sample_range

_log = logging.getLogger(__name__)

_SHIFT = 46  # A float's leading bits index a histogram of magnitudes, with 64 bins an octave.
_OCTAVE = 64


@contextmanager
def spooled(batches: Iterable[NDArray]) -> Iterator[Callable[[], Iterator[NDArray]]]:
    """A way to go through the batches again and again, without parsing them or holding them."""
    with tempfile.TemporaryFile() as file:
        count = 0
        for batch in batches:
            np.save(file, batch)
            count += 1

        def replay() -> Iterator[NDArray]:
            file.seek(0)
            return (np.load(file) for _ in range(count))

        yield replay


def has_fraction(batch: NDArray) -> bool:
    return batch.dtype.kind == "f" and bool((batch != np.rint(batch)).any())


def choose_scale(batches: Iterable[NDArray], soft_bits: int) -> float:
    """The scale that clips one nonzero sample in 4^(W-1), leaving known bits out of the count.

    That is near the best loading for Gaussian noise, and unlike the peak or the mean power it is
    not thrown by an outlier.
    """
    counts = np.zeros(1 << 63 - _SHIFT, np.int64)
    for batch in batches:
        found = np.bincount(np.abs(batch.ravel(), dtype=np.float64).view(np.int64) >> _SHIFT)
        counts[: len(found)] += found
    counts[0] = counts[_bin(np.inf) :] = 0
    counts = _without_known_bits(counts)
    if not (total := int(counts.sum())):
        return 1.0
    top = np.searchsorted(counts.cumsum(), total - total // 4 ** (soft_bits - 1))
    level = float(np.array(top + 1 << _SHIFT, np.int64).view(np.float64))
    return round_scale(min(max((sample_range(soft_bits)[1] + 0.45) / level, 1e-300), 1e300))


def _bin(magnitude: float) -> int:
    return int(np.array(magnitude, np.float64).view(np.int64)) >> _SHIFT


def _without_known_bits(counts: NDArray) -> NDArray:
    """People mark a known bit by a value far above all samples: 100, say, or 1e30."""
    used = np.flatnonzero(counts)
    for at in np.flatnonzero(np.diff(used) >= 4 * _OCTAVE)[::-1]:
        below, above = used[at], used[at + 1]
        huge = above >= _bin(1e6) and above - below >= 10 * _OCTAVE
        if not huge and (above < _bin(100) or counts[above:].sum() > counts[:above].sum()):
            break
        counts = counts[:above]
    return counts


class Quantizer:
    """Scales, inverts, rounds and clips batches, and then says what looked wrong with them."""

    def __init__(self, soft_bits: int, scale: float | None, invert: bool) -> None:
        self._soft_bits, self._scale, self._invert = soft_bits, scale or 1, invert
        self._samples = self._clipped = 0
        self._least, self._most = np.inf, -np.inf
        self._only_bits = self._odd_are_zero = True

    def __call__(self, batch: NDArray) -> NDArray[np.int16]:
        self._observe(batch)
        low, high = sample_range(self._soft_bits)
        values = batch
        if self._scale != 1 or self._invert or batch.dtype.kind != "i":
            with np.errstate(over="ignore"):
                factor = -self._scale if self._invert else self._scale
                values = np.rint(np.multiply(batch, factor, dtype=np.float64))
        elif batch.itemsize == 1:
            values = batch.astype(np.int16)
        words = np.clip(values, low, high).astype(np.int16)
        if self._invert and self._scale == 1:
            # The opposite of the most negative sample is kept, in a word that fits once negated.
            words[(values > high) & (words > low).all(axis=1, keepdims=True)] = -low
        self._clipped += int(np.count_nonzero(words != values))
        return words

    def _observe(self, batch: NDArray) -> None:
        self._least = min(self._least, float(batch.min()))
        self._most = max(self._most, float(batch.max()))
        self._only_bits = self._only_bits and bool(((batch == 0) | (batch == 1)).all())
        self._odd_are_zero = self._odd_are_zero and not batch.ravel()[~self._samples & 1 :: 2].any()
        self._samples += batch.size

    def report(self, *, scale_was_chosen: bool, offset: float, iq: bool) -> None:
        """Give notice of what suggests other options."""
        one_sided = self._samples >= 16 and self._least >= 0 and self._most > self._least
        if self._clipped:
            low, high = sample_range(self._soft_bits)
            many = 3 * self._clipped > self._samples and not scale_was_chosen and not one_sided
            _log.warning(
                "notice: clipped %d of %d samples to the %d-bit range, %d to %d%s",
                *(self._clipped, self._samples, self._soft_bits, low, high),
                "; --scale auto would fit them to it" if many else "",
            )
        if self._only_bits and self._samples >= 16:
            _log.warning("notice: every sample is 0 or 1; for hard bits, leave out --soft-bits")
        elif one_sided and np.isfinite(self._most):
            most = self._most + offset
            _log.warning(
                "notice: no sample is negative; if they are unsigned or probabilities, give their "
                "middle, such as --offset %g, and --invert if high values mean bit 1",
                0.5 if most <= 1 else 1 << int(most).bit_length() - 1,
            )
        if self._odd_are_zero and self._samples >= 16 and self._least < self._most:
            real = "every second sample is 0; if these are complex, keep only I"
            _log.warning("notice: %s", "every Q is 0, as if the samples were real" if iq else real)
