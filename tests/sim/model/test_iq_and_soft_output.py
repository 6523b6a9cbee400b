"""The model's complex samples and likelihood ratios, against trying every codeword."""

import tracemalloc

import numpy as np
import pytest
from helpers import codebook

from greenmachine.codes import InputError, parse_code
from greenmachine.codes.noncoherent import rotations
from greenmachine.sim import model
from greenmachine.sim.check.stimulus import make_complex_words, make_words


def energies(code, pairs):
    turns = [1j if rotations(code) >> at & 1 else 1 for at in range(code.n)]
    sums = (pairs @ [1, 1j]) @ ((1 - 2 * codebook(code)) * turns).conj().T
    return sums.real**2 + sums.imag**2


def ratios(scores, bit_of_each_message):
    sides = [
        [np.where(bits == value, scores, -np.inf).max(axis=1) for bits in bit_of_each_message.T]
        for value in (0, 1)
    ]
    return np.subtract(*sides).T


def message_bits(code):
    return np.arange(code.messages)[:, None] >> np.arange(code.k) & 1


@pytest.mark.parametrize("name", ["hadamard:1", "hadamard:4", "projectors:0,4..7", "dvbs2-header"])
@pytest.mark.parametrize("soft_bits", [2, 8, 12])
def test_complex_samples(name, soft_bits):
    code = parse_code(name)
    pairs = make_complex_words(code, soft_bits, 80, 1)
    scores = energies(code, pairs)
    for words in (pairs, pairs.reshape(80, -1), (pairs @ [1, 1j]).astype(np.complex64)):
        results = model.decode(code, words, iq=True, runner_up=True, soft_output=True)
        assert (results.message == scores.argmax(axis=1)).all()
        assert (results.score == scores.max(axis=1)).all()
        assert (results.runner_up == np.sort(scores)[:, -2]).all()
        assert (results.ambiguous == (results.runner_up == results.score)).all()
        assert (results.llr == ratios(scores, message_bits(code))).all()
        assert results.score.dtype == (float if words.dtype.kind == "c" else np.int64)
    assert results.ambiguous[4:].any() and not results.ambiguous.all()
    assert (model.scores(code, pairs, iq=True) == scores).all()
    assert (model.code_bit_llr(code, pairs, iq=True) == ratios(scores, codebook(code))).all()


@pytest.mark.parametrize("name", ["rm:4", "hadamard:3", "nr:7:20", "paley:12", "dvbs2-header"])
@pytest.mark.parametrize("soft_bits", [None, 2, 8])
def test_soft_output(name, soft_bits):
    code, soft = parse_code(name), soft_bits is not None
    words = make_words(code, soft_bits, 60, 2)
    scores = (words if soft else 1 - 2 * words) @ (1 - 2 * codebook(code)).T
    results = model.decode(code, words, soft=soft, soft_output=True)
    assert (results.llr == ratios(scores, message_bits(code))).all()
    assert (results.message == model.decode(code, words, soft=soft).message).all()
    assert (model.code_bit_llr(code, words, soft=soft) == ratios(scores, codebook(code))).all()


def test_batches_of_no_words_and_of_many_chunks():
    assert model.decode("hadamard:3", [], iq=True, soft_output=True).llr.shape == (0, 3)
    words = make_complex_words(parse_code("simplex:12"), 3, 4, 0)
    few = model.decode("simplex:12", words, iq=True, soft_output=True)
    many = model.decode("simplex:12", np.tile(words, (130, 1, 1)), iq=True, soft_output=True)
    assert (many.llr == np.tile(few.llr, (130, 1))).all()


@pytest.mark.parametrize(
    ("name", "words", "iq", "cause"),
    [
        ("rm:2", [1j] * 4, True, "all-ones word.*pilots.*hadamard:M"),
        ("hadamard:2", [1] * 4, True, "4 complex samples, or 8 real values"),
        ("hadamard:2", [1j] * 4, False, "unless iq=True"),
        ("hadamard:2", [1 << 29] * 8, True, "outgrow"),
        ("hadamard:2", [complex(0, np.nan)] * 4, True, "finite"),
    ],
)
def test_refusals(name, words, iq, cause):
    with pytest.raises(InputError, match=cause):
        model.decode(name, words, soft=True, iq=iq)


def test_the_ratios_of_a_long_code_need_no_codebook():
    word = 1 - 2 * model.encode("rm:12", [77]).astype(int)
    tracemalloc.start()
    ratios = model.code_bit_llr("rm:12", word, soft=True)
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (ratios == 4096 * word).all() and most < 4e6  # The codebook has 33 MB.
