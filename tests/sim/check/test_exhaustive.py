import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import needs

from greenmachine.codes import CheckFailed, mariner9, parse_code
from greenmachine.sim import model
from greenmachine.sim.check.exhaustive import (
    against_the_model,
    error_patterns,
    every_error,
    every_word,
)

pytestmark = needs("c++")


def test_the_patterns_are_all_there():
    expected = [value for value in range(1 << 10) if value.bit_count() == 4]
    assert error_patterns(10, 4).tolist() == expected
    assert len(np.unique(error_patterns(32, 3))) == math.comb(32, 3)


@pytest.mark.parametrize("name", ["rm:4", "projectors:1..7x3"])
def test_every_hard_word(name):
    tally = every_word(parse_code(name))
    assert tally.words == 1 << parse_code(name).n and tally.ambiguous > 0


@pytest.mark.parametrize("weight", range(7))
def test_mariner9_corrects_every_pattern_of_errors(weight):
    assert every_error(mariner9(), weight).words == math.comb(32, weight)


@pytest.mark.slow
def test_mariner9_corrects_every_pattern_of_up_to_7_errors():
    assert sum(every_error(mariner9(), weight).words for weight in range(8)) == 4_514_873


def test_a_sweep_through_mariner9_s_words_is_held_to_the_model(monkeypatch, capsys):
    words = range(0, 1 << 32, 65_521)
    tally = against_the_model(mariner9(), words=words, progress=True)
    assert tally.words == len(words) and 0 < tally.ambiguous < len(words)
    assert "100%" in capsys.readouterr().err

    def never_ambiguous(code, batch):
        return replace(decode(code, batch), ambiguous=np.zeros(len(batch), bool))

    decode = model.decode
    monkeypatch.setattr(model, "decode", never_ambiguous)
    with pytest.raises(CheckFailed, match=r"decodes [01]{32} wrongly"):
        against_the_model(mariner9(), words=words)


def test_8_errors_fail_unless_a_tie_is_allowed():
    with pytest.raises(CheckFailed, match=r"decodes [01]{32} wrongly"):
        every_error(mariner9(), 8)


def test_every_pattern_of_4_errors_in_rm_4_is_right_or_ambiguous():
    assert every_error(parse_code("rm:4"), 4, may_tie=True).ambiguous > 0
