"""Max-log likelihood ratios, from the scores of all messages in an array (messages, words)."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, LinearCode
from greenmachine.sim.model import correlation


def of_message_bits(code: Code, spectra: NDArray) -> NDArray:
    """For each word and message bit, the best score with that bit 0 less the best with it 1."""
    messages = np.arange(code.messages)
    return np.stack([_ratio(spectra, messages >> j & 1) for j in range(code.k)], axis=1)


def of_code_bits(code: Code, spectra: NDArray) -> NDArray[np.float64]:
    """The same for each bit of the codeword. It is infinite where all codewords agree.

    One side of a bit is the best codeword's. The other is the first codeword, from the best one
    down, that differs from it there. A few codewords usually settle every bit.
    """
    shuffled = np.random.default_rng(0).permutation(code.messages)  # In order, ties are too alike.
    ranking = shuffled[np.argsort(spectra[shuffled], axis=0)[::-1]]
    scores = correlation.widened(np.take_along_axis(spectra, ranking, axis=0))
    best = correlation.codewords(code, ranking[0])
    varies = np.array(code.projectors) != 0 if isinstance(code, LinearCode) else True
    margins, unsettled = np.full(best.shape, np.inf), np.broadcast_to(varies, best.shape).copy()
    for messages, score in zip(ranking[1:], scores[1:], strict=True):
        if not unsettled.any():
            break
        settled = unsettled & (correlation.codewords(code, messages) != best)
        margins = np.where(settled, (scores[0] - score)[:, None], margins)
        unsettled ^= settled
    return np.where(best, -margins, margins) + 0.0  # No zero is negative.


def _ratio(spectra: NDArray, bits: NDArray) -> NDArray:
    zero, one = spectra[bits == 0].max(axis=0), spectra[bits == 1].max(axis=0)
    return correlation.widened(zero) - one
