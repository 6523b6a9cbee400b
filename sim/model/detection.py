"""The detector's flag, by the rule and the tables of ``codes.detection``."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.codes.detection import (
    AGREEING_FROM,
    AGREEMENT,
    COARSE_BITS,
    LENGTH_CLASSES,
    LOG_LENGTHS,
    LOGARITHMS,
    RISES,
    ROOTS,
    SHAPES,
    STEPS,
    Rule,
    make_rule,
)


def logarithm(sums: NDArray) -> NDArray[np.int64]:
    fraction, exponent = np.frexp(np.where(sums > 0, sums, 1))  # From 1/2 to 1.
    mantissa = ((2 * fraction - 1) * STEPS).astype(int)
    return (exponent - 1) * STEPS + np.array(LOGARITHMS, np.int64)[mantissa]


def square_root(logarithms: NDArray) -> NDArray[np.float64]:
    octaves, fraction = np.divmod(logarithms, len(ROOTS))
    return np.array(ROOTS)[fraction] / len(ROOTS) * 2.0**octaves


def thresholds(rule: Rule, words: NDArray) -> NDArray[np.float64]:
    """The score that each row of soft samples must exceed. Sums of a core's samples are exact."""
    sizes, offset = np.abs(words, dtype=np.float64), 0
    squares = sizes**2
    if ends := rule.extremes:
        squares[sizes >= ends.clipped] = ends.square
        if ends.counted:
            sizes, offset = np.minimum(sizes, ends.high), (sizes > ends.high).sum(axis=1)
    energy = logarithm(squares.sum(axis=1))
    if rule.iq:
        return square_root(2 * (energy + rule.ratios[0].log))

    length = np.searchsorted(LENGTH_CLASSES, np.count_nonzero(words, axis=1), "right") - 1
    ratio, slope = np.array(rule.ratios)[length].T
    agreeing = 2 * logarithm(sizes.sum(axis=1)) - AGREEMENT
    shape = (energy >> COARSE_BITS) + np.take(LOG_LENGTHS, length) - (agreeing >> COARSE_BITS) - 1
    limit = energy + ratio + np.array(RISES)[slope, np.clip(shape, 0, SHAPES - 1)]
    limit = np.where(slope >= AGREEING_FROM, np.minimum(limit, agreeing), limit)
    return square_root(limit) + offset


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
    return scores > thresholds(rule, words.reshape(len(words), code.n * (1 + rule.iq)))
