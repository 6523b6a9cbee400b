"""The 5G detector's false alarms and misses, by simulation."""

import math

import numpy as np
import pytest
from helpers import bits, vectors

from greenmachine.codes.quantizer import quantize
from greenmachine.codes.uci import MAX_E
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
    least = share / 2 if k >= 3 and e >= 32 else 0
    assert least <= rate <= share + 2 * math.sqrt(share / packets), (k, e, sigma)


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


@pytest.mark.parametrize("row", vectors("nr-uci")["detection"], ids=lambda r: f"{r['k']}-{r['e']}")
def test_misses_against_srsran(row):
    k, e, packets = row["k"], row["e"], 6_000
    messages = np.random.default_rng(k).integers(0, 2**k, packets)
    book = 1 - 2 * np.array([bits(uci.encode(k, 2, 32, m)) for m in range(2**k)], np.int8)
    signal = 10 ** (row["snr_db"] / 20) * np.tile(book[messages], e // 32)
    results = decode(k, 2, 6 * (signal + noise(packets, e)))
    missed = (~results.detected | (results.message != messages)).mean()
    assert 0 < missed <= row["missed"] / (1 if e == 32 else 2)
