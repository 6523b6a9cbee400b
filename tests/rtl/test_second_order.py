# amaranth: UnusedElaboratable=no
"""The near-maximum-likelihood core, against its model and outside words."""

import numpy as np
import pytest
from helpers import bits, make_decoder, needs, vectors

from greenmachine.codes import InputError, parse_code
from greenmachine.rtl import Decoder, SecondOrderDecoder
from greenmachine.sim import model
from greenmachine.sim.check import check
from greenmachine.sim.check.stimulus import make_words
from greenmachine.sim.hardware import HardwareEngine


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("m", "soft_bits", "lanes", "attempts", "more"),
    [
        (4, 4, 1, 3, {}),
        (4, None, 4, 1, {"memory": "none"}),
        (5, 2, 8, 3, {"target": "ecp5", "memory": "block"}),
        slow(5, None, 2, 2, {"target": "xilinx"}),
        slow(6, 12, 4, 2, {"target": "asic"}),
        slow(7, 4, 1, 1, {}),
    ],
)
def test_results_and_every_clock_under_pauses_and_resets(m, soft_bits, lanes, attempts, more):
    options = {"soft_bits": soft_bits, "lanes": lanes, "attempts": attempts, **more}
    report = check(f"rm:2:{m}", words=12, **options)
    assert report.clocks_per_word == max(attempts, 2) * 2**m // (2 * lanes)


@needs("c++")
@pytest.mark.parametrize(
    ("m", "soft_bits", "lanes", "attempts"),
    [(7, 4, 1, None), slow(4, 2, 2, 256), slow(6, 3, 16, None), slow(8, 4, 2, None)],
)
def test_thousands_of_words_bit_for_bit(m, soft_bits, lanes, attempts):
    code = parse_code(f"rm:2:{m}")
    words = make_words(code, soft_bits, 2048, seed=m)
    options = {"soft_bits": soft_bits, "lanes": lanes, "attempts": attempts}
    found = HardwareEngine(code, simulator="compiled", **options).decode(words)
    wanted = model.decode(code, words, soft=True, attempts=attempts)
    for field in ("message", "score", "ambiguous"):
        assert (getattr(found, field) == getattr(wanted, field)).all()
    assert 0 < wanted.ambiguous.sum() < len(words)


@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_komms_words(m):
    cases, code = [case for case in vectors("rm2")["decode"] if case["m"] == m], f"rm:2:{m}"
    engine = HardwareEngine(code, lanes=2, attempts=2 if m < 7 else 1)
    found = engine.decode([bits(case["hard"]) for case in cases])
    assert np.array_equal(engine.encode(found.message), [bits(c["codeword"]) for c in cases])


def test_it_is_the_decoder_where_k_is_above_16_or_attempts_are_given():
    assert type(make_decoder("rm:2:5")) is Decoder
    assert type(make_decoder("rm:2:5", attempts=4)) is SecondOrderDecoder
    assert [make_decoder(f"rm:2:{m}").attempts for m in (6, 7, 8)] == [8, 16, 64]


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("rm:2:6", {"lanes": 32}, "lanes for rm:2:6.*1 to 16"),
        ("rm:2:6", {"attempts": 0}, "attempts.*1 to 256"),
        ("rm:2:6", {"transform_lanes": 2}, "--transform-lanes needs the exact decoder"),
        ("mariner9", {"attempts": 2}, "not for mariner9"),
    ],
)
def test_refusals(code, options, cause):
    with pytest.raises(InputError, match=cause):
        make_decoder(code, **options)
