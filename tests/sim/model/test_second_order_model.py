"""The near-maximum-likelihood model, against outside words, brute force and the exact decoder."""

from itertools import combinations

import numpy as np
import pytest
from helpers import bits, codebook, vectors

from greenmachine.codes import InputError, parse_code
from greenmachine.sim import model
from greenmachine.sim.ber import error_rate
from greenmachine.sim.check.stimulus import make_words

SIZES = pytest.mark.parametrize("m", [4, 5, 6, 7, 8])


def true_scores(code, samples, messages):
    return (samples * (1 - 2 * model.encode(code, messages).astype(int))).sum(axis=1)


@pytest.mark.parametrize("attempts", [None, 1])
@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_komms_words(m, attempts):
    cases, code = [case for case in vectors("rm2")["decode"] if case["m"] == m], f"rm:2:{m}"
    found = model.decode(code, [bits(case["hard"]) for case in cases], attempts=attempts)
    assert model.encode(code, found.message).tolist() == [bits(c["codeword"]) for c in cases]
    assert len(cases) == 40 and not found.ambiguous.any()


def test_every_pattern_of_up_to_3_errors_in_32_bits():
    patterns = [places for count in range(4) for places in combinations(range(32), count)]
    messages = np.random.default_rng(0).integers(1 << 16, size=len(patterns))
    words = model.encode("rm:2:5", messages)
    for word, places in zip(words, patterns, strict=True):
        word[list(places)] ^= 1
    for attempts in (1, 4):
        assert (model.decode("rm:2:5", words, attempts=attempts).message == messages).all()


@SIZES
def test_the_most_errors_that_are_promised_even_halfway_to_a_nearest_codeword(m):
    code, rng, count = parse_code(f"rm:2:{m}"), np.random.default_rng(m), 600
    messages, errors = rng.integers(code.messages, size=count), code.n // 8 - 1
    first, second = (model.encode(code, rng.integers(2 << m, size=count)) for _ in range(2))
    rival = first & second  # A product of two first-order words has the least weight, as a rule.
    rival[::2] = 0
    places = np.argsort(rng.random((count, code.n)) - rival, axis=1)[:, :errors]
    words = model.encode(code, messages)
    words[np.arange(count)[:, None], places] ^= 1
    for attempts in (1, 5):
        found = model.decode(code, words, attempts=attempts)
        assert (found.message == messages).all() and (found.score == code.n - 2 * errors).all()
        assert not found.ambiguous.any()


@SIZES
def test_the_score_is_the_messages_own_and_rises_with_the_attempts(m):
    code = parse_code(f"rm:2:{m}")
    words = make_words(code, 12, 300, seed=m)
    few, many = (model.decode(code, words, soft=True, attempts=count) for count in (1, 6))
    for found in (few, many):
        assert (found.score == true_scores(code, words, found.message)).all()
    assert (many.score >= few.score).all() and (many.score > few.score).any()
    halved = model.decode(code, words / 2, soft=True, attempts=6)
    assert (halved.message == many.message).all() and (2 * halved.score == many.score).all()


@pytest.mark.parametrize("attempts", [1, 8])
def test_ambiguous_is_set_only_where_another_codeword_scores_the_same(attempts):
    code = parse_code("rm:2:4")
    words = make_words(code, 3, 1000, seed=0)
    found = model.decode(code, words, soft=True, attempts=attempts)
    scores = words.astype(np.float32) @ (1 - 2 * codebook(code)).T.astype(np.float32)
    has_equal = (scores == found.score[:, None]).sum(axis=1) > 1
    assert has_equal[found.ambiguous].all()
    assert found.ambiguous.sum() > has_equal.sum() / 3 and found.ambiguous[~words.any(axis=1)].all()


def measured(code, point, words, **options):
    settings = {"channel": "awgn", "soft_bits": 4, "fast_noise": True}
    return error_rate(code, point=point, words=words, **settings, **options)


@pytest.mark.parametrize(
    ("code", "point", "words", "attempts"),
    [
        ("rm:2:5", 4, 200_000, 4),
        ("rm:2:6", 3, 100_000, None),
        pytest.param("rm:2:7", 2.5, 250_000, None, marks=pytest.mark.slow),
    ],
)
def test_word_errors_are_near_the_bound_on_maximum_likelihood(code, point, words, attempts):
    rate = measured(code, point, words, attempts=attempts)
    assert 250 < rate.ml_errors <= rate.word_errors <= 1.15 * rate.ml_errors


@pytest.mark.slow
def test_word_errors_are_near_the_exact_decoders_on_the_same_noise():
    near, exact = (measured("rm:2:5", 4, 100_000, attempts=count) for count in (4, None))
    assert exact.word_errors > 150 and near.word_errors <= 1.15 * exact.word_errors


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("rm:2:6", {"attempts": 0}, "attempts.*1 to 256"),
        ("rm:2:6", {"attempts": 257}, "attempts.*1 to 256"),
        ("rm:5", {"attempts": 2}, "for rm:2:M for M = 4 to 8, not for rm:5"),
        ("rm:2:6", {"runner_up": True}, "--runner-up needs the exact decoder"),
        ("rm:2:4", {"soft_output": True, "attempts": 2}, "--soft-output needs the exact decoder"),
    ],
)
def test_refusals(code, options, cause):
    with pytest.raises(InputError, match=cause):
        model.decode(code, [], **options)
