"""The tester's noise against mathematics. Its cores are held to this model elsewhere."""

import numpy as np
import pytest
from scipy import integrate, stats

from greenmachine.codes import InputError, parse_code
from greenmachine.design.tester import GENERATORS, TesterLayout
from greenmachine.sim import tester

MARINER9 = parse_code("mariner9")


@pytest.mark.parametrize(("width", "lags"), GENERATORS.items())
def test_every_generator_has_the_longest_period(width, lags):
    length = lags[-1]
    prime, residue = 2**length - 1, 4
    for _ in range(length - 2):  # Lucas and Lehmer's test.
        residue = (residue * residue - 2) % prime
    power = 0b10
    for _ in range(length):  # x^(2^L) = x: the order of x divides that prime, and so is it.
        power = int("0".join(f"{power:b}"), 2)
        while high := power >> length:
            power &= prime
            for lag in lags:
                power ^= high << length - lag
    assert (residue, power) == (0, 0b10)
    assert len(lags) == 4
    assert min(lags) >= width


def table_distribution(noise, soft_bits, sent):
    """The probability of each level, from the lowest up, by going through the table's cells."""
    level_bits = min(soft_bits, 6)
    full, chances = 1 << 16 - level_bits, np.zeros(1 << level_bits)
    for cell in range(64):
        alias, threshold = divmod(noise.setting >> 16 * (64 * sent + cell) & 0xFFFF, full)
        chances[cell % len(chances)] += threshold / full / 64
        chances[alias] += (1 - threshold / full) / 64
    return np.roll(chances, len(chances) // 2)


@pytest.mark.parametrize(("soft_bits", "bound"), [(2, 21), (3, 20), (4, 19), (6, 17), (12, 17)])
@pytest.mark.parametrize("decibels", [-3, 2, 6, 20])
def test_every_tail_is_within_its_stated_bound(soft_bits, bound, decibels):
    noise = tester.plan_noise(MARINER9, soft_bits, "awgn", decibels, None)
    sigma = (2 * 6 / 32 * 10 ** (decibels / 10)) ** -0.5
    half, step = 1 << min(soft_bits, 6) - 1, 1 << max(soft_bits - 6, 0)
    edges = (np.arange(-half, half - 1) + 0.5) * step / noise.scale
    for sent, mean in enumerate((1, -1)):
        tails = np.cumsum(table_distribution(noise, soft_bits, sent))
        assert tails[-1] == 1
        assert np.abs(tails[:-1] - stats.norm.cdf(edges, mean, sigma)).max() <= 2.0**-bound


def assert_agrees(counts, probability):
    interval = stats.binomtest(counts.word_errors, counts.words).proportion_ci(0.999)
    assert counts.word_errors > 200
    assert interval.low < probability < interval.high


@pytest.mark.parametrize(("soft_bits", "lanes"), [(None, 1), (None, 4), (None, 16), (4, 1)])
def test_bit_flips_agree_with_the_binomial(soft_bits, lanes):
    options = {"soft_bits": soft_bits, "lanes": lanes, "words": 100_000}
    counts = tester.predict(
        parse_code("hamming:4"), channel="bsc", point=0.02, **options | {"words": 10_000}
    )
    assert_agrees(counts, stats.binom.sf(1, 15, 0.02))
    counts = tester.predict(parse_code("repetition:15"), channel="bsc", point=0.2, **options)
    assert_agrees(counts, stats.binom.sf(7, 15, 0.2))


@pytest.mark.parametrize(("lanes", "decibels"), [(1, 1), (1, 4), (8, 3)])
def test_gaussian_noise_agrees_with_biorthogonal_signalling(lanes, decibels):
    peak = np.sqrt(2 * 6 * 10 ** (decibels / 10))
    right, _ = integrate.quad(
        lambda x: stats.norm.pdf(x, peak) * (2 * stats.norm.cdf(x) - 1) ** 31, 0, peak + 10
    )
    options = {"soft_bits": 8, "lanes": lanes, "words": 100_000}
    assert_agrees(tester.predict(MARINER9, channel="awgn", point=decibels, **options), 1 - right)


def test_hard_bits_in_gaussian_noise_and_the_ends_of_the_range():
    uncoded = parse_code("repetition:1")
    counts = tester.predict(uncoded, channel="awgn", point=4, words=100_000)
    assert_agrees(counts, stats.norm.sf(np.sqrt(2 * 10**0.4)))
    for point, errors in [(0, 0), (1, 500)]:
        assert tester.predict(MARINER9, channel="bsc", point=point, words=500).word_errors == errors


def test_a_long_measurement_is_split_into_runs_with_seeds_of_their_own():
    layout, noise = TesterLayout(6, None, 1), tester.Noise(0, None)
    runs = [run for seed in (0, 1) for run in tester.plan_runs(layout, noise, 2**21 + 5, seed)]
    assert [words for words, _ in runs] == [2**20, 2**20, 5] * 2
    assert len({settings for _, settings in runs}) == 6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"point": 1e-9}, "too small"),
        ({"point": 1.5}, "from 0 to 1"),
        ({"words": 0}, "number of words"),
        ({"soft_bits": 12, "scale": 4}, "steps of 64"),
    ],
)
def test_refuses_what_the_chip_cannot_do(options, cause):
    with pytest.raises(InputError, match=cause):
        tester.predict(MARINER9, **{"channel": "bsc", "point": 0.1, "words": 1} | options)
