"""The named codes against their definitions, outside tables and the worked examples."""

import subprocess
import sys
from collections import Counter
from math import comb

import numpy as np
import pytest
import scipy.linalg
from helpers import bits, codebook, vectors

from greenmachine import codes
from greenmachine.codes import InputError, LinearCode, PaleyCode, parse_code
from greenmachine.codes.facts import facts

EXAMPLES = vectors("worked-examples")


def text(code, message):
    return "".join(str(code.codeword(message) >> i & 1) for i in range(code.n))


def counted_weights(code):
    book = codebook(code)
    return Counter((book ^ book[0]).sum(axis=1).tolist())


@pytest.mark.parametrize("m", range(1, 7))
def test_hadamard_family(m):
    sylvester = (scipy.linalg.hadamard(1 << m) < 0).astype(int)
    assert (codebook(codes.hadamard(m)) == sylvester).all()
    assert (codebook(codes.rm(m)) == np.vstack([sylvester, 1 - sylvester])).all()
    assert (codebook(codes.simplex(m)) == sylvester[:, 1:]).all()
    walsh = codebook(codes.walsh(m))
    assert np.count_nonzero(np.diff(walsh), axis=1).tolist() == list(range(1 << m))
    assert sorted(walsh.tolist()) == sorted(sylvester.tolist())


@pytest.mark.parametrize(("name", "words"), EXAMPLES["rademacher"]["codewords"].items())
def test_rademacher_tables(name, words):
    code = parse_code(name)
    assert [text(code, message) for message in range(code.messages)] == words


def test_repeated_projectors():
    example = EXAMPLES["repeated_projectors"]
    code = parse_code(example["code"])
    assert text(code, example["message"]) == example["codeword"]
    for key in ("n", "k", "d", "corrects", "second_coefficient"):
        assert getattr(facts(code), key) == example[key]
    for drop in range(code.n):
        shorter = facts(codes.projectors(code.projectors[:drop] + code.projectors[drop + 1 :]))
        for key, value in example["any_one_repeat_dropped"].items():
            assert getattr(shorter, key) == value


def test_mariner9():
    example, known = EXAMPLES["mariner9"], facts(codes.mariner9())
    assert codes.mariner9() == parse_code(example["code"])
    for key in ("n", "k", "d", "corrects"):
        assert getattr(known, key) == example[key]
    assert {str(weight): count for weight, count in known.weights.items()} == example["weights"]


@pytest.mark.skipif(sys.version_info < (3, 11), reason="komm needs Python 3.11")
@pytest.mark.parametrize("r", range(2, 6))
@pytest.mark.parametrize("extended", [False, True])
def test_hamming_weights_agree_with_komm(r, extended):
    import komm

    code = codes.extended_hamming(r) if extended else codes.hamming(r)
    assert (code.n, code.k, facts(code).d) == (2**r - 1 + extended, 2**r - 1 - r, 3 + extended)
    assert code.projectors[: code.k] == tuple(1 << j for j in range(code.k))
    if r < 5:
        theirs = komm.HammingCode(r, extended=extended).codeword_weight_distribution()
        assert facts(code).weights == {w: count for w, count in enumerate(theirs) if count}


@pytest.mark.parametrize("r", [5, 8])
def test_weights_of_a_large_hamming_code_follow_from_its_being_perfect(r):
    n, weights = 2**r - 1, Counter(facts(codes.hamming(r)).weights)
    for w in range(n + 1):  # Every word of weight w is within 1 of exactly one codeword.
        assert (w + 1) * weights[w + 1] + weights[w] + (n - w + 1) * weights[w - 1] == comb(n, w)


def test_parity_holds_the_even_words():
    assert facts(codes.parity(100)).weights == {w: comb(100, w) for w in range(0, 101, 2)}
    assert text(codes.parity(4), 0b001) == "1001"


@pytest.mark.parametrize(
    "name",
    [
        "nr:11",
        "lte-pucch:13",
        "dvbs2-pls",
        "hqc-128",
        "repetition:5",
        "projectors:1,2,4",
        "paley:20",
    ],
)
def test_weights_are_those_of_the_codebook(name):
    assert facts(parse_code(name)).weights == counted_weights(parse_code(name))


def test_weights_of_a_code_that_is_large_both_ways_are_refused():
    twice = LinearCode(tuple(1 << j for j in range(30)) * 2, 30)
    with pytest.raises(InputError, match="at most 24"):
        facts(twice)


@pytest.mark.parametrize("n", [4, 12, 20, 24, 28, 36])
def test_paley_code(n):
    code = parse_code(f"paley:{n}")
    book = codebook(code)
    assert code == PaleyCode(n)
    assert book.shape == (2 * n, n)
    assert not book[0].any()
    assert not book[:n, 0].any()
    assert (book[n:] == 1 - book[:n]).all()
    for word in book:
        assert Counter((book ^ word).sum(axis=1).tolist()) == {0: 1, n // 2: 2 * n - 2, n: 1}
    assert sorted(range(2 * n), key=code.tie_rank)[:4] == [0, n, 1, n + 1]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("rm:40", "from 1 to 16, not 40"),
        ("rm:0", "from 1 to 16, not 0"),
        ("rm", "should be written rm:M"),
        ("rm:5:2:1", "should be written rm:M"),
        ("rm:five", "'five' .* no whole number"),
        ("rm:-1", "no whole number"),
        ("marriner9", "did you mean mariner9"),
        ("", "unknown code"),
        ("repetition:65537", "from 1 to 65536"),
        ("parity:1", "from 2 to 1025"),
        ("parity:60000", "from 2 to 1025"),
        ("hamming:1", "from 2 to 10"),
        ("extended-hamming:16", "from 2 to 10"),
        ("projectors:1,,2", "'' in the projector list"),
        ("projectors:7..1", "stands for no projector"),
        ("projectors:1x0", "stands for no projector"),
        ("projectors:1..999999999999", "past 65536"),
        ("projectors:0,0", "other than 0"),
        ("projectors:3,3", "messages 2 and 1 give the same codeword"),
        ("paley:16", "nearest that work are 12 and 20"),
        ("paley:13", "nearest that work are 12 and 20"),
        ("paley:56", "nearest that work are 52 and 60"),
        ("paley:2", "nearest that works is 4"),
        ("paley:100000", "from 1 to 1024"),
        ("dual", "should be written dual:CODE"),
        ("dual:paley:12", "not linear"),
        ("dual:rm:1", "zero word alone"),
        ("dual:rm:16", "the limit is 1024"),
    ],
)
def test_refused_names(name, cause):
    with pytest.raises(InputError, match=cause):
        parse_code(name)


def test_projector_lists():
    assert parse_code(" Projectors:1, 1,2,4..6x2").projectors == (1, 1, 2, 4, 4, 5, 5, 6, 6)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([], "no rows"), (["101", "01"], "row 1 has 2 bits"), ([[1, 2]], "holds 2"), ([""], "length")],
)
def test_refused_generators(rows, cause):
    with pytest.raises(InputError, match=cause):
        LinearCode.from_generator(rows)


def test_generator_rows_may_be_text_lists_or_an_array():
    rows = ["1100", "0111"]
    for matrix in (rows, [bits(row) for row in rows], np.array([bits(row) for row in rows])):
        assert LinearCode.from_generator(matrix).projectors == (1, 3, 2, 2)


def test_naming_a_code_loads_no_large_library():
    script = "import sys, greenmachine.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "greenmachine.codes" in loaded
    assert not {"numpy", "scipy", "amaranth"} & set(loaded)
