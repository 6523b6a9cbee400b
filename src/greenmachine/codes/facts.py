"""A code's weights, and what follows from them."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import second_order
from greenmachine.codes.algebra import dual
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.errors import InputError
from greenmachine.codes.naming import as_code

__all__ = ["Facts", "facts"]

MAX_COUNTED_BITS = 24
"""Weights are counted over the code or its dual, and one of them must be this small."""


@dataclass(frozen=True)
class Facts:
    """A code's weight distribution, and what follows from it.

    Attributes
    ----------
    n : int
        Bits of a word.
    k : int
        Bits of a message.
    weights : dict of int to int
        How many codewords lie at each distance from any one of them.
    """

    n: int
    k: int
    weights: dict[int, int]

    @property
    def d(self) -> int:
        """The least distance between two codewords."""
        return min(weight for weight in self.weights if weight)

    @property
    def second_coefficient(self) -> int:
        """m, the second-largest score of a noiseless hard word. The largest is ``n``."""
        return self.n - 2 * self.d

    @property
    def corrects(self) -> int:
        """The largest t < (n - m) / 4: each error takes 2 off one score, and adds 2 to another."""
        return (self.n - self.second_coefficient - 1) // 4


def facts(code: Code | str) -> Facts:
    """Count the weights of ``code``, without its scrambling, which changes no distance.

    Parameters
    ----------
    code : Code or str
        A code, or its name. For a linear one, ``k`` or ``n - k`` must be at most 24,
        unless it is ``rm:2:M``.

    Returns
    -------
    Facts

    Examples
    --------
    >>> facts("mariner9").weights
    {0: 1, 16: 62, 32: 1}
    """
    code = as_code(code)
    return Facts(code.n, code.k, dict(sorted(_weights(code).items())))


def signed_sums(values: NDArray) -> NDArray:
    """Entry ``m`` is the sum over ``p`` of ``values[p]``, negated where ``parity(m & p)``."""
    sums = values.copy()
    for stage in range(len(sums).bit_length() - 1):
        low, high = sums.reshape(-1, 2, 1 << stage).swapaxes(0, 1)
        low += high
        high *= -2
        high += low
    return sums


def word_weights(counts: NDArray) -> NDArray:
    """The weight of each message's word, where projector ``p`` is sent ``counts[p]`` times."""
    sums = signed_sums(counts)
    return (sums[0] - sums) >> 1


@lru_cache(maxsize=16)
def _weights(code: Code) -> dict[int, int]:
    if not isinstance(code, LinearCode):
        first = code.codeword(0)
        return Counter((code.codeword(m) ^ first).bit_count() for m in range(code.messages))
    if m := second_order.variables_of(code):
        return second_order.weights(m)
    checks = code.n - code.k
    if min(code.k, checks) > MAX_COUNTED_BITS:
        raise InputError(
            f"{code.name} has k = {code.k} and n - k = {checks}; "
            f"to count the weights, one of them must be at most {MAX_COUNTED_BITS}"
        )
    if checks < code.k:
        return _macwilliams(_weights(dual(code)) if checks else {0: 1}, code.n)
    counts = np.zeros(code.messages, np.int32)
    np.add.at(counts, list(code.projectors), 1)
    histogram = np.bincount(word_weights(counts)).tolist()
    return {weight: count for weight, count in enumerate(histogram) if count}


def _macwilliams(weights: dict[int, int], n: int) -> dict[int, int]:
    """The weights of the dual, by the recurrence of the Krawtchouk polynomials."""
    totals = [0] * (n + 1)
    for weight, count in weights.items():
        before, value = 0, 1
        for j in range(n + 1):
            totals[j] += count * value
            before, value = value, ((n - 2 * weight) * value - (n - j + 1) * before) // (j + 1)
    size = sum(weights.values())
    return {weight: total // size for weight, total in enumerate(totals) if total}
