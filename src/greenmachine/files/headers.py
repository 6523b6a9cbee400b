"""Aligned DVB-S2 headers that nobody has tuned: each one's frequency offset and inversion.

A *reading* is a PLS number, an offset, and whether the spectrum is inverted. Its *evidence* is the
logarithm of its likelihood, against noise alone, where neither level is known.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.dvbs2 import HEADER, NUMBERS, S2X, header_correlators, modcod

_COARSE = np.arange(-64, 65) / 256  # In cycles a symbol. Past 1/4, an inverted spectrum fits too.
_FINE = np.arange(-8, 9) / 4096
_CLEARLY = 7
"""The evidence by which a reading must beat every S2 header at an offset of 0."""

_RARELY = 1e-4
"""How often the search may find a header in noise."""

_TO_REFUSE = 6
"""The further evidence for an S2X header, so that a long file of noise is not refused."""

_LEAST_NOISE = 0.01  # Of the energy. Below that, rounding alone could seem to be evidence.
_LOUDEST = 3  # Times the median. An impulse counts for no more.


class _Reading(NamedTuple):
    evidence: float
    number: int
    frequency: float
    inverted: bool


def _turns(frequencies: NDArray | float) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * np.multiply.outer(frequencies, np.arange(HEADER)))


_COARSE_TURNS, _FINE_TURNS = _turns(_COARSE).astype(np.complex64), _turns(_FINE)


def _evidence(correlation: float) -> float:
    """From the size of the correlation with a word whose energy is 1."""
    return -HEADER * math.log((1 + _LEAST_NOISE - correlation**2 / HEADER) / (1 + _LEAST_NOISE))


def _best(word: NDArray[np.complex64]) -> _Reading:
    both = np.stack([word, word.conj()])
    sizes = abs((both[:, None] * _COARSE_TURNS).reshape(-1, HEADER) @ header_correlators())
    inverted, step, number = map(int, np.unravel_index(sizes.argmax(), (2, len(_COARSE), NUMBERS)))
    fine = abs(
        _FINE_TURNS @ (both[inverted] * _COARSE_TURNS[step] * header_correlators()[:, number])
    )
    frequency = _COARSE[step] + _FINE[fine.argmax()]
    return _Reading(_evidence(fine.max()), number, frequency, bool(inverted))


def _limited(values: NDArray) -> NDArray[np.complex64] | None:
    """I and Q as complex samples with an energy of 1, unless all are 0."""
    peak = abs(values := np.nan_to_num(values)).max()
    if not peak:
        return None
    word = (values / peak).view(np.complex128)
    sizes = abs(word)
    word /= np.maximum(sizes, _LOUDEST * np.median(sizes[sizes > 0]))
    return (word / np.linalg.norm(word)).astype(np.complex64)


@dataclass
class HeaderSearch:
    """Tunes the words of one file. It adds at most a tenth to ``false_alarm``."""

    false_alarm: float | None = None
    _done: int = 0

    def tune(self, name: str, batch: NDArray) -> tuple[NDArray, dict[str, NDArray]]:
        """The words at an offset of 0, and each one's ``frequency`` and ``inverted``."""
        words = np.array(batch, np.float64, order="C")
        frequency, inverted = np.zeros(len(words)), np.zeros(len(words), bool)
        for at, values in enumerate(words):
            self._done += 1
            if reading := self._better_reading(name, values):
                word = np.nan_to_num(values).view(np.complex128)
                turned = (word.conj() if reading.inverted else word) * _turns(reading.frequency)
                words[at] = turned.view(np.float64)
                frequency[at], inverted[at] = reading.frequency, reading.inverted
        return words, {"frequency": frequency, "inverted": inverted}

    def _better_reading(self, name: str, values: NDArray) -> _Reading | None:
        if (word := _limited(values)) is None:
            return None
        rarely = min(_RARELY, (self.false_alarm or 1) / 10)
        above_noise = math.log(2 * len(_COARSE) * NUMBERS / rarely)
        as_it_is = _evidence(abs(word @ header_correlators()[:, :S2X]).max())
        best = _best(word)
        if best.evidence < max(as_it_is + _CLEARLY, above_noise):
            return None
        if best.number >= S2X and best.evidence >= above_noise + _TO_REFUSE:
            raise InputError(
                f"{name}, word {self._done}: this is the S2X header {best.number} "
                f"({modcod(best.number)}), and dvbs2-header has only those of S2; "
                "--core sync finds both"
            )
        return best if best.number < S2X else None
