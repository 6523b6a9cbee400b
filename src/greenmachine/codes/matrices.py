"""Hadamard matrices, as NumPy arrays of +1 and -1. In a codeword, -1 is bit 1."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.errors import InputError, require_power_of_two
from greenmachine.codes.paley import paley_rows

__all__ = ["paley", "rademacher", "sylvester"]

MAX_ORDER = 4096
ORDERS = ("natural", "dyadic", "sequency")


def sylvester(n: int, order: str = "natural") -> NDArray[np.int64]:
    """The ``n`` by ``n`` Kronecker power of ``[[1, 1], [1, -1]]``.

    ``natural`` leaves the rows as they come. In ``dyadic`` order, row ``i`` is the product of the
    Rademacher functions that the bits of ``i`` select. In ``sequency`` order it changes sign ``i``
    times. These are the words of ``hadamard:M``, ``rademacher:M`` and ``walsh:M``.

    Parameters
    ----------
    n : int
        A power of two, up to 4,096.
    order : str
        ``natural``, ``dyadic`` or ``sequency``.

    Returns
    -------
    ndarray of int64, shape (n, n)
        +1 and -1.
    """
    require_power_of_two("the order of a Sylvester matrix", n, 1, MAX_ORDER)
    if order not in ORDERS:
        raise InputError(f"the row order is natural, dyadic or sequency, not {order!r}")
    m = int(n).bit_length() - 1
    kernel = np.array([[1, 1], [1, -1]], np.int8)
    matrix: NDArray = reduce(np.kron, [kernel] * m, np.ones((1, 1), np.int8))
    if order == "dyadic":
        matrix = matrix[np.arange(n).reshape((2,) * m).T.ravel()]  # Reversed axes, reversed bits.
    elif order == "sequency":
        matrix = matrix[np.argsort(np.count_nonzero(np.diff(matrix), axis=1))]
    return matrix.astype(np.int64)  # Wide, so that products do not overflow.


def rademacher(n: int) -> NDArray[np.int64]:
    """The Rademacher functions at ``n`` points: row ``j`` is a square wave of 2^j periods.

    Parameters
    ----------
    n : int
        A power of two, from 2 to 4,096.

    Returns
    -------
    ndarray of int64, shape (log2(n), n)
        +1 and -1.
    """
    require_power_of_two("the length of Rademacher functions", n, 2, MAX_ORDER)
    half_periods = n >> np.arange(1, int(n).bit_length())[:, None]
    return 1 - 2 * (np.arange(n, dtype=np.int64) // half_periods % 2)


def paley(n: int, construction: int | None = None) -> NDArray[np.int64]:
    """A Paley matrix whose first row and column are +1.

    Construction 1 needs a field of ``n - 1`` elements, 3 mod 4, and construction 2 one of
    ``n/2 - 1``, 1 mod 4.

    Parameters
    ----------
    n : int
        The order, up to 1,024.
    construction : int, optional
        1 or 2. By default one over a prime field is preferred, and then the first.

    Returns
    -------
    ndarray of int64, shape (n, n)
        +1 and -1.
    """
    return np.array(paley_rows(n, construction), np.int64)
