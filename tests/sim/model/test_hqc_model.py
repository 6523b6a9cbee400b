"""HQC's whole code in the model, against the reference implementations and the sent messages."""

import numpy as np
import pytest
from hqc_cases import LEVELS, LEVELS_5_1, bits_of, damaged, every_count, full, known, outside

from greenmachine.codes import InputError, parse_code
from greenmachine.sim import model
from greenmachine.sim.model.hqc import decodable

each_level = pytest.mark.parametrize("level", LEVELS + LEVELS_5_1)


@each_level
def test_the_code_is_the_standards(level):
    code, stated = full(level), known(level)["parameters"]
    ours = code.symbols, code.message_bytes, code.corrects_symbols, code.inner.n
    assert ours == tuple(stated[name] for name in ("n1", "k", "delta", "n2"))
    assert list(code.generator) == stated["rs_generator"]


@each_level
def test_a_word_has_the_least_distance(level):
    code = full(level)
    assert min(code.codeword(byte).bit_count() for byte in range(1, 256)) == code.distance


@each_level
def test_outside_vectors(level):
    messages, words = outside(level, "encode")
    assert (model.encode(full(level), messages) == words).all()
    messages, words = outside(level, "decode")
    assert model.decode(full(level), words).message.tolist() == messages
    soft = 3 - 6 * words.astype(int)
    assert model.decode(full(level), soft, soft=True).message.tolist() == messages


@each_level
def test_every_count_of_wrong_symbols_up_to_the_limit(level):
    code = full(level)
    messages, words = damaged(code, every_count(code, code.corrects_symbols))
    assert model.decode(code, words).message.tolist() == messages


@each_level
def test_a_word_is_decodable_up_to_the_limit_and_under_its_own_revision(level):
    code = full(level)
    _, words = damaged(code, every_count(code, code.corrects_symbols + 1)[-6:])
    assert decodable(code, words, soft=False).tolist() == [True] * 3 + [False] * 3
    assert not decodable(code.other_revision, words, soft=False).any()


def test_ties_fall_as_in_the_reference_of_5_1():
    ties = known("1:5.1")["ties"]
    found = model.decode(full("1:5.1").inner, bits_of(ties, "received"))
    assert found.message.tolist() == [case["decoded"] for case in ties]


@pytest.mark.parametrize("name", ["hqc-1:full:5.2", "hqc-1:full:511", "hqc-1:5.1"])
def test_an_unknown_revision_is_refused(name):
    with pytest.raises(InputError, match=r"should be written .* hqc-1:full:5\.1"):
        parse_code(name)


def test_past_the_limit_there_is_a_message_and_nothing_else():
    code = full(1)
    messages, words = damaged(code, [np.arange(30, 46)])
    results = model.decode(code, words)
    assert results.message[0] != messages[0] and 0 <= results.message[0] < code.messages
    assert results.score is None and results.ambiguous is None


def test_no_words_give_no_messages():
    assert len(model.decode(full(1), [])) == 0


@pytest.mark.parametrize("option", ["iq", "soft_output", "runner_up"])
def test_an_option_that_does_not_apply_is_refused(option):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')} does not apply to hqc-1"):
        model.decode(full(1), np.zeros(17664), soft=True, **{option: True})


def test_a_wrong_length_and_a_long_message_are_refused():
    with pytest.raises(InputError, match="has 17664 samples"):
        model.decode(full(1), np.zeros(17669, int))
    with pytest.raises(InputError, match="outside 0 to"):
        model.encode(full(1), [1 << 128])
