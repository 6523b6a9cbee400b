"""The golden model's arithmetic, on batches that have been checked.

Here arrays have shape (n, words), so that NumPy's inner loops are long. Every array
has the narrowest type that is exact, because the time goes with the bytes.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike, NDArray

from greenmachine.codes import Code, InputError, LinearCode

_BLOCK_BYTES = 1 << 15


def bits(word: int, n: int) -> NDArray[np.uint8]:
    packed = np.frombuffer(word.to_bytes((n + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=n, bitorder="little")


def widened(values: NDArray) -> NDArray:
    """A copy in the 64-bit type that callers get."""
    return values.astype(np.float64 if values.dtype.kind == "f" else np.int64)


@lru_cache(maxsize=8)
def codebook(code: Code) -> NDArray[np.uint8]:
    return np.array([bits(code.codeword(message), code.n) for message in range(code.messages)])


def codewords(code: Code, messages: NDArray) -> NDArray[np.uint8]:
    if not isinstance(code, LinearCode):
        return codebook(code)[messages]
    words = np.tile(bits(code.scramble, code.n), (len(messages), 1))
    for j, row in enumerate(code.rows):
        words ^= (messages >> j & 1).astype(np.uint8)[:, None] & bits(row, code.n)
    return words


def table(code: LinearCode, batch: NDArray, soft: bool) -> NDArray:
    samples = columns(batch, soft)
    if _is_its_own_table(code):
        return samples
    if code.scramble:
        samples = np.where(bits(code.scramble, code.n)[:, None], -samples, samples)
    sums = np.zeros((code.messages, samples.shape[1]), samples.dtype)
    for positions, projectors in _rounds(code):
        sums[projectors] += samples[positions]
    return sums


def transform(values: NDArray) -> NDArray:
    """Transform the columns of ``values``, which is used up."""
    return _butterflies(values, range(len(values).bit_length() - 1))


def scores(code: Code, batch: NDArray, soft: bool) -> NDArray:
    """Row ``m`` is the correlation of each word with the codeword of message ``m``."""
    if not isinstance(code, LinearCode):
        samples = columns(batch, soft)
        return (1 - 2 * codebook(code).astype(samples.dtype)) @ samples
    if _is_its_own_table(code):
        width, dtype = _types(batch, soft)
        if width < 8:
            return _transform_in_bytes(_pairs(batch, soft), 8 - width, dtype)
    return transform(table(code, batch, soft))


def _types(batch: NDArray, soft: bool) -> tuple[int, DTypeLike]:
    """The bits that hold any of these samples, and the narrowest type that holds every score."""
    if soft and batch.dtype.kind == "f":
        return 64, np.float64
    low, high = (int(batch.min(initial=0)), int(batch.max(initial=1))) if soft else (-1, 1)
    reach = batch.shape[1] * max(-low, high)
    if reach >> 62:
        raise InputError("the samples are so large that a score would outgrow 63 bits")
    return max(~low, high).bit_length() + 1, np.min_scalar_type(-reach - 2)


def columns(batch: NDArray, soft: bool) -> NDArray:
    """The samples as signed numbers, in a type that holds every score."""
    width, dtype = _types(batch, soft)
    if width <= 8 and batch.shape[1] % 2 == 0:
        return _unpaired(_pairs(batch, soft), dtype)
    samples = _turned(batch, dtype)
    return samples if soft else 1 - 2 * samples


def _turned(rows: NDArray, dtype: DTypeLike) -> NDArray:
    """The transpose, copied in blocks that stay in the first-level cache."""
    columns = np.empty(rows.shape[::-1], dtype)
    step = max(_BLOCK_BYTES // (rows.shape[1] * rows.itemsize), 64)
    for start in range(0, len(rows), step):
        columns[:, start : start + step] = rows[start : start + step].T
    return columns


def _pairs(batch: NDArray, soft: bool) -> NDArray[np.int8]:
    """Row ``j`` has samples ``2j`` and ``2j + 1`` of each word side by side, a byte each.

    Turning a batch costs the same for an element of any size, so bytes go over in pairs.
    """
    pairs = _turned(np.ascontiguousarray(batch, np.int8).view(np.int16), np.int16).view(np.int8)
    return pairs if soft else 1 - pairs - pairs


def _unpaired(pairs: NDArray[np.int8], dtype: DTypeLike) -> NDArray:
    both = pairs.view("<i2")
    samples = np.empty((2 * len(both), both.shape[1]), dtype)
    samples[::2] = both.astype(np.int8)
    np.right_shift(both, 8, out=samples[1::2], casting="unsafe")
    return samples


def _transform_in_bytes(pairs: NDArray[np.int8], spare_bits: int, dtype: DTypeLike) -> NDArray:
    """A stage needs one more bit, so as many as there are ``spare_bits`` can work on the pairs."""
    order = len(pairs).bit_length()
    early = min(spare_bits, order - 1)
    values = _unpaired(_butterflies(pairs, range(early)), dtype)
    return _butterflies(values, [0, *range(early + 1, order)])


def _butterflies(values: NDArray, stages: Iterable[int]) -> NDArray:
    """For each stage, the sums and differences of rows whose numbers differ in that bit."""
    points, count = values.shape
    spare = np.empty_like(values)
    for stage in stages:
        shape = (points >> stage + 1, 2, count << stage)
        pairs, result = values.reshape(shape), spare.reshape(shape)
        np.add(pairs[:, 0], pairs[:, 1], out=result[:, 0])
        np.subtract(pairs[:, 0], pairs[:, 1], out=result[:, 1])
        values, spare = spare, values
    return values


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


@lru_cache(maxsize=8)
def _is_its_own_table(code: LinearCode) -> bool:
    in_order = code.n == code.messages and code.projectors == tuple(range(code.n))
    return in_order and not code.scramble


@lru_cache(maxsize=8)
def _tie_order(code: Code) -> tuple[NDArray[np.int64], NDArray]:
    """The messages from the least to the most preferred, and each one's place in that list."""
    order = np.array(sorted(range(code.messages), key=code.tie_rank, reverse=True))
    return order, np.argsort(order).astype(np.min_scalar_type(code.messages - 1))[:, None]


