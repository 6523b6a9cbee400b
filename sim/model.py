"""The golden model: what every decoder must answer, computed with NumPy on whole batches.

It does one transform over all messages, and knows nothing of the plan or of Amaranth, so that a
fault in those cannot hide here too.

A batch is an array with one word a row. Soft samples are integers or floats of any size, and
positive means bit 0; hard words hold 0 and 1.
"""

from dataclasses import dataclass
from functools import lru_cache
from operator import index

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from greenmachine.codes import Code, InputError, LinearCode

__all__ = ["Results", "decode", "encode", "peak", "scores", "table", "transform"]

MAX_MESSAGE_BITS = 20
"""The largest ``k`` that the model decodes."""

_CHUNK_ENTRIES = 1 << 20  # Scores in the works at a time, which bounds the memory.
_BLOCK_BYTES = 1 << 15


@dataclass(frozen=True)
class Results:
    """One entry for each word. ``runner_up`` is the second-best score, where it was asked for."""

    message: NDArray[np.int64]
    score: NDArray
    ambiguous: NDArray[np.bool_]
    runner_up: NDArray | None = None

    def __len__(self) -> int:
        return len(self.message)


def as_messages(code: Code, messages: ArrayLike) -> NDArray:
    """``messages`` as a checked, flat array; of Python integers where ``k`` outgrows 63 bits."""
    array = np.ravel(messages if isinstance(messages, np.ndarray) else np.array(messages, object))
    if array.dtype.kind not in "iu":
        try:
            array = np.array([index(message) for message in array], object)
        except TypeError as error:
            raise InputError(f"messages must be whole numbers: {error}") from None
    if array.size and not 0 <= int(array.min()) <= int(array.max()) < code.messages:
        at = next(i for i, message in enumerate(array) if not 0 <= int(message) < code.messages)
        raise InputError(f"message {at} is {array[at]}, outside 0 to {code.messages - 1}")
    return array.astype(np.int64 if code.k < 64 else object, copy=False)


def as_words(code: Code, words: ArrayLike, *, soft: bool) -> NDArray:
    """``words`` as a checked batch. A single word makes a batch of one."""
    try:
        batch = np.asarray(words)
    except ValueError:
        raise InputError(f"the words differ in length; each needs {code.n} samples") from None
    if batch.shape == (0,):
        return np.zeros((0, code.n), np.int8)
    batch = np.atleast_2d(batch)
    if batch.ndim != 2 or batch.shape[1] != code.n:
        raise InputError(f"a word of {code.name} has {code.n} samples; got shape {batch.shape}")
    if batch.dtype.kind not in "biuf":
        raise InputError(f"samples must be real numbers, not {batch.dtype}")
    if not soft:
        require_samples(batch, 0, 1, "a hard bit (are these soft samples?)")
    elif (
        batch.dtype.kind == "f" and batch.size and not np.isfinite([batch.min(), batch.max()]).all()
    ):
        _refuse_sample(batch, ~np.isfinite(batch), "a finite number")
    return batch


def require_samples(batch: NDArray, low: int, high: int, what: str) -> None:
    """Refuse ``batch`` unless it holds whole numbers from ``low`` to ``high``."""
    if batch.dtype.kind == "f" or (batch.size and not low <= batch.min() <= batch.max() <= high):
        bad = (batch < low) | (batch > high) | (batch != np.round(batch))
        if bad.any():
            _refuse_sample(batch, bad, what)


def _refuse_sample(batch: NDArray, bad: NDArray, what: str) -> None:
    word, position = np.argwhere(bad)[0]
    raise InputError(f"word {word}, sample {position}: {batch[word, position]} is not {what}")


def encode(code: Code, messages: ArrayLike) -> NDArray[np.uint8]:
    """The codeword of each message."""
    values = as_messages(code, messages)
    if not isinstance(code, LinearCode):
        return _codebook(code)[values]
    words = np.tile(_bits(code.scramble, code.n), (len(values), 1))
    for j, row in enumerate(code.rows):
        words ^= (values >> j & 1).astype(np.uint8)[:, None] & _bits(row, code.n)
    return words


