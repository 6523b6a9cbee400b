"""Duals, parity checks, systematic forms and Hadamard matrices."""

import numpy as np
import pytest
import scipy.linalg
from helpers import bits, codebook, seeded, vectors
from hypothesis import given, strategies as st

from greenmachine import codes
from greenmachine.codes import InputError, LinearCode, matrices, parse_code
from greenmachine.codes.facts import facts

EXAMPLES = vectors("worked-examples")


def array(rows):
    return np.array([bits(row) for row in rows])


def words(code):
    return {tuple(word) for word in codebook(code).tolist()}


@st.composite
def linear_codes(draw):
    k = draw(st.integers(1, 6))
    extra = draw(st.lists(st.integers(0, 2**k - 1), min_size=1, max_size=6))
    columns = draw(st.permutations([2 ** (j + 1) - 1 for j in range(k)] + extra))
    return LinearCode(tuple(columns), k)


@seeded(60)
@given(linear_codes())
def test_any_code(code):
    checks = array(codes.parity_check(code))
    assert len(checks) == code.n - code.k
    assert not (codebook(code) @ checks.T % 2).any()
    assert words(codes.dual(codes.dual(code))) == words(code)
    assert codes.from_parity_check(checks) == codes.systematic(code)
    assert words(codes.systematic(code)) == words(code)
    assert {1 << j for j in range(code.k)} <= set(codes.systematic(code).projectors)
    assert facts(code).weights == dict(
        zip(*np.unique(codebook(code).sum(1), return_counts=True), strict=True)
    )


def test_extended_hamming_example():
    example = EXAMPLES["extended_hamming_8_4"]
    code = LinearCode.from_generator(example["generator"])
    assert codebook(code).tolist() == array(example["codewords"]).tolist()
    assert codes.generator(codes.systematic(code)) == example["systematic_generator"]
    assert codes.parity_check(code) == example["systematic_parity_check"]
    checked = codes.from_parity_check(example["systematic_parity_check"])
    assert codes.generator(checked) == example["systematic_generator"]
    for same in (code, codes.from_parity_check(example["parity_check"]), codes.extended_hamming(3)):
        assert facts(same).d == example["d"]
        assert facts(same).weights == {int(w): count for w, count in example["weights"].items()}


@pytest.mark.parametrize("example", EXAMPLES["duals"], ids=lambda example: example["of"])
def test_dual_examples(example):
    known = facts(parse_code("dual:" + example["of"]))
    for key, value in example.items():
        if key == "every_nonzero_weight":
            assert set(known.weights) == {0, value}
        elif key != "of":
            assert getattr(known, key) == value


@pytest.mark.parametrize("r", range(2, 7))
def test_the_classics_are_each_others_duals(r):
    assert sorted(codes.dual(codes.hamming(r)).projectors) == list(codes.simplex(r).projectors)
    assert codes.dual(codes.parity(r)) == codes.repetition(r)
    # RM(1, r), in any order of positions: an all-ones word, and 2^r different projectors.
    dual = codes.dual(codes.extended_hamming(r))
    assert (dual.k, len(set(dual.projectors))) == (r + 1, 2**r)
    assert (1,) * 2**r in words(dual)


def test_dependent_checks_are_harmless_but_too_many_leave_no_code():
    assert codes.from_parity_check(["110", "011", "101"]) == codes.repetition(3)
    with pytest.raises(InputError, match="zero word alone"):
        codes.from_parity_check(["10", "01"])
    assert codes.parity_check(codes.rm(1)) == []


@pytest.mark.parametrize("m", range(1, 8))
def test_sylvester_orders_are_the_codes(m):
    n = 1 << m
    assert (matrices.sylvester(n) == scipy.linalg.hadamard(n)).all()
    assert (matrices.sylvester(n, "dyadic") == 1 - 2 * codebook(codes.rademacher(m))).all()
    assert (matrices.sylvester(n, "sequency") == 1 - 2 * codebook(codes.walsh(m))).all()
    middles = (np.arange(n) + 0.5) / n
    waves = np.sign(np.sin(2 * np.pi * 2 ** np.arange(m)[:, None] * middles))
    assert (matrices.rademacher(n) == waves).all()


def test_sylvester_of_order_one():
    for order in matrices.ORDERS:
        assert matrices.sylvester(1, order).tolist() == [[1]]


@pytest.mark.parametrize(
    ("n", "construction"), [(4, 1), (12, 1), (12, 2), (20, 1), (28, 2), (60, 1), (60, 2), (196, 2)]
)
def test_paley_matrices_are_normalized_hadamard_matrices(n, construction):
    matrix = matrices.paley(n, construction)
    assert (matrix @ matrix.T == n * np.eye(n)).all()
    assert (np.abs(matrix) == 1).all()
    assert matrix[0].min() == matrix[:, 0].min() == 1


def test_the_first_paley_construction_is_preferred():
    assert (matrices.paley(12) == matrices.paley(12, 1)).all()
    assert (matrices.paley(12) != matrices.paley(12, 2)).any()
    assert (matrices.paley(28) == 1 - 2 * codebook(parse_code("paley:28"))[:28]).all()
    # Below the border, +1 stands where j - i is no square mod 11.
    assert np.flatnonzero(matrices.paley(12)[1, 1:] > 0).tolist() == [2, 6, 7, 8, 10]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: matrices.sylvester(12), "power of two"),
        (lambda: matrices.sylvester(1 << 20), "to 4096"),
        (lambda: matrices.sylvester(4, "gray"), "not 'gray'"),
        (lambda: matrices.paley(36, 1), "32 and 44"),
        (lambda: matrices.paley(12, 3), "from 1 to 2"),
    ],
)
def test_refused_matrices(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