def peak(code: Code, spectra: NDArray) -> tuple[NDArray[np.int64], NDArray, NDArray[np.bool_]]:
    """Each column's best message, its score, and whether another has that too."""
    order, preference = _tie_order(code)
    best = spectra.max(axis=0)
    at_best = (spectra == best).view(np.uint8)
    ambiguous = at_best.sum(axis=0, dtype=preference.dtype) != 1  # A count that wraps gives 0.
    places = np.multiply(at_best, preference, out=at_best if preference.itemsize == 1 else None)
    return order.take(places.max(axis=0)), best, ambiguous


@lru_cache(maxsize=8)
def without_inverting_bit(code: Code) -> LinearCode | None:
    """Where the top message bit only inverts the word, as in ``rm``: the code without it."""
    top = 1 << code.k - 1
    if not isinstance(code, LinearCode) or top == 1 or min(code.projectors) < top:
        return None
    if type(code).tie_rank is not LinearCode.tie_rank:  # The search by magnitude has that rule.
        return None
    return LinearCode(tuple(p - top for p in code.projectors), code.k - 1, code.scramble)


def peak_by_magnitude(
    halved: LinearCode, spectra: NDArray
) -> tuple[NDArray[np.int64], NDArray, NDArray[np.bool_]]:
    """The peak of ``spectra`` and of their negatives, which belong to the inverted words."""
    message, score, ambiguous = peak(halved, np.abs(spectra))
    count = spectra.shape[1]
    inverted = spectra.take(message * count + np.arange(count)) < 0
    return message + inverted * halved.messages, score, ambiguous