def table(code: LinearCode, words: ArrayLike, *, soft: bool = False) -> NDArray:
    """For each word, entry ``p`` is the sum of the descrambled samples whose projector is ``p``."""
    _require_decodable(code)
    return _table(code, _columns(as_words(code, words, soft=soft), soft)).T.astype(
        _wide(words, soft)
    )


def transform(tables: ArrayLike) -> NDArray:
    """The Hadamard transform along the last axis, in natural order and unscaled."""
    values = np.asarray(tables)
    points = values.shape[-1] if values.ndim else 0
    if points < 1 or points & (points - 1):
        raise InputError(f"a transform needs a power of two of points, not {points}")
    columns: NDArray = np.array(values.reshape(-1, points).T, _wide(values, True), order="C")
    return _transform(columns).T.reshape(values.shape)


def peak(code: Code, spectra: ArrayLike, *, runner_up: bool = False) -> Results:
    """The best message in each row of scores, with ties settled by the code's rule."""
    values = np.atleast_2d(spectra)
    if values.ndim != 2 or values.shape[1] != code.messages:
        raise InputError(f"{code.name} has {code.messages} scores a word; got shape {values.shape}")
    return _peak(code, np.array(values.T, _wide(values, True), order="C"), runner_up)


def scores(code: Code, words: ArrayLike, *, soft: bool = False) -> NDArray:
    """The correlation of each word with every codeword."""
    _require_decodable(code)
    return _scores(code, as_words(code, words, soft=soft), soft).T.astype(_wide(words, soft))


