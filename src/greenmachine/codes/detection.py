"""Detection, as plain data: the score above which a word is taken for a signal, not for noise.

Of a word's samples, the *length* counts those that are not 0, the *size* is the sum of their
magnitudes, and the *energy* that of their squares. The word is detected where
``score² > ratio * energy``. Both sides grow alike with the noise, so no estimate of that is needed.

- The ratio depends on the length, and rises with the *flatness*, ``size² / (length * energy)``.
  That is 0.64 for Gaussian noise, and 1 for a strong interferer, which needs a higher ratio.
- A demapper's samples can be so unequal that no score reaches that. So the word is also detected
  where the score is all but the size, if it is long enough for that to be rare.

Cores work in logarithms, of ``STEPS`` steps an octave, and these tables define the flag to the bit:

1. A sum is ``2^e * (1 + m / STEPS)``, with ``m`` rounded down. Its logarithm is
   ``e * STEPS + LOGARITHMS[m]``. A sum of 0 counts as 1.
2. The logarithm of the threshold's square is ``q * len(ROOTS) + f``.
3. The score must exceed the square root, ``ROOTS[f] * 2^q / len(ROOTS)``.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np
import scipy

from greenmachine.codes.code import Code
from greenmachine.codes.errors import InputError
from greenmachine.codes.samples import sample_range

FRACTION_BITS = 7
STEPS = 1 << FRACTION_BITS
LOGARITHMS = tuple(
    min(round(STEPS * math.log2(1 + (m + 0.5) / STEPS)), STEPS - 1) for m in range(STEPS)
)
ROOTS = tuple(round(2 * STEPS * 2 ** (f / (2 * STEPS))) for f in range(2 * STEPS))

LENGTH_CLASSES = (*range(40), *range(40, 56, 2), *range(56, 96, 4), 96, 112, *range(128, 256, 32))
"""The first of each run of lengths that share a ratio. In the last, the size plays no part."""

COARSE_BITS = 2
"""The flatness is worked out from logarithms that lack so many low bits."""

LOG_LENGTHS = tuple(round(math.log2(max(n, 1)) * (STEPS >> COARSE_BITS)) for n in LENGTH_CLASSES)

AGREEMENT = 4
"""A score agrees with every sign if its square is within so many steps of the size's: 1.1%."""

SHAPES = 16
"""A word's *shape* says by how many coarse steps its flatness is below 1; the last, or more."""

RISES = tuple(
    tuple(2 * round(height / 2 * (1 - shape / (SHAPES - 1)) ** 1.2) for shape in range(SHAPES))
    for height in (0, 44, 14, 22, 32, 44, 58, 76)
)
"""For each slope and shape: what is added to the ratio's logarithm."""

AGREEING_FROM = 2
"""From this slope on, a score that agrees with every sign is detected too."""

MIN_FALSE_ALARM, MAX_FALSE_ALARM = 1e-6, 0.5

_AIM = 0.93  # Of the share that is allowed. The rest covers the tables' rounding.
_CLIPPED = 1.25  # Times its square, for a sample at full scale: it stands for larger ones too.
_HEADROOM = 58  # Steps: what clipping and slope 1 add to a ratio together, and some for rounding.
_WIDE = 8  # From so many bits on, that also covers the range's extra negative value.
_LONGEST = 512  # No longer word's scores lie coarsely enough to need a higher ratio.


def require_false_alarm(share: float) -> float:
    """``share`` as a Python float, if a detector can be made for it."""
    if not isinstance(share, Real) or not MIN_FALSE_ALARM <= float(share) <= MAX_FALSE_ALARM:
        raise InputError(
            f"the false-alarm probability must be from {MIN_FALSE_ALARM:f} to {MAX_FALSE_ALARM}, "
            f"not {share!r}"
        )
    return float(share)


class Ratio(NamedTuple):
    """For a class of lengths: the ratio's logarithm, which is even, and its row of ``RISES``."""

    log: int
    slope: int = 0


@dataclass(frozen=True)
class Extremes:
    """What the ends of the samples' range count for.

    Attributes
    ----------
    high : int
        The largest sample. The lowest is ``-high - 1``, which gives clipped noise an offset.
    clipped, square : int
        Any magnitude from ``clipped`` on adds ``square`` to the energy.
    counted : bool
        Whether the lowest sample is taken for ``-high``, and raises the threshold by 1. That is
        the most that it can have added to the score.
    """

    high: int
    clipped: int
    square: int
    counted: bool = False

    @classmethod
    def of(cls, soft_bits: int, n: int) -> "Extremes":
        """For words of up to ``n`` real samples."""
        low, high = sample_range(soft_bits)
        clipped = high - high // 16  # Some demappers stop a little short of full scale.
        return cls(high, clipped, int(_CLIPPED * high**2), counted=soft_bits < _WIDE or n > low**2)


