"""Channels, theory and measured error rates."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from helpers import codebook, needs
from scipy.stats import binom, binomtest, nbinom, norm

from greenmachine.codes import InputError, mariner9, parse_code
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import channels, theory
from greenmachine.sim.ber import ErrorRate, error_rate
from greenmachine.sim.engines import ModelEngine
from greenmachine.sim.plot import plot_error_rates

awgn = partial(error_rate, mariner9(), channel="awgn", point=2.0, words=20_000)


def assert_plausible(errors, trials, probability):
    assert binomtest(errors, trials, probability).pvalue > 1e-3


def exact_flip_rate(code, flip):
    """Over every received word: the chance that the message it decodes to was the one sent."""
    words = np.arange(1 << code.n)[:, None] >> np.arange(code.n) & 1
    apart = (words[:, None] != codebook(code)).sum(axis=2).min(axis=1)
    return 1 - (flip**apart * (1 - flip) ** (code.n - apart)).sum() / code.messages


@pytest.mark.parametrize("name", ["hamming:3", "rm:3", "paley:12", "repetition:4"])
def test_bit_flips_agree_with_enumeration_and_stay_below_the_bound(name):
    code = parse_code(name)
    expected = exact_flip_rate(code, 0.08)
    hard = error_rate(code, channel="bsc", point=0.08, words=50_000)
    assert_plausible(hard.word_errors, hard.words, expected)
    soft = error_rate(code, channel="bsc", point=0.08, words=50_000, soft_bits=3)
    assert (soft.word_errors, soft.bit_errors, soft.scale) == (hard.word_errors, hard.bit_errors, 3)
    bound = theory.word_error_rate(code, channel="bsc", point=0.08, soft=False)
    assert bound.rate == pytest.approx(expected) if bound.exact else bound.rate > expected


def test_hard_bits_in_gaussian_noise():
    code = parse_code("hamming:3")
    flip = norm.sf(math.sqrt(2 * 4 / 7 * 10**0.3))
    assert channels.flip_probability(code, "awgn", 3) == pytest.approx(flip)
    rate = error_rate(code, channel="awgn", point=3, words=50_000)
    assert_plausible(rate.word_errors, rate.words, exact_flip_rate(code, flip))


@pytest.mark.parametrize(
    "name", ["mariner9", "hadamard:4", "simplex:3", "paley:12", "repetition:5"]
)
def test_unquantized_samples_agree_with_exact_theory(name):
    code = parse_code(name)
    expected = theory.word_error_rate(code, channel="awgn", point=1, soft=True)
    rate = error_rate(code, channel="awgn", point=1, words=100_000, unquantized=True)
    assert expected.exact
    assert_plausible(rate.word_errors, rate.words, expected.rate)


@pytest.mark.parametrize("point", [-30, 0, 8, 18])
def test_theory_against_closed_forms(point):
    bit = norm.sf(math.sqrt(2 * 10 ** (point / 10)))
    rate = partial(theory.word_error_rate, channel="awgn", point=point, soft=True)
    assert theory.uncoded_bit_error_rate("awgn", point) == pytest.approx(bit, rel=1e-9, abs=0)
    assert rate(parse_code("repetition:7")).rate == pytest.approx(bit, rel=1e-6, abs=0)
    assert rate(parse_code("rm:1")).rate == pytest.approx(2 * bit - bit**2, rel=1e-6, abs=0)
    pairs = 7 * norm.sf(np.sqrt(2 * np.array([3, 4, 7]) * 4 / 7 * 10 ** (point / 10))) / [1, 1, 7]
    bound = rate(parse_code("hamming:3"))
    assert (bound.rate, bound.exact) == (pytest.approx(min(pairs.sum(), 1), rel=1e-9, abs=0), False)


def test_bit_errors_count_message_bits():
    rate = error_rate(parse_code("projectors:1,2,4,8"), channel="bsc", point=0.2, words=20_000)
    assert_plausible(rate.bit_errors, 4 * rate.words, 0.2)
    assert rate.bit_interval[0] < 0.2 < rate.bit_interval[1]


@pytest.mark.parametrize("errors", [0, 7, 50])
def test_interval_is_clopper_pearson(errors):
    rate = ErrorRate(mariner9(), "bsc", 0.1, 50, errors, errors)
    assert rate.word_interval == pytest.approx(binomtest(errors, 50).proportion_ci())


def test_quantizer_rounds_and_clips():
    assert channels.quantize([-np.inf, -8.6, -0.5, 0.51, 1.5, 9], 4).tolist() == [
        -8,
        -8,
        0,
        1,
        2,
        7,
    ]


@pytest.mark.parametrize("soft_bits", [2, 3, 4])
def test_the_chosen_scale_beats_others_and_can_be_passed_back(soft_bits):
    chosen = awgn(soft_bits=soft_bits)
    assert awgn(soft_bits=soft_bits, scale=chosen.scale) == chosen
    for factor in (0.25, 4):
        other = awgn(soft_bits=soft_bits, scale=chosen.scale * factor)
        assert other.word_errors > 1.15 * chosen.word_errors


def test_a_run_stops_at_the_word_with_the_last_error():
    steps = []
    stopped = awgn(errors=300, progress=steps.append)
    assert (stopped.word_errors, sum(steps)) == (300, stopped.words)
    assert awgn(words=stopped.words) == stopped
    assert awgn(words=stopped.words - 1).word_errors == 299


def test_counts_depend_on_the_seed_and_not_on_the_executor():
    assert awgn(seed=1) != awgn()
    with ThreadPoolExecutor(3) as pool:
        assert awgn(executor=pool) == awgn()
        assert awgn(executor=pool, errors=900) == awgn(errors=900)
    assert awgn(engine=ModelEngine(DecoderSpec.of(mariner9()))) == awgn()


def test_a_dask_cluster_gives_the_same_counts():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        with Client(cluster) as client:
            spread = awgn(soft_bits=4, errors=500, executor=client.get_executor())
    assert spread == awgn(soft_bits=4, errors=500)


@pytest.mark.parametrize("engine", ["rtl", pytest.param("compiled", marks=needs("g++"))])
def test_the_hardware_gives_the_same_counts(engine):
    run = partial(error_rate, parse_code("rm:3"), channel="awgn", point=0, words=200, soft_bits=3)
    with ThreadPoolExecutor(2) as pool:
        assert run(engine=engine, executor=pool) == run()
    assert run().word_errors > 10


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channel": "fading"}, "bsc or awgn"),
        ({"channel": "bsc", "point": 1.5}, "from 0 to 1"),
        ({"point": math.nan}, "Eb/N0"),
        ({"words": 0}, "number of words"),
        ({"errors": 0}, "number of errors"),
        ({"scale": 2}, "needs soft bits"),
        ({"soft_bits": 1}, "soft bits"),
        ({"unquantized": True, "engine": "rtl"}, "needs --engine model"),
        ({"engine": "abacus"}, "not 'abacus'"),
        (
            {"engine": ModelEngine(DecoderSpec.of(mariner9(), soft_bits=4))},
            "another code or sample width",
        ),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        awgn(**options)


def test_plot_shows_the_measurements_theory_and_no_code():
    rates = [awgn(point=point, words=2000, unquantized=True) for point in (2, 0, 12)]
    words, _ = plot_error_rates(rates).axes
    lines = {line.get_label(): line.get_ydata() for line in words.lines}
    assert list(lines["mariner9, unquantized"]) == [r.word_error_rate for r in rates[1::-1]]
    assert lines["theory: exact, unquantized"][0] == pytest.approx(
        rates[1].word_error_rate, rel=0.2
    )
    assert lines["uncoded, 6 bits"][0] == pytest.approx(1 - norm.cdf(math.sqrt(2)) ** 6)


@pytest.mark.parametrize("words", [1000, 60])
def test_the_unbiased_estimate_is_right_on_average(words):
    """Over every way a run can end, each with its probability."""
    rate, errors, code = 0.05, 5, parse_code("repetition:1")
    ends = [(n, errors, nbinom.pmf(n - errors, errors, rate)) for n in range(errors, words + 1)]
    ends += [(words, wrong, binom.pmf(wrong, words, rate)) for wrong in range(errors)]
    runs = [
        (ErrorRate(code, "bsc", rate, n, wrong, wrong, stopped_early=wrong == errors), chance)
        for n, wrong, chance in ends
    ]
    assert sum(r.word_error_rate * chance for r, chance in runs) == pytest.approx(rate)
    assert sum(r.bit_error_rate * chance for r, chance in runs) == pytest.approx(rate)
    assert sum(r.word_errors / r.words * chance for r, chance in runs) > 1.05 * rate


def test_a_run_knows_whether_it_stopped_early_and_takes_a_name_and_numpy_integers():
    run = {"channel": "bsc", "point": 0.1, "errors": np.uint8(5), "seed": np.int16(1)}
    short = error_rate("rm:3", words=np.uint8(200), lanes=np.int8(2), **run)
    assert short.stopped_early and short.unbiased_word_error_rate == 4 / (short.words - 1)
    whole = error_rate("rm:3", words=short.words - 1, **run)
    assert not whole.stopped_early and whole.unbiased_word_error_rate == 4 / whole.words


def test_a_decoders_options_pass_through_and_others_are_refused():
    assert awgn(words=100, runner_up=True, transform_lanes=2) == awgn(words=100)
    with pytest.raises(TypeError, match="softbits"):
        awgn(softbits=4)
