"""Quantized samples drawn straight from their distribution, with no Gaussian value in between.

Sixteen random bits look up several samples at once, in a table of their joint distribution. The few
entries in which one outcome ends and the next begins draw more bits, so that every probability is
right to about 10^-16, tails and all.
"""

from functools import lru_cache, reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.codes.samples import sample_range
from greenmachine.sim import channels

_CELLS = 1 << 16
_MOST_OUTCOMES = 512  # Of a group of samples; each makes one more entry draw twice.
_BLOCK = 1 << 14  # Look-ups at a time, whose indices stay in the processor's cache.


def distribution(
    code: Code, channel: str, point: float, soft_bits: int | None, scale: float | None
) -> tuple[NDArray, NDArray[np.float64]]:
    """The samples that a sent +1 can become, and their probabilities.

    Soft ones are clipped alike at both ends, so that those of a -1 are their negatives.
    """
    from scipy.special import ndtr  # SciPy takes long to load, and few callers come here.

    flip = channels.flip_probability(code, channel, point)
    if soft_bits is None or scale is None:
        return np.array([0, 1], np.int8), np.array([1 - flip, flip])
    reach = -sample_range(soft_bits)[0]
    kind = np.int8 if reach < 128 else np.int16
    if channel == "bsc":
        level = min(round(scale), reach)
        return np.array([level, -level], kind), np.array([1 - flip, flip])
    levels = np.arange(-reach, reach + 1, dtype=kind)
    edges = np.concatenate([[-np.inf], np.arange(-reach, reach) + 0.5, [np.inf]])
    return levels, np.diff(ndtr((edges / scale - 1) / channels.noise_sigma(code, point)))


class Sampler:
    """Draws ``levels`` with the given ``chances``, independently."""

    def __init__(self, levels: NDArray, chances: NDArray[np.float64]) -> None:
        sizes = (8, 4, 2, 1)
        fits = (s for s in sizes if len(levels) ** s <= _MOST_OUTCOMES and s * levels.itemsize <= 8)
        self._group, self._kind = next(fits, 1), levels.dtype
        groups = np.array(list(product(levels, repeat=self._group)), self._kind)
        self._outcomes = groups.view(f"i{groups[0].nbytes}").ravel()
        joint = reduce(np.multiply.outer, [chances] * self._group).ravel()
        self._ends = np.cumsum(joint)[:-1] * _CELLS
        # No sample has every byte at its lowest, so that marks the entries which need more bits.
        self._undecided = np.full(groups[0].nbytes, -128, np.int8).view(self._outcomes.dtype)[0]
        self._table = self._outcomes[np.searchsorted(self._ends, np.arange(_CELLS), "right")]
        self._table[np.minimum(self._ends, _CELLS - 1).astype(int)] = self._undecided

    def draw(self, count: int, rng: np.random.Generator) -> NDArray:
        groups = -(-count // self._group)
        cells = rng.bit_generator.random_raw(-(-groups // 4)).astype("<u8", copy=False).view("<u2")
        drawn = np.empty(len(cells), self._table.dtype)
        for at in range(0, len(cells), _BLOCK):
            self._table.take(cells[at : at + _BLOCK], out=drawn[at : at + _BLOCK], mode="wrap")
        again = np.flatnonzero(drawn == self._undecided)
        places = cells[again] + rng.random(len(again))
        drawn[again] = self._outcomes[np.searchsorted(self._ends, places, "right")]
        return drawn.view(self._kind)[:count]


@lru_cache(maxsize=4)
def _sampler(
    code: Code, channel: str, point: float, soft_bits: int | None, scale: float | None
) -> Sampler:
    return Sampler(*distribution(code, channel, point, soft_bits, scale))


def draw_samples(
    code: Code,
    words: NDArray[np.uint8],
    *,
    channel: str,
    point: float,
    soft_bits: int | None,
    scale: float | None,
    rng: np.random.Generator,
) -> NDArray:
    """Samples for these codewords, distributed as ``to_samples(transmit(...))`` gives them."""
    sampler = _sampler(code, channel, point, soft_bits, scale)
    samples, bits = sampler.draw(words.size, rng).reshape(words.shape), words.view(np.int8)
    if soft_bits is None:
        samples ^= bits
        return samples
    samples ^= -bits  # With the next line, this negates the samples of a 1.
    samples += bits
    samples -= (samples > sample_range(soft_bits)[1]).view(np.int8)
    return samples