def decode(code: Code, words: ArrayLike, *, soft: bool = False, runner_up: bool = False) -> Results:
    """The maximum-likelihood decision for each word. Working memory is bounded."""
    _require_decodable(code)
    batch = as_words(code, words, soft=soft)
    count, wide = len(batch), _wide(batch, soft)
    message, ambiguous = np.empty(count, np.int64), np.empty(count, np.bool_)
    score: NDArray = np.empty(count, wide)
    second = np.empty_like(score) if runner_up else None
    step = max(_CHUNK_ENTRIES // max(code.messages, code.n), 32 if code.k <= 16 else 1)
    halved = None if runner_up else _without_inverting_bit(code)
    for start in range(0, count, step):
        at = slice(start, start + step)
        if halved:
            part = _peak_by_magnitude(halved, _scores(halved, batch[at], soft))
        else:
            part = _peak(code, _scores(code, batch[at], soft), runner_up)
        message[at], score[at], ambiguous[at] = part.message, part.score, part.ambiguous
        if second is not None:
            second[at] = part.runner_up
    return Results(message, score, ambiguous, second)


# Below, a batch lies on its side, one word a column, so that NumPy's inner loops are long.


def _require_decodable(code: Code) -> None:
    if code.k > MAX_MESSAGE_BITS:
        raise InputError(
            f"{code.name} has k = {code.k}; the model decodes up to k = {MAX_MESSAGE_BITS}"
        )


def _wide(values: ArrayLike, soft: bool) -> type:
    return np.float64 if soft and np.asarray(values).dtype.kind == "f" else np.int64


def _bits(word: int, n: int) -> NDArray[np.uint8]:
    packed = np.frombuffer(word.to_bytes((n + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=n, bitorder="little")


@lru_cache(maxsize=8)
def _codebook(code: Code) -> NDArray[np.uint8]:
    return np.array([_bits(code.codeword(message), code.n) for message in range(code.messages)])


def _turned(rows: NDArray, dtype: DTypeLike) -> NDArray:
    """The transpose, copied in blocks that stay in the first-level cache."""
    columns = np.empty(rows.shape[::-1], dtype)
    step = max(_BLOCK_BYTES // (rows.shape[1] * rows.itemsize), 64)
    for start in range(0, len(rows), step):
        columns[:, start : start + step] = rows[start : start + step].T
    return columns


def _columns(batch: NDArray, soft: bool) -> NDArray:
    """The samples as signed numbers, in the narrowest type that holds every score."""
    if soft and batch.dtype.kind == "f":
        return _turned(batch, np.float64)
    low, high = (int(batch.min(initial=0)), int(batch.max(initial=1))) if soft else (-1, 1)
    reach = batch.shape[1] * max(-low, high)
    if reach >> 62:
        raise InputError("the samples are so large that a score would outgrow 63 bits")
    dtype = np.min_scalar_type(-reach - 2)
    if low < -128 or high > 127 or batch.shape[1] % 2:
        samples = _turned(batch, dtype)
    else:  # Turning the batch costs the same for each element, so bytes go over in pairs.
        pairs = _turned(np.ascontiguousarray(batch, np.int8).view("<i2"), np.int16)
        samples = np.empty(batch.shape[::-1], dtype)
        np.right_shift(pairs, 8, out=samples[1::2], casting="unsafe")
        pairs <<= 8
        np.right_shift(pairs, 8, out=samples[::2], casting="unsafe")
    return samples if soft else 1 - 2 * samples


@lru_cache(maxsize=8)
def _rounds(code: LinearCode) -> list[tuple[NDArray, NDArray]]:
    """Positions and their projectors, in groups within which no projector repeats."""
    groups: list[list[int]] = []
    seen: dict[int, int] = {}
    for position, projector in enumerate(code.projectors):
        seen[projector] = turn = seen.get(projector, -1) + 1
        if turn == len(groups):
            groups.append([])
        groups[turn].append(position)
    projectors = np.array(code.projectors)
    return [(np.array(group), projectors[group]) for group in groups]


def _in_order(code: LinearCode) -> bool:
    (positions, projectors), *repeats = _rounds(code)
    return code.n == code.messages and not repeats and bool((positions == projectors).all())


def _table(code: LinearCode, samples: NDArray) -> NDArray:
    if code.scramble:
        samples = np.where(_bits(code.scramble, code.n)[:, None], -samples, samples)
    if _in_order(code):
        return samples
    sums = np.zeros((code.messages, samples.shape[1]), samples.dtype)
    for positions, projectors in _rounds(code):
        sums[projectors] += samples[positions]
    return sums


def _transform(values: NDArray) -> NDArray:
    """Transform the columns of ``values``, which is used up."""
    points, count = values.shape
    spare = np.empty_like(values)
    for stage in range(points.bit_length() - 1):
        shape = (points >> stage + 1, 2, count << stage)
        pairs, result = values.reshape(shape), spare.reshape(shape)
        np.add(pairs[:, 0], pairs[:, 1], out=result[:, 0])
        np.subtract(pairs[:, 0], pairs[:, 1], out=result[:, 1])
        values, spare = spare, values
    return values


def _scores(code: Code, batch: NDArray, soft: bool) -> NDArray:
    samples = _columns(batch, soft)
    if isinstance(code, LinearCode):
        return _transform(_table(code, samples))
    return (1 - 2 * _codebook(code).astype(samples.dtype)) @ samples


@lru_cache(maxsize=8)
def _tie_order(code: Code) -> tuple[NDArray[np.int64], NDArray]:
    """The messages from the least to the most preferred, and each one's place in that list."""
    order = np.array(sorted(range(code.messages), key=code.tie_rank, reverse=True))
    return order, np.argsort(order).astype(np.min_scalar_type(code.messages - 1))[:, None]


def _peak(code: Code, spectra: NDArray, runner_up: bool) -> Results:
    order, preference = _tie_order(code)
    best = spectra.max(axis=0)
    at_best = (spectra == best).view(np.uint8)
    message = order.take((at_best * preference).max(axis=0))
    ambiguous = at_best.sum(axis=0, dtype=preference.dtype) != 1  # A count that wraps gives 0.
    second = np.partition(spectra, -2, axis=0)[-2] if runner_up else None
    return Results(message, best, ambiguous, second)


@lru_cache(maxsize=8)
def _without_inverting_bit(code: Code) -> LinearCode | None:
    """Where the top message bit only inverts the word, as in ``rm``: the code without it."""
    top = 1 << code.k - 1
    if not isinstance(code, LinearCode) or top == 1 or min(code.projectors) < top:
        return None
    return LinearCode(tuple(p - top for p in code.projectors), code.k - 1, code.scramble)


def _peak_by_magnitude(halved: LinearCode, spectra: NDArray) -> Results:
    """The peak of ``spectra`` and of their negatives, which belong to the inverted words."""
    best = _peak(halved, np.abs(spectra), runner_up=False)
    count = spectra.shape[1]
    inverted = spectra.take(best.message * count + np.arange(count)) < 0
    return Results(best.message + inverted * halved.messages, best.score, best.ambiguous)
