"""The fixed decoders' detection rule, by simulation and against exact arithmetic."""

import math

import numpy as np
import pytest

from benchmarks.detection import CLEAN, NOISES, demapped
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


@pytest.mark.parametrize("name", ["mariner9", "nr:3:96", "nr:3:9"])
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


@pytest.mark.parametrize("noise", list(NOISES)[3:])
@pytest.mark.parametrize(("name", "iq"), [("mariner9", False), ("hadamard:4", True)])
def test_other_data_and_interferers(name, iq, noise):
    code, (samples, times) = parse_code(name), NOISES[noise]
    for words, bits in samples((WORDS // 4, 32), np.random.default_rng(0)):
        flags = model.decode(code, words, soft_bits=bits, iq=iq, false_alarm=0.02).detected
        assert flags.mean() < times * 0.02 + 2 * slack(times * 0.02)


@pytest.mark.parametrize(("qm", "snr_db", "scale"), CLEAN)
def test_clean_qam_is_not_missed(qm, snr_db, scale):
    code, rng = parse_code("nr:11:32"), np.random.default_rng(qm)
    values = scale * demapped(model.encode(code, rng.integers(0, 2048, 500)), qm, snr_db, rng)
    for words, bits in [(values, None), (quantize(values, 8), 8), (quantize(16 * values, 12), 12)]:
        results = model.decode(code, words, soft=True, soft_bits=bits, false_alarm=0.01)
        assert results.detected.mean() >= 0.98


@pytest.mark.parametrize("soft_bits", [2, 4, 8])
def test_a_clean_complex_word_is_detected_in_any_phase_and_however_loud(soft_bits):
    code, rng = parse_code("hadamard:4"), np.random.default_rng(0)
    signs = 1 - 2.0 * model.encode(code, rng.integers(0, 16, 200))
    values = signs * np.exp(2j * np.pi * rng.random((200, 1))) * np.geomspace(1, 999, 200)[:, None]
    words = quantize(values.view(float), soft_bits)
    assert model.decode(code, words, soft_bits=soft_bits, iq=True, false_alarm=0.01).detected.all()


@pytest.mark.parametrize(
    ("soft_bits", "sigma", "least"), [(8, 10, 0.005), (4, 100, 0), (3, 0.6, 0)]
)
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
    roots = detection.square_root(detection.logarithm(energies) + ratios)
    assert np.abs(roots**2 / (energies * 2 ** (ratios / STEPS)) - 1).max() < 0.011


def test_silence_is_not_detected():
    assert false_alarms("mariner9", np.zeros((1, 32), int), 0.5, soft=True, soft_bits=8) == 0


@pytest.mark.parametrize(
    ("name", "share", "soft", "message"),
    [
        ("rm:3", 0.01, False, "random bits are a codeword of rm:3 with probability 0.062"),
        ("rm:3", 0.01, True, "too short to be told from noise"),
        ("repetition:2", 0.01, True, "too short to be told from noise"),
        *[("rm:5", share, True, "from 0.000001 to 0.5") for share in (0, 1, math.nan, "0.1")],
    ],
)
def test_what_cannot_be_promised_is_refused(name, share, soft, message):
    with pytest.raises(InputError, match=message):
        make_rule(parse_code(name), share, soft=soft)
