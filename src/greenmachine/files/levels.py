"""From a file's soft values to the samples that a core takes: offset, sign, gain and rounding."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.samples import sample_range

_log = logging.getLogger(__name__)

Scale = float | Literal["auto"] | None
Item = TypeVar("Item")

JUDGED = 4096
"""So many of a file's first values show what kind they are."""


class Words(NamedTuple):
    """A batch, and the gain that was chosen for each word. It is NaN where none was.

    ``found`` has whatever else was learned of each word as it was read.
    """

    samples: NDArray[np.int16]
    scale: NDArray[np.float64]
    found: Mapping[str, NDArray] = {}


def fill_range(magnitudes: NDArray, counts: NDArray, soft_bits: int) -> NDArray:
    """The gain at which one sample in 4^(W-1) of a word is clipped, so mostly none.

    That is near the best loading for Gaussian noise. So that an impulse cannot erase the other
    samples, the strongest quarter of them get at least two steps. A row of ``magnitudes`` is
    sorted, and only its last ``counts`` are not 0.
    """
    top, rows = sample_range(soft_bits)[1] + 0.45, np.arange(len(counts))
    peak = magnitudes[rows, -1 - counts // 4 ** (soft_bits - 1)]
    quartile = magnitudes[rows, -1 - counts // 4]
    return np.maximum(top / peak, min(2, top) / quartile)


def reach_amplitude(size: float, magnitudes: NDArray, counts: NDArray, soft_bits: int) -> NDArray:
    """The gain that gives a word's signal that ``size``, for a decoder that expects one.

    The median magnitude is close to the signal's in any noise that can be decoded, and an impulse
    does not move it.
    """
    return size / magnitudes[np.arange(len(counts)), -1 - counts // 2]


@dataclass
class Levels:
    """The steps that every soft word goes through. ``aim`` chooses a word's gain."""

    soft_bits: int | None
    scale: Scale = None
    invert: bool = False
    offset: float | None = None
    aim: Callable[[NDArray, NDArray, int], NDArray] = fill_range

    def __post_init__(self) -> None:
        scale, offset = self.scale, self.offset
        if self.soft_bits is None and (scale is not None or offset):
            flag = "--offset" if offset else "--scale"
            raise InputError(f"{flag} is for soft samples; give --soft-bits W too")
        self._gain = None if scale == "auto" else scale
        if isinstance(self._gain, str) or not (self._gain is None or 0 < self._gain < math.inf):
            raise InputError(f"the scale is a number above 0, or 'auto', not {scale!r}")
        if not math.isfinite(offset or 0):
            raise InputError(f"the offset must be a finite number, not {offset}")
        self._words = self._scaled = self._samples = self._clipped = 0

    @np.errstate(over="ignore")
    def centred(self, values: NDArray, zero: float = 0) -> NDArray:
        """``values`` less the offset, or without one, less the ``zero`` of their type."""
        offset = zero if self.offset is None else self.offset
        return np.subtract(values, offset, dtype=np.float64) if offset else values

    @np.errstate(over="ignore", divide="ignore")
    def fit(self, batch: NDArray) -> Words:
        """The samples for a batch of centred values, one word a row."""
        chosen = np.full(len(batch), np.nan)
        if self.soft_bits is None:
            return Words(batch.astype(np.int16) ^ bool(self.invert), chosen)
        low, high = sample_range(self.soft_bits)
        self._words, self._samples = self._words + len(batch), self._samples + batch.size
        plain = batch.dtype.kind == "i" and not self.invert and self._gain in (None, 1)
        if plain and low <= batch.min() and batch.max() <= high:
            return Words(batch.astype(np.int16), chosen)
        values = np.multiply(batch, -1 if self.invert else 1, dtype=np.float64)
        # Negated samples reach one higher. Such a word is kept whole, and decoded as its opposite.
        turned = (values > low).all(axis=1) & (self.invert and self._gain in (None, 1))
        if self._gain is None:
            whole = ((values == np.rint(values)) & (values >= low)).all(axis=1)
            scaled = ~whole | (values.max(axis=1) > high + turned)
            chosen[scaled] = self._gains(values[scaled], self.soft_bits)
            values *= np.where(scaled, chosen, 1)[:, None]
            turned &= ~scaled
            self._scaled += int(scaled.sum())
        else:
            values *= self._gain
        words = np.clip(np.rint(values, out=values), low, (high + turned)[:, None])
        if self._gain is not None:
            self._clipped += int(np.count_nonzero(words != values))
        return Words(words.astype(np.int16), chosen)

    def _gains(self, values: NDArray, soft_bits: int) -> NDArray:
        magnitudes = np.sort(np.where(np.isinf(values), 0, np.abs(values)), axis=1)
        if (loud := magnitudes[:, -1] >= 100).any() and values.shape[1] > 1:
            magnitudes[loud] = _without_known_bits(magnitudes[loud])
        counts = np.count_nonzero(magnitudes, axis=1)
        gains = np.where(counts, self.aim(magnitudes, counts, soft_bits).clip(max=1e308), 1)
        # Three digits are enough, and easier to read.
        power = np.floor(np.log10(gains)) - 2
        digits = np.floor(gains / 10**power)
        return np.where((power < 0) & (power > -300), digits / 10**-power, digits * 10**power)

    def report(self, noun: str) -> None:
        """Say what was done to the ``noun``s, once all have passed."""
        if self._scaled:
            notice = "notice: scaled %d of %d %s, each by its own gain; --scale X sets one for all"
            _log.warning(notice, self._scaled, self._words, noun)
        if self._clipped:
            _log.warning(
                "notice: clipped %d of %d samples to the %d-bit range, %d to %d",
                *(self._clipped, self._samples, self.soft_bits, *sample_range(self.soft_bits)),
            )

    def require_signed(self, name: str, values: NDArray, least: int) -> None:
        """Refuse a file whose first ``values`` are never negative, unless an offset was given.

        A few may be so by chance, so unless they are bits, it takes ``least`` of them.
        """
        if self.offset is not None or not len(values) or not 0 <= values.min() < values.max():
            return
        start = f"{name}: none of its first {len(values)} samples is negative"
        end = "If they are right as they stand, give --offset 0"
        if np.isin(values, (0, 1)).all():
            raise InputError(
                f"{start}, and all are 0 or 1. For hard bits, leave out --soft-bits, or give "
                f"--offset 0.5 --invert. {end}"
            )
        if len(values) >= least:
            most = values[np.isfinite(values)].max()
            middle = 0.5 if most <= 1 else 1 << int(most).bit_length() - 1
            raise InputError(
                f"{start}. For offset binary or probabilities, give their middle, such as --offset "
                f"{middle:g}, and --invert if high values mean bit 1. If they are two's complement "
                f"printed as unsigned, print them with their signs. {end}"
            )


def first_values(
    items: Iterable[Item], values: Callable[[Item], Any] = lambda item: item
) -> tuple[NDArray, Iterator[Item]]:
    """The first ``JUDGED`` values of some items, and all of the items still to be read."""
    items, held, first = iter(items), [], np.zeros(0)
    for item in items:
        held.append(item)
        first = np.concatenate([first, np.ravel(values(item))[: JUDGED - len(first)]])
        if len(first) == JUDGED:
            break
    return first, chain(iter(held), items)


@np.errstate(invalid="ignore")
def _without_known_bits(magnitudes: NDArray) -> NDArray:
    """Sorted rows, with 0 for each mark of a known bit: 100, say, or 1e30, far above the samples.

    Noise leaves a wide gap too, but only above its few smallest values. So the marks must be no
    majority, or all alike.
    """
    lower, upper = magnitudes[:, :-1], magnitudes[:, 1:]
    gap, below = np.where(lower > 0, upper / lower, 0), np.cumsum(lower > 0, axis=1)
    above, alike = np.arange(upper.shape[1], 0, -1), upper == upper[:, -1:]
    huge = (upper >= 1e6) & (gap >= 1024) & ((below >= above) | alike)
    large = (upper >= 100) & (gap >= 16) & (below >= above) & ((below >= 4) | alike & (above > 1))
    upper[np.logical_or.accumulate(huge | large, axis=1)] = 0
    return np.sort(magnitudes, axis=1)
