"""Max-log likelihood ratios, from the scores of all messages in an array (messages, words)."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.sim.model import correlation


def of_message_bits(code: Code, spectra: NDArray) -> NDArray:
    """For each word and message bit, the best score with that bit 0 less the best with it 1."""
    messages = np.arange(code.messages)
    return np.stack([_ratio(spectra, messages >> j & 1) for j in range(code.k)], axis=1)


def of_code_bits(code: Code, spectra: NDArray) -> NDArray[np.float64]:
    """The same for each bit of the codeword. It is infinite where all codewords agree."""
    ratios = np.empty((spectra.shape[1], code.n))
    for position, bits in enumerate(correlation.codebook(code).T):
        is_known = bits.min() == bits.max()
        ratios[:, position] = (np.inf, -np.inf)[bits[0]] if is_known else _ratio(spectra, bits)
    return ratios


def _ratio(spectra: NDArray, bits: NDArray) -> NDArray:
    zero, one = spectra[bits == 0].max(axis=0), spectra[bits == 1].max(axis=0)
    return correlation.widened(zero) - one
