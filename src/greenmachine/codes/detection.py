"""Detection, as plain data: the score above which a word is taken for a signal, not for noise.

A word is detected where ``score² > ratio * energy``, and its energy is the sum of its squared
samples. Both sides grow alike with the noise, so the rule needs no estimate of that.

Cores work in logarithms, of ``STEPS`` steps an octave, and these tables define the flag to the bit:

1. ``energy`` is ``2^e * (1 + m / STEPS)``, with ``m`` rounded down. Its logarithm is
   ``e * STEPS + LOGARITHMS[m]``. An energy of 0 counts as 1.
2. With the ratio's logarithm added, that is ``q * len(ROOTS) + f``.
3. The score must exceed the square root, ``ROOTS[f] * 2^q / len(ROOTS)``.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real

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

BAND_BITS = 5
"""A fixed decoder has a ratio for each band of energies: logarithms alike but for so many bits."""

MIN_FALSE_ALARM, MAX_FALSE_ALARM = 1e-6, 0.5

_AIM = 0.93  # Of the share that is allowed. The rest covers the tables' rounding.
_SHORT, _GUARD = 32, 1.02  # So few whole numbers lie too coarsely for a continuous distribution.
_COARSE_POWER, _COARSE_CLIPPING = 2, 0.25  # Past these, noise is much like hard bits.


def require_false_alarm(share: float) -> float:
    """``share`` as a Python float, if a detector can be made for it."""
    if not isinstance(share, Real) or not MIN_FALSE_ALARM <= float(share) <= MAX_FALSE_ALARM:
        raise InputError(
            f"the false-alarm probability must be from {MIN_FALSE_ALARM:f} to {MAX_FALSE_ALARM}, "
            f"not {share!r}"
        )
    return float(share)


@dataclass(frozen=True)
class Noise:
    """Gaussian noise after rounding and clipping: its moments, and the share that was clipped."""

    mean: float = 0
    power: float = math.inf
    kurtosis: float = 3
    clipped: float = 0

    @classmethod
    def quantized(cls, sigma: float, soft_bits: int) -> "Noise":
        low, high = sample_range(soft_bits)
        values = np.arange(low, high + 1.0)
        shares = np.diff(scipy.special.ndtr((values[1:] - 0.5) / sigma), prepend=0, append=1)
        mean, power, fourth = (float(shares @ values**order) for order in (1, 2, 4))
        return cls(mean, power, min(fourth / power**2, 3), float(shares[0] + shares[-1]))


def ratio_for(
    n: int,
    messages: int,
    share: float,
    noise: Noise,
    correlations: Mapping[float, int] | None = None,
    *,
    iq: bool = False,
) -> float:
    """The ratio that ``n`` samples of ``noise`` pass in at most ``share`` of words.

    Gaussian noise points in any direction alike, so its squared cosine with one codeword follows
    Beta(1/2, (n - 1)/2). Clipping makes the samples more equal, which acts as a longer word does.
    The codewords' chances are added up, which is an upper bound for any code. With ``iq`` the
    samples are complex, and that is Beta(1, n - 1).

    That counts twice what two codewords both catch. ``correlations`` says how many others have
    each cosine with one of them, and allows for some of that. It is an estimate, not a bound.
    """
    if n == 1:
        return _GUARD
    length, each = 3 * n / noise.kurtosis, _AIM * share / messages

    def squared_cosine(chance: float) -> float:
        if iq:
            return float(scipy.special.betainccinv(1, length - 1, chance))
        return float(scipy.special.betainccinv(0.5, (length - 1) / 2, min(2 * chance, 1)))

    edge = squared_cosine(each)
    if correlations:
        cosines, counts = np.array([c for c in correlations.items() if abs(c[0]) < 1]).T
        for _ in range(3):
            rest = np.minimum(edge / (1 - edge) * (1 - cosines) / (1 + cosines), 1)
            others = counts @ scipy.special.betaincc(0.5, (length - 2) / 2, rest) / 2
            edge = squared_cosine(each * math.sqrt(1 + others))
    # Clipping is not symmetric, and the all-ones word collects the difference.
    bias = abs(noise.mean) * math.sqrt(n / noise.power)
    return (math.sqrt(edge * length) + bias) ** 2 * (_GUARD if n < _SHORT else 1)


def log_ratio(ratio: float) -> int:
    """``ratio`` in the cores' logarithms."""
    return round(STEPS * math.log2(max(ratio, 1)))


