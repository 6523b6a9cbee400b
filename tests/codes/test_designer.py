"""The designer, against distances counted from the codebook and the known optima."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from helpers import codebook

from greenmachine.codes import InputError, parse_code
from greenmachine.codes.designer import design, griesmer_distance


def distance(code):
    return int(codebook(code)[1:].sum(axis=1).min())


def shortest_length(k, d):
    """Up to k = 5, Griesmer's bound is met, except that k = 5 with d = 3 to 6 takes a bit more."""
    return sum(-(-d // 2**i) for i in range(k)) + (k == 5 and 3 <= d <= 6)


@pytest.mark.parametrize("k", range(1, 6))
def test_the_proved_optimum_for_every_small_size(k):
    for n in range(k, 65):
        found = design(n, k, time_limit=120)
        assert (found.code.n, found.code.k, distance(found.code)) == (n, k, found.d)
        assert shortest_length(k, found.d) <= n < shortest_length(k, found.d + 1)
        assert found.proved


@pytest.mark.parametrize("n", range(3, 9))
def test_no_list_of_three_bit_projectors_does_better(n):
    lists = np.array(list(combinations_with_replacement(range(1, 8), n)))
    weights = (np.bitwise_count(lists[:, None] & np.arange(1, 8)[:, None]) % 2).sum(axis=2)
    assert design(n, 3).d == weights.min(axis=1).max()


@pytest.mark.parametrize(
    ("n", "k", "d", "griesmer"),
    [(20, 3, 11, 11), (21, 3, 12, 12), (32, 6, 16, 16), (23, 12, 7, 8), (32, 11, 12, 12)],
)
def test_known_codes_are_reached(n, k, d, griesmer):
    found = design(n, k, time_limit=120)
    assert (found.d, distance(found.code), found.griesmer, found.proved) == (d, d, griesmer, True)
    assert parse_code(found.code.name).projectors == found.projectors


@pytest.mark.parametrize(("n", "k"), [(20, 3), (21, 3), (13, 5), (32, 6)])
def test_every_noiseless_spectrum_holds_the_same_numbers_in_another_order(n, k):
    signs = 1 - 2 * codebook(design(n, k, time_limit=120).code)
    spectra, messages = signs @ signs.T, np.arange(1 << k)
    assert (spectra == spectra[0][messages[:, None] ^ messages]).all()


@pytest.mark.parametrize(("n", "k"), [(40, 6), (32, 16), (3000, 13)])
def test_with_no_time_the_result_is_still_a_code_and_claims_no_proof(n, k):
    found = design(n, k, time_limit=1e-6)
    assert (found.code.n, found.code.k) == (n, k)
    assert 1 <= found.d < found.bound <= griesmer_distance(n, k)
    assert not found.proved


@pytest.mark.parametrize(("n", "k", "limit"), [(3, 4, 1), (9, 0, 1), (99, 17, 1), (9, 3, 0)])
def test_refusals(n, k, limit):
    with pytest.raises(InputError, match="must be"):
        design(n, k, time_limit=limit)
