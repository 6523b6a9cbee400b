"""The fixed decoders' detection rule, by simulation and against exact arithmetic."""

import math

import numpy as np
import pytest

from greenmachine.codes import InputError, parse_code
from greenmachine.codes.detection import STEPS, make_rule
from greenmachine.codes.quantizer import quantize
from greenmachine.sim import model
from greenmachine.sim.model import detection

WORDS = 20_000
NOISE = np.random.default_rng(0).standard_normal((WORDS, 96), np.float32)


def false_alarms(name, words, share, **options):
    code = parse_code(name)
    words = words[:, : code.n]
    scores = model.decode(code, words, soft=options["soft"]).score
    return detection.detect(code, words, scores, share, **options).mean()


def slack(share):
    return 3 * math.sqrt(share / WORDS)


@pytest.mark.parametrize("name", ["mariner9", "nr:3:96", "rm:3"])
@pytest.mark.parametrize("soft_bits", [2, 4, 8])
def test_no_level_of_noise_passes_the_share(name, soft_bits):
    for sigma in (0.5, 1, 2.5, 10, 1000):
        words = quantize(sigma * NOISE, soft_bits)
        assert false_alarms(name, words, 0.02, soft=True, soft_bits=soft_bits) < 0.02 + slack(0.02)


@pytest.mark.parametrize("name", ["mariner9", "nr:7:96"])
@pytest.mark.parametrize(("sigma", "soft_bits"), [(3, 8), (40, 8), (1e-3, None)])
def test_noise_that_fits_the_samples_comes_near_the_share(name, sigma, soft_bits):
    words = quantize(sigma * NOISE, soft_bits) if soft_bits else sigma * NOISE
    assert (
        0.01 < false_alarms(name, words, 0.02, soft=True, soft_bits=soft_bits) < 0.02 + slack(0.02)
    )


@pytest.mark.parametrize(("soft_bits", "sigma", "least"), [(8, 10, 0.01), (4, 100, 0), (3, 0.6, 0)])
def test_complex_noise(soft_bits, sigma, least):
    code, words = parse_code("hadamard:5"), quantize(sigma * NOISE[:, :64], soft_bits)
    words = words.reshape(WORDS, 32, 2)
    scores = sum(model.scores(code, words[:, :, at], soft=True) ** 2 for at in (0, 1)).max(axis=1)
    flags = detection.detect(code, words, scores, 0.02, soft=True, soft_bits=soft_bits)
    assert least <= flags.mean() < 0.02 + slack(0.02)


def test_hard_bits_get_the_lowest_threshold_that_holds():
    # Within 7 errors no word is near two codewords of mariner9, so this count is exact.
    within = [64 * sum(math.comb(32, i) for i in range(errors + 1)) / 2**32 for errors in (5, 6)]
    assert within[0] < 0.01 < within[1]
    assert make_rule(parse_code("mariner9"), 0.01, soft=False).threshold == 32 - 2 * 6


def test_the_tables_are_within_a_hundredth_of_exact_arithmetic():
    rng = np.random.default_rng(1)
    energies, ratios = np.rint(2 ** rng.uniform(0, 30, 9999)), rng.integers(0, 1024, 9999)
    limits = energies * 2 ** (ratios / STEPS)
    assert detection.exceeds(np.sqrt(limits * 1.011), energies, ratios).all()
    assert not detection.exceeds(np.sqrt(limits * 0.989), energies, ratios).any()


def test_silence_is_not_detected():
    assert false_alarms("mariner9", np.zeros((1, 32), int), 0.5, soft=True, soft_bits=8) == 0


@pytest.mark.parametrize(
    ("name", "share", "soft", "message"),
    [
        ("rm:3", 0.01, False, "random bits are a codeword of rm:3 with probability 0.062"),
        ("repetition:2", 0.01, True, "too short to be told from noise"),
        *[("rm:5", share, True, "from 0.000001 to 0.5") for share in (0, 1, math.nan, "0.1")],
    ],
)
def test_what_cannot_be_promised_is_refused(name, share, soft, message):
    with pytest.raises(InputError, match=message):
        make_rule(parse_code(name), share, soft=soft)
