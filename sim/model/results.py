"""What a decoder answers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Results:
    """A decoder's answers, with one entry for each word. A field that it does not give is None.

    Attributes
    ----------
    message : ndarray of int64
        The best message; of several, the one that the code's tie rule picks. Where ``k``
        outgrows 63 bits, these are Python integers.
    score : ndarray
        Its codeword's correlation with the word; for complex samples, I² + Q² of that.
    ambiguous : ndarray of bool
        Whether another message scores the same; near maximum likelihood, whether one was found.
    runner_up : ndarray or None
        The second-best score, where it was asked for.
    llr : ndarray, shape (words, k), or None
        For each message bit, the best score with that bit 0 less the best with it 1, where it was
        asked for.
    detected : ndarray of bool, or None
        Whether the word is more than noise, where a false-alarm probability was given.
    converged : ndarray of bool, or None
        For a product code: whether the bits that were decided are a codeword.
    """

    message: NDArray[np.int64]
    score: NDArray
    ambiguous: NDArray[np.bool_]
    runner_up: NDArray | None = None
    llr: NDArray | None = None
    detected: NDArray[np.bool_] | None = None
    converged: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.message)


def unscored(messages: NDArray, converged: NDArray | None = None) -> Results:
    """The results of a decoder that gives no score."""
    absent: Any = None
    return Results(messages, absent, absent, converged=converged)


def given_fields(results: Results) -> dict[str, NDArray]:
    """The fields that the decoder gave, by name."""
    return {name: values for name, values in vars(results).items() if values is not None}
