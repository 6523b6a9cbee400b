"""The golden model: what every decoder must answer, computed with NumPy on whole batches.

It does one transform over all messages, and knows nothing of the plan or of Amaranth, so that a
fault in those cannot hide here too.

A batch is an array with one word a row. Soft samples are integers or floats of any size, and
positive means bit 0; hard words hold 0 and 1.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError, LinearCode
from greenmachine.codes.algebra import require_linear
from greenmachine.codes.naming import as_code
from greenmachine.sim.model import correlation
from greenmachine.sim.model.inputs import as_messages, as_words

__all__ = [
    "Results",
    "decode",
    "encode",
    "peak",
    "require_decodable",
    "scores",
    "table",
    "transform",
]

MAX_MESSAGE_BITS = 20
"""The largest ``k`` that the model decodes."""

_CHUNK_ENTRIES = 1 << 21  # Scores that a thread has in the works, which bounds the memory.
_THREADS = min(os.cpu_count() or 1, 4)


@dataclass(frozen=True)
class Results:
    """A decoder's answers, with one entry for each word.

    Attributes
    ----------
    message : ndarray of int64
        The best message; of several, the one that the code's tie rule picks.
    score : ndarray
        Its codeword's correlation with the word.
    ambiguous : ndarray of bool
        Whether another message scores the same.
    runner_up : ndarray or None
        The second-best score, where it was asked for.
    """

    message: NDArray[np.int64]
    score: NDArray
    ambiguous: NDArray[np.bool_]
    runner_up: NDArray | None = None

    def __len__(self) -> int:
        return len(self.message)


def encode(code: Code | str, messages: ArrayLike) -> NDArray[np.uint8]:
    """The codeword of each message.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    messages : array_like of int
        Numbers, not rows of bits. Bit ``j`` of each selects generator row ``j``.

    Returns
    -------
    ndarray of uint8, shape (messages, n)
        Bits, in the order in which they are sent. Make them signed before ``1 - 2 * bits``.
    """
    code = as_code(code)
    values = as_messages(code, messages)
    if not isinstance(code, LinearCode):
        return correlation.codebook(code)[values]
    words = np.tile(correlation.bits(code.scramble, code.n), (len(values), 1))
    for j, row in enumerate(code.rows):
        words ^= (values >> j & 1).astype(np.uint8)[:, None] & correlation.bits(row, code.n)
    return words


def table(code: Code | str, words: ArrayLike, *, soft: bool = False) -> NDArray:
    """For each word, entry ``p`` is the sum of the descrambled samples whose projector is ``p``.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    soft : bool
        Whether the words hold signed samples, positive for bit 0, in place of bits.

    Returns
    -------
    ndarray, shape (words, 2^k)
        The input of the fast Hadamard transform (FHT).
    """
    code = require_linear(as_code(code), "table")
    require_decodable(code)
    batch = as_words(code, words, soft=soft)
    return correlation.table(code, batch, soft).T.astype(_wide(batch, soft))


def transform(tables: ArrayLike) -> NDArray:
    """The Hadamard transform along the last axis, in natural order and unscaled.

    Parameters
    ----------
    tables : array_like
        The last axis has a power of two of points.

    Returns
    -------
    ndarray
        Of the same shape.
    """
    values = np.asarray(tables)
    points = values.shape[-1] if values.ndim else 0
    if points < 1 or points & (points - 1):
        raise InputError(f"a transform needs a power of two of points, not {points}")
    columns: NDArray = np.array(values.reshape(-1, points).T, _wide(values, True), order="C")
    return correlation.transform(columns).T.reshape(values.shape)


def peak(code: Code | str, spectra: ArrayLike, *, runner_up: bool = False) -> Results:
    """The best message in each row of scores, with ties settled by the code's rule.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    spectra : array_like, shape (words, messages)
        The score of every message.
    runner_up : bool
        Whether to find the second-best score too.

    Returns
    -------
    Results
        One entry for each row.
    """
    code = as_code(code)
    values = np.atleast_2d(spectra)
    if values.ndim != 2 or values.shape[1] != code.messages:
        raise InputError(f"{code.name} has {code.messages} scores a word; got shape {values.shape}")
    columns: NDArray = np.array(values.T, _wide(values, True), order="C")
    return Results(*correlation.peak(code, columns), _second(columns) if runner_up else None)


def scores(code: Code | str, words: ArrayLike, *, soft: bool = False) -> NDArray:
    """The correlation of each word with every codeword.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    soft : bool
        Whether the words hold signed samples, positive for bit 0, in place of bits.

    Returns
    -------
    ndarray, shape (words, messages)
        A hard bit counts as +1 or -1.
    """
    code = as_code(code)
    require_decodable(code)
    batch = as_words(code, words, soft=soft)
    return correlation.scores(code, batch, soft).T.astype(_wide(batch, soft))


def decode(
    code: Code | str, words: ArrayLike, *, soft: bool = False, runner_up: bool = False
) -> Results:
    """The maximum-likelihood decision for each word. Working memory is bounded.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    soft : bool
        Whether the words hold signed samples, positive for bit 0, in place of bits.
    runner_up : bool
        Whether to find the second-best score too.

    Returns
    -------
    Results
        One entry for each word.
    """
    code = as_code(code)
    require_decodable(code)
    batch = as_words(code, words, soft=soft)
    count, wide = len(batch), _wide(batch, soft)
    message, ambiguous = np.empty(count, np.int64), np.empty(count, np.bool_)
    score: NDArray = np.empty(count, wide)
    second = np.empty_like(score) if runner_up else None
    halved = None if runner_up else correlation.without_inverting_bit(code)

    def decide(at: slice) -> None:
        spectra = correlation.scores(halved or code, batch[at], soft)
        if halved:
            message[at], score[at], ambiguous[at] = correlation.peak_by_magnitude(halved, spectra)
        else:
            message[at], score[at], ambiguous[at] = correlation.peak(code, spectra)
        if second is not None:
            second[at] = _second(spectra)

    most = max(_CHUNK_ENTRIES // max(code.messages, code.n), 32 if code.k <= 16 else 1)
    _in_chunks(decide, count, most)
    return Results(message, score, ambiguous, second)


def _in_chunks(job: Callable[[slice], None], count: int, most: int) -> None:
    """Run ``job`` on ``count`` words, ``most`` at a time. NumPy frees the GIL, so threads help."""
    if count <= most:
        return job(slice(count))
    step = math.ceil(count / _THREADS / math.ceil(count / _THREADS / most))
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(job, (slice(start, start + step) for start in range(0, count, step))))


def require_decodable(code: Code | str) -> None:
    """Raise ``InputError`` if the code has too many messages to score them all.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    """
    code = as_code(code)
    if code.k > MAX_MESSAGE_BITS:
        raise InputError(
            f"{code.name} has k = {code.k}; the model decodes up to k = {MAX_MESSAGE_BITS}"
        )


def _wide(values: NDArray, soft: bool) -> type:
    return np.float64 if soft and values.dtype.kind == "f" else np.int64


def _second(spectra: NDArray) -> NDArray:
    return np.partition(spectra, -2, axis=0)[-2]
