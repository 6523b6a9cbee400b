"""The trellis decoder's three datapaths, against the model under pauses and resets."""

import pytest
from helpers import needs, unshrunk
from hypothesis import given, strategies as st
from random_designs import FABRICS, codes, lanes_up_to

from greenmachine.codes.trellis import has_trellis
from greenmachine.design.trellis import most_lanes
from greenmachine.rtl import TrellisDecoder
from greenmachine.sim.check import check, check_decoder


def check_a_random_design(data):
    code = data.draw(codes().filter(lambda code: has_trellis(code) and code.n - code.k < 9))
    target, memory = data.draw(st.just(("ice40", "auto")) | st.sampled_from(FABRICS))
    decoder = TrellisDecoder(
        code,
        soft_bits=data.draw(st.sampled_from([None, 2, 4, 7])),
        lanes=data.draw(lanes_up_to(code.n)),
        transform_lanes=data.draw(st.none() | lanes_up_to(min(most_lanes(code), 16))),
        target=target,
        memory=memory,
    )
    assert check_decoder(decoder, words=16, seed=data.draw(st.integers(0, 99))).words == 16


@unshrunk(6)
@given(st.data())
def test_a_few_random_designs(data):
    check_a_random_design(data)


@pytest.mark.slow
@unshrunk(60)
@given(st.data())
def test_many_random_designs(data):
    check_a_random_design(data)


@pytest.mark.parametrize(
    ("name", "options", "clocks"),
    [
        ("extended-hamming:3", {"soft_bits": 4}, 8),
        ("hamming:4", {"soft_bits": 6, "lanes": 4, "target": "ecp5"}, 16),
        ("extended:bch:7:4", {"transform_lanes": 8}, 8),
        ("extended-hamming:7", {"lanes": 128}, 1),
        ("extended-hamming:3", {"soft_bits": 2, "lanes": 8}, 8),
        ("golay23", {"lanes": 8}, 3),
    ],
)
def test_hamming_codes_and_hard_bits_keep_up(name, options, clocks):
    assert check(name, method="trellis", words=16, **options).clocks_per_word == clocks


@needs("g++")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("extended-hamming:5", {}),
        pytest.param("lte-pucch:13", {"method": "trellis"}, marks=pytest.mark.slow),
        pytest.param("extended-hamming:7", {}, marks=pytest.mark.slow),
        pytest.param("pocsag", {"lanes": 2}, marks=pytest.mark.slow),
        pytest.param("parity:256", {}, marks=pytest.mark.slow),
    ],
)
def test_larger_codes(name, options):
    assert not check(name, soft_bits=4, words=300, simulator="compiled", **options).mismatches
