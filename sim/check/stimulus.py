"""Words that find faults: full scale, ties, erasures and noise."""

import random

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.codes.noncoherent import rotations
from greenmachine.codes.samples import sample_range
from greenmachine.sim import model


def make_messages(code: Code, count: int, seed: int) -> NDArray:
    """The highest message, the lowest, and then random ones."""
    rng = random.Random(seed)
    drawn = [rng.randrange(code.messages) for _ in range(count)]
    return model.as_messages(code, [code.messages - 1, 0, *drawn][:count])


def make_words(code: Code, soft_bits: int | None, count: int, seed: int) -> NDArray[np.int16]:
    """``count`` received words. The corner cases come first, then each kind of word in turn."""
    rng = np.random.default_rng(seed)
    low, high = (-1, 1) if soft_bits is None else sample_range(soft_bits)
    shape = (count, code.n)

    def codewords() -> NDArray:
        return 1 - 2 * model.encode(code, model.random_messages(code, count, rng)).astype(np.int16)

    sent, rival = codewords(), codewords()
    level = rng.integers(1, high + 1, (count, 1))
    noise = rng.normal(size=shape) * rng.uniform(0.1, 1.5, (count, 1))
    noisy = (sent + noise) * level
    # Half the places in which two codewords differ go to each, so that they score the same.
    differ = sent != rival
    shuffled = np.where(differ, rng.random(shape), 2).argsort(axis=1).argsort(axis=1)
    between = np.where(shuffled < differ.sum(axis=1, keepdims=True) // 2, rival, sent)
    full_scale = np.where(sent > 0, high, low)
    kinds = [
        noisy,
        between * level,
        full_scale,
        rng.uniform(low - 0.5, high + 0.5, shape),
        noisy * (rng.random(shape) < rng.random((count, 1))),  # Erasures.
        np.where(rng.random(shape) < rng.random((count, 1)), low, high),
        (sent + rival) // 2 * level + rng.integers(-1, 2, shape) * (rng.random(shape) < 2 / code.n),
    ]
    words = np.empty(shape)
    for turn, kind in enumerate(kinds):
        words[turn :: len(kinds)] = kind[turn :: len(kinds)]
    corners = np.array([[low], [high], [0]]) * np.ones(code.n)
    words = np.concatenate([corners, words])[:count]
    if soft_bits is None:  # A hard bit cannot be erased, so a zero falls either way.
        return (np.where(words == 0, rng.normal(size=shape), words) < 0).astype(np.int16)
    return np.clip(np.rint(words), low, high).astype(np.int16)


def make_early_ties(code: Code, soft_bits: int | None) -> NDArray[np.int16]:
    """Words midway between the codewords of messages 0 and 1, each of them also inverted.

    A search meets such a tie first, right behind the word before.
    """
    codewords = model.encode(code, [0, 1]).astype(np.int16)
    first, second = codewords[0] ^ [[0], [0], [1], [1]], codewords[1] ^ [[0], [1], [0], [1]]
    if soft_bits is not None:
        return 1 - first - second
    return np.where(np.cumsum(first != second, axis=1) % 2, first, second)


def make_clean_words(code: Code, soft_bits: int | None, count: int, seed: int) -> NDArray[np.int16]:
    """The codewords of ``count`` different messages, each at a level of its own."""
    rng = np.random.default_rng(seed)
    if code.k < 63:
        messages = rng.choice(code.messages, count, replace=False)
    else:  # Of so many, no two draws are alike.
        messages = model.random_messages(code, count, rng)
    bits = model.encode(code, messages).astype(np.int16)
    if soft_bits is None:
        return bits
    levels = rng.integers(1, sample_range(soft_bits)[1], (count, 1), np.int16, endpoint=True)
    return (1 - 2 * bits) * levels


def make_complex_words(code: Code, soft_bits: int, count: int, seed: int) -> NDArray[np.int16]:
    """``count`` words of shape (n, 2), I then Q. The corner cases come first, then each kind."""
    rng = np.random.default_rng([seed, 1])
    low, high = sample_range(soft_bits)
    real = make_words(code, soft_bits, count + 3, seed)[3:]
    other = rng.permutation(make_words(code, soft_bits, count + 3, seed + 1)[3:])
    sent = 1.0 - 2 * model.encode(code, rng.integers(0, code.messages, count))
    quarter_turn = rng.choice([1, 1j, -1, -1j], (count, 1))
    kinds = [
        sent * (1 + 1j) * quarter_turn * -low,  # Full scale in both I and Q: the largest score.
        real * np.exp(2j * np.pi * rng.random((count, 1))),
        real * quarter_turn,  # This keeps the ties of the real words.
        real + 1j * other,
        (sent + 1j * rng.permutation(sent)) * high,  # One word in I ties with another in Q.
    ]
    words = np.empty(real.shape, complex)
    for turn, kind in enumerate(kinds):
        words[turn :: len(kinds)] = kind[turn :: len(kinds)]
    words *= [1j if rotations(code) >> at & 1 else 1 for at in range(code.n)]
    corners = np.array([[low + low * 1j], [high + high * 1j], [0], [low + high * 1j]])
    words = np.concatenate([corners * np.ones(code.n), words])[:count]
    return np.clip(np.rint(np.dstack([words.real, words.imag])), low, high).astype(np.int16)


def make_values(points: int, width: int, count: int, seed: int) -> NDArray[np.int64]:
    """``count`` rows of signed ``width``-bit values: the extremes, near ties, and random ones."""
    low, high = -1 << width - 1, (1 << width - 1) - 1
    values = np.random.default_rng(seed).integers(low, high, (count, points), endpoint=True)
    values = with_extremes(values, width, seed)
    values[1:2], values[2:3] = high, np.resize([high, low], points)
    return values


def with_extremes(rows: NDArray, width: int, seed: int) -> NDArray:
    """``rows`` with some replaced, for a core alone must take all that its width allows."""
    rng = np.random.default_rng(seed)
    low, high = -1 << width - 1, (1 << width - 1) - 1
    rows = rows.copy()
    rows[3::8] = rng.integers(low, high + 1, rows[3::8].shape)
    # Two values that differ in one bit: ties, near ties, and rows with nothing above zero.
    for near in (rows[1::8], rows[5::8]):
        level = rng.integers(low, high + 1, (len(near), 1)) * rng.integers(0, 2, (len(near), 1))
        bit = np.array([*(1 << j for j in range(width - 1)), low])[np.arange(len(near)) % width]
        near[:] = level ^ bit[:, None] * (rng.random(near.shape) < 1.5 / near.shape[1])
    rows[7::8] = rng.choice([low, high], rows[7::8].shape)
    rows[:1] = low
    return rows
