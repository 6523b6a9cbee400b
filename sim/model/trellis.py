"""Maximum-likelihood decoding by syndromes: the cheapest flips of the hard decisions that give a
codeword.

It keeps a table of all 2^(n-k) syndromes, and knows nothing of how the hardware prunes or numbers
them. Arrays have shape (positions, words) or (syndromes, words).
"""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import LinearCode
from greenmachine.codes.trellis import check_columns, message_shares, search_order
from greenmachine.sim.model import correlation
from greenmachine.sim.model.base import Arrays, Model, in_chunks
from greenmachine.sim.model.results import Results, given_fields

_CHUNK_LOSSES = 1 << 24  # Those that a thread has in the works, which bounds the memory.


def syndromes(code: LinearCode, bits: NDArray) -> NDArray:
    """Of unscrambled words."""
    return sum_of(check_columns(code), bits, code.n - code.k)


def messages(code: LinearCode, bits: NDArray) -> NDArray:
    """Of unscrambled codewords."""
    return sum_of(message_shares(code), bits, code.k)


def sum_of(vectors: tuple[int, ...], bits: NDArray, width: int) -> NDArray:
    """For each word, the GF(2) sum of the ``vectors`` at its ones."""
    column = np.array(vectors, np.int64 if width < 64 else object)[:, None]
    return np.bitwise_xor.reduce(np.where(bits, column, 0))


def decide(code: LinearCode, batch: NDArray, *, soft: bool) -> Results:
    """The best codeword for each word of a checked batch.

    Going back from the last position of ``search_order``, a hard decision is kept wherever some
    best codeword that is still in the running keeps it.
    """
    samples = correlation.columns(batch, soft)
    sizes, columns, order = np.abs(samples), check_columns(code), search_order(code)
    bits = (samples < 0) ^ correlation.bits(code.scramble, code.n).view(bool)[:, None]
    states, words = np.arange(1 << code.n - code.k), np.arange(len(batch))

    # losses[j][s] is the least sum of sizes whose flips, among the first j positions, give s.
    losses = [np.full((len(states), len(words)), _unreachable(sizes, code.n - code.k))]
    losses[0][0] = 0
    for position in order:
        flipped = losses[-1][states ^ columns[position]]
        flipped += sizes[position]
        losses.append(np.minimum(losses[-1], flipped, out=flipped))

    state, ambiguous = syndromes(code, bits), np.zeros(len(words), bool)
    loss = losses.pop()[state, words]
    for position, before in zip(reversed(order), reversed(losses), strict=True):
        other = state ^ columns[position]
        keeping, flipping = before[state, words], before[other, words] + sizes[position]
        ambiguous |= flipping == keeping
        bits[position] ^= flipping < keeping
        state = np.where(flipping < keeping, other, state)
    score = correlation.widened(sizes).sum(axis=0) - 2 * correlation.widened(loss)
    return Results(messages(code, bits), score, ambiguous)


class TrellisModel(Model):
    def decode(self, batch: NDArray) -> Results:
        code = self.code

        def best(chunk: NDArray) -> Arrays:
            return given_fields(decide(code, chunk, soft=self.soft))

        most = max(_CHUNK_LOSSES // (code.n << code.n - code.k), 1)
        return Results(**in_chunks(code, best, batch, most))


def _unreachable(sizes: NDArray, checks: int) -> np.generic:
    """More than any best loss, which has a flip a check at most, in a type with room for a size."""
    if sizes.dtype.kind == "f":
        return np.float64(np.inf)
    largest = int(sizes.max(initial=0))
    kind = np.promote_types(sizes.dtype, np.min_scalar_type(-(checks + 1) * largest - 2))
    return kind.type(checks * largest + 1)
