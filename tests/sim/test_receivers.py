"""``ber`` for the decoders of real receivers: unknown phase, detection, and long messages."""

import json
import math

import pytest
from scipy.stats import binom

from greenmachine.cli.main import main
from greenmachine.codes import InputError
from greenmachine.sim.ber import error_rate
from greenmachine.sim.plot import plot_error_rates
from greenmachine.sim.theory import theory_for, word_error_rate


def noncoherent(code, point):
    return word_error_rate(code, channel="awgn", point=point, soft=True, iq=True)


@pytest.mark.parametrize(("order", "point"), [(1, 3), (3, 0), (4, 9), (3, 14)])
def test_the_theory_of_orthogonal_codes_is_the_textbook_s_sum(order, point):
    rivals, energy = (1 << order) - 1, order * 10 ** (point / 10)
    terms = (
        (-1) ** (j + 1) * math.comb(rivals, j) / (j + 1) * math.exp(-j * energy / (j + 1))
        for j in range(1, rivals + 1)
    )
    theory = noncoherent(f"hadamard:{order}", point)
    assert theory.exact and theory.rate == pytest.approx(math.fsum(terms), rel=1e-6)


@pytest.mark.parametrize(
    ("code", "point", "exact"),
    [("hadamard:4", 3, True), ("projectors:0x5,1x2", 6, True), ("dvbs2-header", 4, False)],
)
def test_a_random_phase_gives_the_rate_of_theory(code, point, exact):
    rate = error_rate(code, channel="awgn", point=point, words=20_000, unquantized=True, iq=True)
    theory, spread = theory_for(rate), 4 * math.sqrt(rate.word_errors) / rate.words
    assert theory.exact == exact and rate.word_errors > 100
    assert rate.word_error_rate < theory.rate + spread
    assert rate.word_error_rate > (theory.rate - spread if exact else theory.rate / 5)


def test_the_hardware_gives_the_model_s_counts():
    run = {"channel": "awgn", "point": 4, "words": 60, "soft_bits": 4, "iq": True}
    run["false_alarm"] = 0.2
    rate = error_rate("hadamard:3", **run)
    assert rate == error_rate("hadamard:3", engine="rtl", **run)
    assert rate.misses > rate.word_errors > 0 and rate.false_alarms > 0


def test_false_alarms_and_misses_are_counted_and_plotted(capsys):
    command = "ber nr:6 --channel awgn --points 0,9 --words 20000 --soft-bits 6 --false-alarm 0.02"
    assert main([*command.split(), "--json"]) == 0
    low, high = map(json.loads, capsys.readouterr().out.splitlines())
    assert all(0.01 < row["false_alarms"] / 20_000 < 0.023 for row in (low, high))
    assert low["misses"] > low["word_errors"] and high["miss_rate"] < 0.01

    run = {"channel": "awgn", "point": 0, "soft_bits": 6, "false_alarm": 0.02}
    early = error_rate("nr:6", words=20_000, errors=50, **run)
    assert early.words < 1000 and early.misses <= early.words
    labels = plot_error_rates([early]).axes[2].get_legend_handles_labels()[1]
    assert "false alarms" in labels and labels[0].endswith("misses")


def test_messages_of_128_bits():
    rate = error_rate("hqc-1:full", channel="bsc", point=0.425, words=60)
    inner = error_rate("hqc-1", channel="bsc", point=0.425, words=20_000).word_error_rate
    assert rate.word_error_rate == pytest.approx(binom.sf(15, 46, inner), abs=0.2)
    assert 0 < rate.word_errors < rate.bit_errors and rate.word_error_rate <= theory_for(rate).rate


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("hadamard:3", {"channel": "bsc", "point": 0.1, "soft_bits": 4}, "no phase"),
        ("hadamard:3", {"channel": "awgn", "point": 3}, "--soft-bits"),
        ("rm:3", {"channel": "awgn", "point": 3, "soft_bits": 4}, "all-ones"),
    ],
)
def test_what_has_no_phase_is_refused(code, options, cause):
    with pytest.raises(InputError, match=cause):
        error_rate(code, words=1, iq=True, **options)
