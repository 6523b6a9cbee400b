"""The detector's flag, by the rule and the tables of ``codes.detection``."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code
from greenmachine.codes.detection import BAND_BITS, LOGARITHMS, ROOTS, STEPS, make_rule


def energy(words: NDArray) -> NDArray[np.float64]:
    """The sum of each word's squared samples. It is exact for any samples that a core takes."""
    return np.einsum("ij,ij->i", words, words, dtype=np.float64)


def logarithm(energies: NDArray) -> NDArray[np.int64]:
    fraction, exponent = np.frexp(np.where(energies > 0, energies, 1))  # From 1/2 to 1.
    mantissa = ((2 * fraction - 1) * STEPS).astype(int)
    return (exponent - 1) * STEPS + np.array(LOGARITHMS, np.int64)[mantissa]


def exceeds(
    scores: NDArray, energies: NDArray, ratios: ArrayLike, *, squared: bool = False
) -> NDArray[np.bool_]:
    """Whether ``score² > ratio * energy``, for ``ratios`` in logarithms.

    The scores may be ``squared`` already.
    """
    products = logarithm(energies) + np.asarray(ratios)
    octaves, fraction = np.divmod(2 * products if squared else products, len(ROOTS))
    return scores > np.array(ROOTS)[fraction] / len(ROOTS) * 2.0**octaves


def detect(
    code: Code,
    words: NDArray,
    scores: NDArray,
    false_alarm: float,
    *,
    soft: bool,
    soft_bits: int | None = None,
) -> NDArray[np.bool_]:
    """Whether each of a batch of ``words``, whose best ``scores`` are given, is more than noise.

    Words with a third axis, of I and Q, are complex.
    """
    rule = make_rule(code, false_alarm, soft=soft, soft_bits=soft_bits, iq=words.ndim > 2)
    if rule.threshold is not None:
        return scores > rule.threshold
    energies = energy(words.reshape(len(words), code.n * (1 + rule.iq)))
    band = logarithm(energies) // 2**BAND_BITS
    return exceeds(scores, energies, np.take(rule.ratios, band, mode="clip"), squared=rule.iq)
