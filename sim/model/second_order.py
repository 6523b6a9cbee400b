"""Near-maximum-likelihood decoding of RM(2, m): the best of several recursive decodings.

Arrays have shape (positions, words).
"""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, hadamard
from greenmachine.codes.second_order import PARITY_VARIABLES, monomials, offsets
from greenmachine.sim.model import correlation
from greenmachine.sim.model.base import Arrays, Model, in_chunks
from greenmachine.sim.model.results import Results, given_fields

Bits = NDArray[np.bool_]

_CHUNK_SAMPLES = 1 << 18  # Those that a thread has in the works, which bounds the memory.


def _signed(samples: NDArray, bits: Bits) -> NDArray:
    return samples * (1 - 2 * bits.view(np.int8))


def _first_order(samples: NDArray) -> Bits:
    """The best word of RM(1, m). Ties go to the lowest coefficient, and then to its complement."""
    spectrum = correlation.transform(samples)
    index = np.abs(spectrum).argmax(axis=0)
    inverted = spectrum[index, np.arange(len(index))] <= 0
    positions = np.arange(len(spectrum), dtype=np.uint8)[:, None]
    return (np.bitwise_count(positions & index.astype(np.uint8)) & 1).view(bool) ^ inverted


def _even_parity(samples: NDArray) -> tuple[Bits, Bits]:
    """The best word of even weight, by Wagner's rule, and whether another is as good."""
    bits, sizes = samples < 0, np.abs(samples)
    odd, least = np.logical_xor.reduce(bits), sizes.min(axis=0)
    bits[sizes.argmin(axis=0), np.arange(len(odd))] ^= odd
    return bits, ((sizes == least).sum(axis=0) > 1) & (odd | (least == 0))


def _attempt(samples: NDArray, attempt: int) -> tuple[Bits, Bits]:
    """A codeword for each word, and whether the last step met a tie.

    The even positions hold u, of second order, and their partners u + v, with v of first order.
    """
    variables = len(samples).bit_length() - 1
    if variables == PARITY_VARIABLES:
        return _even_parity(samples)
    partners = 2 * (np.arange(len(samples) // 2) ^ offsets(variables)[attempt]) + 1
    a, b = samples[::2], samples[partners]
    v = _first_order(_signed(np.minimum(np.abs(a), np.abs(b)), (a < 0) ^ (b < 0)))
    u, tied = _attempt(a + _signed(b, v), attempt)
    word = np.empty(samples.shape, bool)
    word[::2], word[partners] = u, u ^ v
    return word, tied


def _messages(words: Bits) -> NDArray[np.int64]:
    """A monomial's coefficient is the sum of the bits at positions with no other variable set."""
    positions, messages = np.arange(len(words)), np.zeros(words.shape[1], np.int64)
    for j, mask in enumerate(monomials(len(words).bit_length() - 1)):
        messages |= np.logical_xor.reduce(words[positions & ~mask == 0]).astype(np.int64) << j
    return messages


def decide(code: Code, batch: NDArray, *, soft: bool, attempts: int) -> Results:
    """The best that the ``attempts`` find for each word of a checked batch; of equals, the first.

    It is ``ambiguous`` if they came upon another codeword with that score.
    """
    samples = correlation.table(hadamard(code.n.bit_length() - 1), batch, soft)
    best, ambiguous = _attempt(samples, 0)
    best_score = _signed(samples, best).sum(axis=0)
    for attempt in range(1, attempts):
        word, tied = _attempt(samples, attempt)
        score = _signed(samples, word).sum(axis=0)
        better, rival = score > best_score, tied | (word != best).any(axis=0)
        ambiguous = np.where(better, tied, ambiguous | (score == best_score) & rival)
        best, best_score = best ^ (best ^ word) & better, np.maximum(score, best_score)
    return Results(_messages(best), correlation.widened(best_score), ambiguous)


class EnsembleModel(Model):
    def decode(self, batch: NDArray) -> Results:
        code, attempts = self.code, self.spec.options["attempts"]

        def best(chunk: NDArray) -> Arrays:
            return given_fields(decide(code, chunk, soft=self.soft, attempts=attempts))

        return Results(**in_chunks(code, best, batch, _CHUNK_SAMPLES // code.n))