@dataclass(frozen=True)
class Rule:
    """A decoder's rule.

    Attributes
    ----------
    threshold : int or None
        For hard bits, whose energy never changes: the score to exceed.
    ratios : tuple of Ratio
        For soft samples: one for each class of lengths, or one for all.
    extremes : Extremes or None
        For samples that are clipped to a width.
    iq : bool
        The samples are complex. Their score is a square already, so no root is taken.
    """

    threshold: int | None = None
    ratios: tuple[Ratio, ...] = ()
    extremes: Extremes | None = None
    iq: bool = False


def length_class(length: int) -> int:
    return int(np.searchsorted(LENGTH_CLASSES, length, "right")) - 1


def _log(ratio: float) -> int:
    return 2 * math.ceil(STEPS / 2 * math.log2(max(ratio, 1)))


def _gaussian_ratio(n: float, chance: float) -> float:
    """Gaussian noise points in any direction alike, so its squared cosine with a word is Beta."""
    return n * float(scipy.special.betainccinv(0.5, (n - 1) / 2, min(2 * chance, 1)))


def _hard_threshold(n: int, chance: float) -> int:
    """The lowest score that ``n`` random bits exceed with at most this ``chance``."""
    within = scipy.special.bdtr(np.arange(n + 1), n, 0.5)  # So many errors, or fewer.
    return n - 2 * int(np.searchsorted(within, chance, "right"))


def _flat_ratio(n: int, chance: float) -> float:
    """For samples of one magnitude, and for nearly such, which act as a longer Gaussian word."""
    above = max(_hard_threshold(n, chance) + 0.25, 0)
    return max(1.01 * above**2 / n, _gaussian_ratio(3 * n, chance))


def _overlap(n: int, chance: float, correlations: Mapping[float, int]) -> float:
    """By how much the sum of the codewords' chances counts too many words: an estimate."""
    cosines, counts = np.array([c for c in correlations.items() if abs(c[0]) < 1]).T
    factor = 1.0
    for _ in range(3):
        edge = _gaussian_ratio(n, chance * factor) / n
        rest = np.minimum(edge / (1 - edge) * (1 - cosines) / (1 + cosines), 1)
        factor = math.sqrt(1 + counts @ scipy.special.betaincc(0.5, (n - 2) / 2, rest) / 2)
    return factor


def _agreeing(n: int) -> float:
    """The chance that ``n`` random signs agree with a codeword in all but the smallest samples.

    The first factor counts the sets of those. It is fitted to 256QAM, which has the most.
    """
    return 2 ** ((n / 11) ** 1.7 if n < 40 else n / 4) / 2**n