def _hard_threshold(n: int, messages: int, share: float) -> int:
    """The lowest score that ``n`` random bits exceed in at most ``share`` of words."""
    within = scipy.special.bdtr(np.arange(n + 1), n, 0.5)  # So many errors, or fewer.
    return n - 2 * int(np.searchsorted(within * messages, share, "right"))


@dataclass(frozen=True)
class Rule:
    """A fixed decoder's rule.

    Attributes
    ----------
    threshold : int or None
        For hard bits, whose energy never changes: the score to exceed.
    ratios : tuple of int
        For soft samples: the ratio's logarithm in each band of energies; the last goes for all
        above. It rises where the noise would be clipped, or rounded to little but its sign.
    iq : bool
        The samples are complex. Their score is a square already, so no root is taken.
    """

    threshold: int | None = None
    ratios: tuple[int, ...] = ()
    iq: bool = False


def make_rule(
    code: Code, share: float, *, soft: bool, soft_bits: int | None = None, iq: bool = False
) -> Rule:
    """The rule by which noise alone, at any level, is detected in at most ``share`` of words.

    Soft samples with no ``soft_bits`` are taken to be neither rounded nor clipped.
    """
    share, n = require_false_alarm(share), code.n
    if not soft:
        if (threshold := _hard_threshold(n, code.messages, share)) >= n:
            raise InputError(
                f"random bits are a codeword of {code.name} with probability "
                f"{code.messages / 2**n:.2g}, so false alarms cannot be held to {share:g}"
            )
        return Rule(threshold=threshold)
    plain = ratio_for(n, code.messages, share, Noise(), iq=iq)
    if plain >= n:
        raise InputError(
            f"{code.name} is too short to be told from noise with {share:g} false alarms"
        )
    if soft_bits is None:
        return Rule(ratios=(log_ratio(plain),), iq=iq)
    return Rule(ratios=_banded_ratios(n, code.messages, share, soft_bits, iq), iq=iq)


@lru_cache(maxsize=32)
def _banded_ratios(
    n: int, messages: int, share: float, soft_bits: int, iq: bool
) -> tuple[int, ...]:
    full_scale, bands = -sample_range(soft_bits)[0], STEPS >> BAND_BITS
    levels = [Noise.quantized(s, soft_bits) for s in np.geomspace(0.25, 64 * full_scale, 256)]
    powers = np.maximum.accumulate([level.power for level in levels])
    ratios, values = [], n * (1 + iq)
    for band in range(bands * (values * full_scale**2).bit_length()):
        top = 2 ** ((band + 1) / bands)
        noise = levels[min(int(np.searchsorted(powers, top / values)), len(levels) - 1)]
        coarse = noise.power <= _COARSE_POWER or noise.clipped >= _COARSE_CLIPPING
        ratio = ratio_for(n, messages, share, noise, iq=iq)
        if coarse and iq:  # Scores are few and far apart, and no exact count is at hand.
            ratio = ratio_for(n, messages, share / 2, replace(noise, kurtosis=1), iq=True)
        elif coarse:
            # No more samples than the energy are nonzero. A score's neighbours are 2 apart.
            signs = min(n, int(top))
            ratio = max(ratio, (_hard_threshold(signs, messages, _AIM * share) + 1) ** 2 / signs)
        ratios.append(log_ratio(ratio))
    return tuple(ratios)
