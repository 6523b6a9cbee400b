import numpy as np
import pytest

from greenmachine.codes import LinearCode, gf2, parse_code
from greenmachine.design.plan import make_plan


@pytest.mark.parametrize(
    ("name", "table", "points", "masks", "sign"),
    [
        ("mariner9", False, 32, 1, 32),
        ("hadamard:4", False, 16, 1, None),
        ("projectors:1..7x3", True, 8, 1, None),
        ("repetition:5", True, 1, 1, 1),
        ("extended-hamming:3", True, 8, 1, 15),
        ("nr:11", True, 32, 32, 1),
        ("lte-pucch:13", True, 32, 128, 1),
        ("tfci", True, 32, 16, 32),
        ("dvbs2-pls", True, 64, 1, 2),
        ("hqc-192", True, 128, 1, 128),
    ],
)
def test_the_plans_of_known_codes(name, table, points, masks, sign):
    plan = make_plan(parse_code(name)).describe()
    assert (plan["table"], plan["points"], plan["masks"], plan["sign"]) == (
        table,
        points,
        masks,
        sign,
    )


@pytest.mark.parametrize(("n", "k"), [(12, 7), (24, 12), (32, 16), (200, 16)])
def test_a_systematic_code_gets_a_small_transform_that_keeps_its_projectors_apart(n, k):
    parities = np.random.default_rng(n).integers(0, 1 << k, n - k).tolist()
    code = LinearCode([1 << j for j in range(k)] + parities, k)
    plan = make_plan(code)
    assert plan.points <= max(8 * n, n * n // 8)
    assert len(set(plan.addresses)) == len(set(code.projectors))
    assert gf2.Span([*plan.basis, plan.sign]).rank == k
