"""What a sample's width costs, in dB, against floating point on the same noise."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.samples import MAX_SOFT_BITS, MIN_SOFT_BITS
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import channels
from greenmachine.sim.ber import chunks
from greenmachine.sim.ber.trials import Recipe, Trial

WORD_ERROR_RATE = 1e-3

_log = logging.getLogger(__name__)
_NEAR, _TRIES = 0.2, 8  # A rate whose logarithm is so near the target's is extrapolated.


@dataclass(frozen=True)
class Loss:
    """``ebn0_db`` gives the word error rate. ``spread`` is half the loss's 95% interval.

    Both are infinite for a width that does not reach that rate.
    """

    soft_bits: int | None
    ebn0_db: float
    loss_db: float
    spread_db: float


def usual_errors(spec: DecoderSpec) -> int:
    """The wrong words to count at each width. Slow codes get fewer, and so a wider interval."""
    code = spec.code
    work = code.n + (1 << min(code.k, code.n - code.k, 16)) // 8
    return min(max((1 << 16) // work, 30), 1000)


def losses(spec: DecoderSpec, errors: int, seed: int = 0) -> Iterator[Loss]:
    """For hard bits, and then for each width in turn, by the model."""
    ideal, words = spec.but(soft_bits=None, unquantized=True), round(errors / WORD_ERROR_RATE)
    # Two coarse points, at 100 and 10 times the rate, show about where it is reached.
    first = _crossing(ideal, 0.1, 500, -10, 22, seed)
    second = _crossing(ideal, 0.01, words // 20, first, first + 4, seed)
    guess = 2 * math.log(10) / (second - first)
    _log.info("decoding %s words at each width", f"{words:,}")
    near, _ = _needed(ideal, words, second + math.log(10) / guess, guess, seed)
    step = 0.6 / guess
    before, wrong = (_wrong_words(ideal, point, words, seed) for point in (near - step, near))
    slope = max(math.log((len(before) + 1) / (len(wrong) + 1)) / step, guess / 2)
    needed = near + _excess(wrong, words) / slope
    for soft_bits in [None] * (not spec.samples.iq) + [*range(MIN_SOFT_BITS, MAX_SOFT_BITS + 1)]:
        start = near + {None: 2.1, 2: 0.8, 3: 0.2}.get(soft_bits, 0)
        point, own = _needed(spec.but(soft_bits=soft_bits), words, start, slope, seed)
        # Words that both get wrong add nothing to the variance of the difference.
        unlike = len(np.setxor1d(wrong, own)) + 1
        spread = 1.96 * math.sqrt(unlike / max(len(wrong) * len(own), 1)) / slope
        yield Loss(soft_bits, point, point - needed, spread if point < math.inf else point)


def _wrong_words(spec: DecoderSpec, point: float, words: int, seed: int) -> NDArray:
    """Their numbers. Every width and every point gets the same messages and the same noise."""
    soft_bits = spec.samples.soft_bits
    scale = soft_bits and channels.choose_scale(spec.code, "awgn", point, soft_bits)
    trial = Trial(spec, "awgn", point, seed, scale, False, Recipe("model", spec), paired=True)
    found, done = [], 0
    for number, size in chunks(spec.code, words):
        found.append(done + trial.run(number, size).places["word_errors"])
        done += size
    return np.concatenate(found)


def _excess(wrong: NDArray, words: int) -> float:
    """The logarithm of their rate over the wanted one."""
    return math.log(max(len(wrong), 0.5) / words / WORD_ERROR_RATE)


def _crossing(
    spec: DecoderSpec, rate: float, words: int, low: float, high: float, seed: int
) -> float:
    while high - low > 0.04:
        middle = (low + high) / 2
        too_many = len(_wrong_words(spec, middle, words, seed)) > rate * words
        low, high = (middle, high) if too_many else (low, middle)
    return (low + high) / 2


def _needed(
    spec: DecoderSpec, words: int, point: float, slope: float, seed: int
) -> tuple[float, NDArray]:
    """The Eb/N0 for the rate, and the words that were wrong near it."""
    low, high = -math.inf, math.inf
    for _ in range(_TRIES):
        wrong = _wrong_words(spec, point, words, seed)
        excess = _excess(wrong, words)
        low, high = (point, high) if excess > 0 else (low, point)
        point += excess / slope
        if abs(excess) < _NEAR:
            return point, wrong
        point = point if low < point < high else (low + high) / 2
    return (point if high < math.inf else high), wrong
