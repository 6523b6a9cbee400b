"""The 5G detector's false alarms and misses, by simulation."""

import math

import numpy as np
import pytest
from helpers import bits, vectors

from benchmarks.detection import CLEAN, NOISES, demapped, detected
from greenmachine.codes.quantizer import quantize
from greenmachine.codes.standards import nr
from greenmachine.codes.uci import MAX_E
from greenmachine.sim import model
from greenmachine.sim.model import uci

NOISE = np.random.default_rng(0).standard_normal(1 << 22, np.float32)


def noise(packets, e):
    if packets * e > len(NOISE):
        return np.random.default_rng(e).standard_normal((packets, e), np.float32)
    return NOISE[: packets * e].reshape(packets, e)


def decode(k, qm, values, share=0.01):
    return uci.decode(k, qm, quantize(values, 8), max_e=MAX_E, false_alarm=share)


def require_false_alarms(k, qm, e, sigma, share, packets):
    rate = decode(k, qm, sigma * noise(packets, e), share).detected.mean()
    error = 2 * math.sqrt(share / packets)  # Of counting.
    least = share / 2 - error if k >= 3 and e >= 32 else 0
    assert least <= rate <= share + error, (k, e, sigma)


@pytest.mark.parametrize(("k", "e"), [(3, 32), (3, 159), (7, 49), (11, 32), (11, 64)])
@pytest.mark.parametrize("sigma", [3, 40])
def test_false_alarms_are_from_half_the_share_to_all_of_it(k, e, sigma):
    require_false_alarms(k, 2, e, sigma, 0.01, 20_000)
    require_false_alarms(k, 2, e, sigma, 0.3, 2_000)


@pytest.mark.parametrize(("k", "qm"), [(1, 1), (1, 8), (2, 2), (2, 6), (4, 2)])
def test_short_packets_in_coarse_noise(k, qm):
    for e in (1, 2, 3, 4, 5, 6, 9, 17, 24):
        require_false_alarms(k, qm, e, 3, 0.01, 10_000)


@pytest.mark.slow
@pytest.mark.parametrize("k", range(1, 12))
def test_false_alarms_for_every_k(k):
    for e in (12, 31, 32, 48, 71, 128, 512):
        for sigma in (3, 40):
            require_false_alarms(k, 2, e, sigma, 0.01, 8_000 if e > 128 else 25_000)


def require_the_promise(name, k, e, share, packets):
    noise, times = NOISES[name]
    for words, soft_bits in noise((packets, e), np.random.default_rng(e)):
        most = times * share
        assert detected(k, words, soft_bits, share) <= most + 3 * math.sqrt(most / packets), (k, e)


@pytest.mark.parametrize("name", NOISES)
def test_what_is_not_gaussian_keeps_to_the_promise(name):
    for k, e, packets in [(1, 8, 8_000), (3, 32, 8_000), (3, 512, 1_000), (11, 32, 2_000)]:
        require_the_promise(name, k, e, 0.01, packets)


@pytest.mark.slow
@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize(("share", "packets"), [(0.001, 30_000), (0.1, 3_000)])
def test_the_promise_for_other_shares(name, share, packets):
    for k, e in [(1, 12), (2, 18), (4, 15), (5, 40), (7, 24), (8, 32)]:
        require_the_promise(name, k, e, share, packets)


def test_a_codeword_of_unequal_samples_is_detected():
    results = decode(11, 6, np.array([[64, 4, 16, 16, 4, 4, 16, 36, 4, 4, 4, 4] * 3]))
    assert (results.message[0], results.detected[0]) == (0, True)


@pytest.mark.parametrize(("qm", "snr_db", "scale"), CLEAN)
@pytest.mark.parametrize(("k", "e"), [(3, 24), (7, 24), (11, 32), (11, 36), (11, 240)])
def test_clean_qam_is_not_missed(k, e, qm, snr_db, scale):
    rng = np.random.default_rng(e)
    messages = rng.integers(0, 2**k, 500)
    values = demapped(model.encode(nr(k, e), messages), qm, snr_db, rng)
    for gain in (0.5, 1, 4):
        results = decode(k, qm, gain * scale * values)
        assert (results.message == messages).all() and results.detected.mean() >= 0.98


@pytest.mark.parametrize("share", [1e-6, 0.01, 0.5])
@pytest.mark.parametrize("k", [1, 3, 11])
@pytest.mark.parametrize(("soft_bits", "sizes"), [(8, [1, 50, 127, -128]), (4, [7, -8]), (2, [-2])])
def test_a_clean_packet_is_detected_unless_random_signs_match_too_often(k, share, soft_bits, sizes):
    for e in range(1, 60):
        words = np.repeat(np.array(sizes)[:, None], e, axis=1)
        assert detected(k, words, soft_bits, share) == (2.0 ** (k - e) <= share and e > 1), e


@pytest.mark.parametrize("row", vectors("nr-uci")["detection"], ids=lambda r: f"{r['k']}-{r['e']}")
def test_misses_against_srsran(row):
    k, e, packets = row["k"], row["e"], 6_000
    messages = np.random.default_rng(k).integers(0, 2**k, packets)
    book = 1 - 2 * np.array([bits(uci.encode(k, 2, 32, m)) for m in range(2**k)], np.int8)
    signal = 10 ** (row["snr_db"] / 20) * np.tile(book[messages], e // 32)
    results = decode(k, 2, 6 * (signal + noise(packets, e)))
    missed = (~results.detected | (results.message != messages)).mean()
    assert 0 < missed <= row["missed"] / (1 if e == 32 else 2)
