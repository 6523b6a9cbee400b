"""The standards' tables against what outside implementations produced."""

import warnings

import numpy as np
import pytest
from helpers import bits, codebook, vectors

from greenmachine.codes import InputError, generator, gf2, parse_code
from greenmachine.codes.facts import facts

FULL_SIZE = {
    "nr": "nr:11",
    "lte-pucch": "lte-pucch:13",
    "tfci": "tfci",
    "dvbs2-pls": "dvbs2-pls",
    "dvbs2x-pls": "dvbs2x-pls",
    "golay24": "golay24",
    "hqc-128": "hqc-1",
    "hqc-192": "hqc-256",
    "is95-walsh": "hadamard:6",
    "komm-rm-5": "rm:5",
    "komm-extended-hamming-3": "extended-hamming:3",
}


@pytest.mark.filterwarnings("ignore:.*is LTE's code")
@pytest.mark.parametrize(("file", "name"), FULL_SIZE.items())
def test_generator_scrambling_and_codewords(file, name):
    outside, code = vectors(file), parse_code(name)
    assert generator(code) == outside["generator"]
    assert gf2.to_text(code.scramble, code.n) == (outside["scramble"] or "0" * code.n)
    for case in outside["encode"]:
        code = parse_code(case.get("code", name))
        assert gf2.to_text(code.codeword(case["message"]), code.n) == case["codeword"]


@pytest.mark.parametrize("family", ["nr", "tfci"])
@pytest.mark.parametrize("k", [3, 6, 10])
def test_truncation_is_refused_below_the_shortest_length_that_works(family, k):
    rows = np.array([bits(row) for row in vectors(family)["generator"][:k]])
    words = (np.arange(1, 1 << k)[:, None] >> np.arange(k) & 1) @ rows % 2
    shortest = int(words.argmax(axis=1).max()) + 1
    assert len(np.unique(codebook(parse_code(f"{family}:{k}:{shortest}")), axis=0)) == 1 << k
    with pytest.raises(InputError, match=f"shortest length that works is {shortest}$"):
        parse_code(f"{family}:{k}:{shortest - 1}")


def test_repetition_wraps_around():
    assert parse_code("nr:5:70").projectors == (parse_code("nr:5").projectors * 3)[:70]


def test_only_k_1_and_2_come_with_a_notice():
    for k in (1, 2):
        with pytest.warns(UserWarning, match="LTE's code; 5G uses other codes"):
            parse_code(f"nr:{k}")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert parse_code("nr:3").k == 3


@pytest.mark.parametrize(
    "name", ["nr:0", "nr:12", "nr:5:0", "nr:5:65537", "tfci:11", "lte-pucch:14"]
)
def test_sizes_outside_the_standard(name):
    with pytest.raises(InputError, match="must be a whole number from 1 to"):
        parse_code(name)


def test_golay23_is_golay24_without_its_last_bit():
    rows = [row[:-1] for row in vectors("golay24")["generator"]]
    assert generator(parse_code("golay23")) == rows
    assert (facts("golay23").d, facts("golay24").d) == (7, 8)


@pytest.mark.parametrize(("name", "earlier"), [(1, 128), (3, 192), (5, 256)])
def test_hqc_has_two_names_and_two_orders_of_bits(name, earlier):
    code = parse_code(f"hqc-{name}")
    assert code == parse_code(f"hqc-{earlier}")
    reversed_bytes = codebook(code).reshape(256, -1, 8)[:, :, ::-1].reshape(256, -1)
    assert (codebook(parse_code(f"HQC-{name}:MSB")) == reversed_bytes).all()


def test_an_unknown_variant_names_those_that_exist():
    with pytest.raises(InputError, match="should be written hqc-1 or hqc-1:msb"):
        parse_code("hqc-1:lsb")
