"""Second-order Reed-Muller codes: their words, message order, weights and limits."""

import pytest
from helpers import vectors

from greenmachine.codes import InputError, LinearCode, dual, gf2, parse_code, rm
from greenmachine.codes.facts import facts
from greenmachine.codes.second_order import offsets
from greenmachine.design.spec import DecoderSpec


@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_rows_are_komms_with_the_first_order_ones_first(m):
    theirs, products = vectors("rm2")["codes"][str(m)], m * (m - 1) // 2
    code = parse_code(f"rm:2:{m}")
    assert code == LinearCode.from_generator(theirs[products:] + theirs[:products])
    assert code.rows[: m + 1] == rm(m).rows and parse_code(f"rm:1:{m}") == rm(m)


@pytest.mark.parametrize("m", [4, 5, 6])
def test_weights_are_those_that_counting_gives(m):
    code = parse_code(f"rm:2:{m}")
    assert facts(code).weights == facts(LinearCode(code.projectors[::-1], code.k)).weights


@pytest.mark.parametrize(("m", "k", "lightest"), [(7, 29, 10_668), (8, 37, 43_180)])
def test_weights_of_the_codes_that_are_too_large_to_count(m, k, lightest):
    """The lightest words are the flats of codimension 2. The dual's distance, 8, fixes moments."""
    n, known = 1 << m, facts(f"rm:2:{m}")
    assert (known.k, known.d, known.weights[known.d]) == (k, n // 4, lightest)
    of_random_words = {0: 1, 2: n, 4: 3 * n**2 - 2 * n, 6: 15 * n**3 - 30 * n**2 + 16 * n}
    for power, mean in of_random_words.items():
        assert sum(count * (n - 2 * w) ** power for w, count in known.weights.items()) == mean << k


@pytest.mark.parametrize("m", [4, 5, 6, 7, 8])
def test_attempts_pair_positions_in_every_way_before_they_repeat_and_keep_the_code(m):
    code, half = parse_code(f"rm:2:{m}"), 1 << m - 1
    assert sorted(offsets(m)[:half]) == list(range(half))
    span = gf2.Span(code.rows)
    for offset in offsets(m)[:8]:
        moved = [code.projectors[x ^ 2 * offset * (x & 1)] for x in range(code.n)]
        assert all(span.solve(row) for row in gf2.transpose(moved, code.k))


def test_the_exact_decoder_is_the_default_up_to_16_bits():
    codes = [parse_code(f"rm:2:{m}") for m in range(4, 9)]
    exact = [DecoderSpec.of(code).method.exact for code in [*codes, dual(codes[2])]]
    assert exact == [True, True, False, False, False, True]
    assert not DecoderSpec.of(codes[0], attempts=1).method.exact


@pytest.mark.parametrize("name", ["rm:0:4", "rm:3:7", "rm:2:3", "rm:2:9", "rm:2:99999999999"])
def test_other_orders_and_sizes_are_refused_with_what_is_offered(name):
    with pytest.raises(InputError, match=f"{name} is not offered.*rm:2:M for M = 4 to 8"):
        parse_code(name)
