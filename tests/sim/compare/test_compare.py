"""Faulty decoders are built from brute force, and ``compare`` must name each one's fault."""

import numpy as np
import pytest
from helpers import brute_force, codebook

from greenmachine.codes import LinearCode, parse_code
from greenmachine.sim.check.stimulus import make_words
from greenmachine.sim.compare import compare

CODE = parse_code("nr:7")
WORDS = make_words(CODE, 4, 200, seed=5)


def decode(words, code=CODE, soft=True):
    return np.array([entry[0] for entry in brute_force(code, words, soft=soft)])


def reverse(messages):
    return np.array([int(f"{message:07b}"[::-1], 2) for message in messages])


def causes(messages, code=CODE, words=WORDS, soft_bits=4, **options):
    verdict = compare(code, [words], [messages], soft_bits=soft_bits, **options)
    assert not verdict.passed
    return verdict.causes


RIGHT = decode(WORDS)
SCORES = WORDS.astype(int) @ (1 - 2 * codebook(CODE)).T


def test_any_tied_best_is_right_and_nothing_else_is():
    last_best = 127 - SCORES[:, ::-1].argmax(axis=1)
    verdict = compare(CODE, [WORDS], [last_best], soft_bits=4)
    assert verdict.passed and verdict.other_ties == np.count_nonzero(last_best != RIGHT) > 10
    lower = np.where(SCORES.max(axis=1, keepdims=True) > SCORES, SCORES, -999).argmax(axis=1)
    verdict = compare(CODE, [WORDS], [lower], soft_bits=4)
    assert verdict.wrong == np.count_nonzero(WORDS.any(axis=1))


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (reverse(RIGHT), "reversed bits: its messages"),
        (decode(WORDS[:, ::-1]), "reads each word from its end"),
        (decode(WORDS.reshape(-1, 8)[:, ::-1].reshape(-1, 32)), "reads each byte from its end"),
        (decode(WORDS.reshape(-1, 4)[:, ::-1].reshape(-1, 32)), "reads each beat from its end"),
        (decode(-WORDS), "inverted sign"),
        (np.r_[0, RIGHT[:-1]], "off by one word: they come late"),
        (RIGHT[1:], "off by one word: they come early"),
        (np.r_[0, 0, 0, RIGHT], "off by 3 words: they come late"),
        (np.delete(RIGHT, 120), "as if one were lost near result 121"),
        (127 - RIGHT, "every bit of its messages"),
        (RIGHT ^ 0b100100, "inverted in the bits 0b100100"),
        ((RIGHT + 1) % 128, "from 1"),
        (RIGHT % 64 * 2 + RIGHT // 64, "top bit at the bottom"),
        (decode(WORDS < 0, soft=False), "only the sign"),
        (decode(WORDS & 15), "unsigned"),
        (decode((WORDS & 15) - 8), "offset binary"),
        (decode(np.where(WORDS < 0, -(WORDS & 7), WORDS)), "sign and magnitude"),
        (decode(np.r_[WORDS.ravel()[1:], 0].reshape(-1, 32)), "one sample late"),
        (((SCORES + 128) % 256 - 128).argmax(axis=1), "only words that score 128 or more"),
        (decode(np.where(WORDS == -8, 0, WORDS)), "most negative sample"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(messages, cause):
    found = causes(messages, lanes=4)
    assert cause in found[0] and "; and " not in found[0]


def test_three_faults_at_once_are_named():
    (cause, *_) = causes(reverse(decode(-WORDS))[1:])
    assert all(part in cause for part in ("inverted sign", "reversed bits", "off by one word"))


@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [
        ("hadamard:5", parse_code("walsh:5"), "sequency order"),
        ("hadamard:5", parse_code("rademacher:5"), "bit-reversed order"),
        ("dvbs2-pls", LinearCode(parse_code("dvbs2-pls").projectors, 7), "scrambling"),
    ],
    ids=["walsh", "rademacher", "scrambling"],
)
def test_a_decoder_of_a_related_code_is_recognized(ours, theirs, cause):
    code = parse_code(ours)
    words = make_words(code, None, 60, seed=1)
    assert cause in " ".join(causes(decode(words, theirs, soft=False), code, words, None))


def test_a_bounded_distance_decoder_is_recognized():
    code = parse_code("mariner9")
    words = make_words(code, None, 200, seed=1)
    messages = [
        m if score >= 32 - 2 * 7 else 0 for m, score, *_ in brute_force(code, words, soft=False)
    ]
    assert "not a maximum-likelihood" in causes(messages, code, words, None)[0]


@pytest.mark.parametrize("seed", range(8))
def test_no_cause_is_made_up(seed):
    rng = np.random.default_rng(seed)
    assert causes(rng.integers(0, 128, 200)) == []
    at = 199 - 25 * seed
    assert causes(np.r_[RIGHT[:at], SCORES[at].argmin(), RIGHT[at + 1 :]]) == []


@pytest.mark.parametrize("messages", [RIGHT, RIGHT[:150], np.r_[RIGHT, 1], np.delete(RIGHT, 77)])
def test_the_verdict_does_not_depend_on_the_batches(messages):
    whole = compare(CODE, [WORDS], [messages], soft_bits=4)
    assert (whole.words, whole.results, whole.passed) == (200, len(messages), messages is RIGHT)
    for parts in (3, 67, 250):
        split = np.array_split(WORDS, parts), np.array_split(messages, 11)
        assert compare(CODE, *split, soft_bits=4) == whole
