"""The quick way to draw samples must have the distribution of the plain one."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import chisquare, norm

from greenmachine.codes import InputError, mariner9
from greenmachine.sim.ber import error_rate
from greenmachine.sim.ber.fast_noise import Sampler, distribution, draw_samples

CODE = mariner9()


def chances(bit, point, soft_bits, scale):
    """Of each sample from the lowest up, by rounding and clipping a Gaussian value."""
    half, sigma = 1 << soft_bits - 1, math.sqrt(32 / (12 * 10 ** (point / 10)))
    edges = np.r_[-np.inf, np.arange(-half + 1, half) - 0.5, np.inf]
    return np.diff(norm.cdf(edges, (1 - 2 * bit) * scale, sigma * scale))


@pytest.mark.parametrize(("soft_bits", "scale"), [(2, 0.8), (4, 2.85), (8, 50), (12, 700)])
def test_soft_samples_of_both_bits(soft_bits, scale):
    rng = np.random.default_rng(soft_bits)
    words = rng.integers(0, 2, (20_001, 31), np.uint8)
    samples = draw_samples(
        CODE, words, channel="awgn", point=4, soft_bits=soft_bits, scale=scale, rng=rng
    )
    for bit in (0, 1):
        seen = np.bincount(samples[words == bit].astype(int) + (1 << soft_bits - 1))
        assert chisquare(seen, seen.sum() * chances(bit, 4, soft_bits, scale)).pvalue > 1e-3
    noise = (samples * (1 - 2.0 * words)).ravel()
    assert abs(np.corrcoef(noise[:-1], noise[1:])[0, 1]) < 0.005


@pytest.mark.parametrize("soft_bits", [None, 4])
def test_flipped_bits(soft_bits):
    rng = np.random.default_rng(0)
    words = rng.integers(0, 2, (10_000, 32), np.uint8)
    scale = 7.0 if soft_bits else None
    got = draw_samples(
        CODE, words, channel="bsc", point=0.1, soft_bits=soft_bits, scale=scale, rng=rng
    )
    assert set(np.unique(got)) == ({-7, 7} if soft_bits else {0, 1})
    assert ((got < 0 if soft_bits else got) != words).mean() == pytest.approx(0.1, abs=0.002)


class Uniform:
    """Stands in for a generator: one look-up of the number ``u``, between 0 and 1."""

    def __init__(self, u):
        self.cell, self.rest = divmod(u * 65536, 1)
        self.bit_generator = self

    def random_raw(self, count):
        return np.full(4 * count, self.cell, "<u2").view("<u8")

    def random(self, count):
        return np.full(count, float(self.rest))


def test_the_tails_are_right_to_one_in_a_billion():
    """Bisection finds the share of all random numbers that give each sample or a lower one."""
    sampler, below = (
        Sampler(*distribution(CODE, "awgn", 12, 4, 5.0)),
        chances(0, 12, 4, 5.0).cumsum(),
    )
    assert below[0] < 1e-9 < below[1]
    for level, right in zip(range(-8, 7), below, strict=False):
        low, high = Fraction(0), Fraction(1)
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if sampler.draw(1, Uniform(middle))[0] <= level else (low, middle)
            )
        assert float(low) == pytest.approx(right, rel=1e-5, abs=0)


def test_it_changes_the_counts_and_not_the_rate():
    run = {"channel": "awgn", "point": 2, "words": 40_000, "soft_bits": 4}
    plain, fast = error_rate(CODE, **run), error_rate(CODE, fast_noise=True, **run)
    assert plain != fast and fast.word_errors == pytest.approx(plain.word_errors, rel=0.12)
    with pytest.raises(InputError, match="quantized"):
        error_rate(CODE, channel="awgn", point=2, words=1, unquantized=True, fast_noise=True)