def _ratio(lengths: range, chance: float, correlations: Mapping[float, int] | None) -> Ratio:
    shortest, longest = lengths[0], lengths[-1]
    if shortest < 2 or 2.0**-shortest > chance / _AIM:
        return Ratio(_log(1.02 * longest))  # No score reaches it.
    if correlations and shortest >= 24:
        chance *= _overlap(longest, chance, correlations)
    flat = _log(max(_flat_ratio(n, chance) for n in lengths))
    if shortest == LENGTH_CLASSES[-1]:
        return Ratio(flat)
    # A word that is clipped throughout gets part of its rise from its energy.
    clipped = int(STEPS * math.log2(_CLIPPED))
    rises = [min(row[1], clipped + row[(clipped >> COARSE_BITS) + 2]) for row in RISES]
    if (left := chance - _agreeing(shortest)) > 0:
        base, steepest = _log(_gaussian_ratio(longest, left)), len(RISES) - 1
        slope = next(
            (s for s in range(AGREEING_FROM, steepest) if base + rises[s] >= flat), steepest
        )
        return Ratio(max(base, flat - rises[slope] // 2 * 2), slope)
    # Signs agree too often. The ratio alone must then let a clean word pass, clipped or not.
    base = min(flat - rises[1] // 2 * 2, _log(shortest) - _HEADROOM)
    return Ratio(max(base, _log(_gaussian_ratio(longest, chance))), 1)


def ratios_for(
    n: int, messages: int, share: float, correlations: Mapping[float, int] | None = None
) -> tuple[Ratio, ...]:
    """For each class of lengths up to ``n``: what noise passes in at most ``share`` of words.

    The codewords' chances are added up, which is an upper bound for any code. That counts twice
    what two codewords both catch. ``correlations`` says how many others have each cosine with one
    of them, and allows for some of that.
    """
    edges = [first for first in LENGTH_CLASSES if first <= n] + [min(n, _LONGEST) + 1]
    chance = _AIM * share / messages
    ratios = [_ratio(range(*pair), chance, correlations) for pair in pairwise(edges)]
    if n > _LONGEST:
        endless = Ratio(_log(1.01 * float(scipy.special.ndtri(chance)) ** 2))
        ratios[-1] = max(ratios[-1], endless)
    return tuple(ratios)


def _complex_ratio(n: int, chance: float) -> float:
    """For ``n`` complex samples: the ratio that QPSK needs, which is more than Gaussian noise does.

    Faint noise rounds to steps along the axes, and so is QPSK too, of any length up to ``2 n``.
    """
    ratio = float(scipy.special.betainccinv(1, 2 * n - 1, chance)) * 2 * n
    for length in range(1, min(2 * n, _LONGEST // 4) + 1):
        sums = np.arange(-length, length + 1, 2) ** 2
        shares = np.diff(scipy.special.bdtr(np.arange(length + 1), length, 0.5), prepend=0)
        scores = np.bincount(np.add.outer(sums, sums).ravel(), np.outer(shares, shares).ravel())
        passed = np.flatnonzero(np.cumsum(scores[::-1])[::-1] > chance)[-1]
        ratio = max(ratio, 1.01 * passed / (2 * length))
    return ratio


def _complex_rule(n: int, chance: float, soft_bits: int | None) -> Rule:
    ratio, extremes = _complex_ratio(n, chance), None
    if soft_bits is not None:
        # Nothing can be added to a square's root here, so the offset goes into the energy.
        high = sample_range(soft_bits)[1]
        offset = math.ceil(2 * high * math.sqrt(n / ratio) + n / (2 * ratio))
        extremes = Extremes(high, high + 1, high**2 + offset)
    return Rule(ratios=(Ratio(_log(ratio)),), extremes=extremes, iq=True)


def make_rule(
    code: Code, share: float, *, soft: bool, soft_bits: int | None = None, iq: bool = False
) -> Rule:
    """The rule by which noise alone, at any level, is detected in at most ``share`` of words.

    Soft samples with no ``soft_bits`` are taken not to be clipped.
    """
    share, n = require_false_alarm(share), code.n
    if not soft:
        if (threshold := _hard_threshold(n, share / code.messages)) >= n:
            raise InputError(
                f"random bits are a codeword of {code.name} with probability "
                f"{code.messages / 2**n:.2g}, so false alarms cannot be held to {share:g}"
            )
        return Rule(threshold=threshold)
    rule = _soft_rule(n, code.messages, share, soft_bits, iq)
    if not rule.ratios[-1].slope and rule.ratios[-1].log >= STEPS * math.log2(n):
        raise InputError(
            f"{code.name} is too short to be told from noise with {share:g} false alarms"
            + f": random signs are a codeword with probability {code.messages / 2**n:.2g}"
            * (not iq)
        )
    return rule


@lru_cache(maxsize=32)
def _soft_rule(n: int, messages: int, share: float, soft_bits: int | None, iq: bool) -> Rule:
    if iq:
        return _complex_rule(n, _AIM * share / messages, soft_bits)
    extremes = None if soft_bits is None else Extremes.of(soft_bits, n)
    return Rule(ratios=ratios_for(n, messages, share), extremes=extremes)


def promise(share: float, unit: str, *, soft: bool = True) -> str:
    """What a detector keeps to, for a data sheet. A ``unit`` is what it judges."""
    if not soft:
        return f"is detected in at most {share:g} of {unit}s of independent, equally likely bits"
    return (
        f"is detected in at most {share:g} of {unit}s if it is white Gaussian noise at any level, "
        f"clipped or not, random QAM data, or a QPSK interferer in the signal's phase and 20 dB "
        f"or more above the noise; and in at most {2 * share:g} with an interferer at any level, "
        f"in that phase or a random one. An offset counts as a signal"
    )
