import numpy as np
import pytest

from greenmachine.codes import dual, matrices, parse_code


@pytest.mark.parametrize(("n", "construction"), [(28, 1), (20, 2), (52, 2), (100, 2), (244, 1)])
def test_prime_power_fields_give_normalized_hadamard_matrices(n, construction):
    matrix = matrices.paley(n, construction)
    assert (matrix @ matrix.T == n * np.eye(n)).all()
    assert (matrix[0] == 1).all() and (matrix[:, 0] == 1).all()


def test_a_prime_field_is_preferred():
    assert (matrices.paley(28) == matrices.paley(28, 2)).all()


def test_duals_nest_to_any_depth():
    code = parse_code("nr:5:12")
    for depth in range(1, 5):
        code = dual(code)
        assert parse_code("dual:" * depth + "nr:5:12") == code
    assert parse_code("dual:" * 2000 + "nr:5:12") == code
