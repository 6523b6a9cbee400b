"""The Hadamard family, and the other codes that are a one-line list of projectors."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from operator import index

from greenmachine.codes import gf2
from greenmachine.codes.code import (
    MAX_DIMENSION,
    MAX_LENGTH,
    Code,
    LinearCode,
    require_dimension,
    require_linear,
)
from greenmachine.codes.errors import InputError, require_range

_MAX_ORDER = MAX_LENGTH.bit_length() - 1
_MAX_CHECKS = MAX_DIMENSION.bit_length() - 1


def _positions(family: str, m: int) -> range:
    require_range(f"the order of {family}", m, 1, _MAX_ORDER)
    return range(1 << m)


def _reverse(value: int, width: int) -> int:
    return int(format(value, f"0{width}b")[::-1], 2)


def projectors(values: Iterable[int]) -> LinearCode:
    """The code with these projectors. The largest one sets ``k``.

    Parameters
    ----------
    values : iterable of int
        The generator's columns in the order sent, row ``j`` in bit ``j``. Up to 65,536 of them,
        which may repeat and must span all ``k`` bits.

    Returns
    -------
    LinearCode
        Bit ``i`` of a word is the parity of ``message & values[i]``.
    """
    columns = tuple(islice(map(index, values), MAX_LENGTH + 1))
    if not any(columns):
        raise InputError("a code needs a projector other than 0")
    name = "projectors:" + ",".join(map(str, columns))
    return LinearCode(columns, max(columns).bit_length(), name=name)


def hadamard(m: int) -> LinearCode:
    """The (2^m, m) Hadamard code: message ``i`` is row ``i`` of Sylvester's matrix.

    Parameters
    ----------
    m : int
        The order, 1 to 16. A word has 2^m bits.

    Returns
    -------
    LinearCode
        Its distance is 2^(m-1), and its projectors are 0, 1, 2, ...

    Examples
    --------
    >>> hadamard(2).projectors
    (0, 1, 2, 3)
    """
    return LinearCode(tuple(_positions("hadamard", m)), m, name=f"hadamard:{m}")


def rm(m: int) -> LinearCode:
    """The (2^m, m + 1) Reed-Muller code RM(1, m). The top message bit inverts the word.

    Parameters
    ----------
    m : int
        The order, 1 to 16. A word has 2^m bits.

    Returns
    -------
    LinearCode
        Its distance is 2^(m-1), and projector ``i`` is ``i + 2^m``.

    Examples
    --------
    >>> rm(2).projectors
    (4, 5, 6, 7)
    """
    return LinearCode(tuple(i + (1 << m) for i in _positions("rm", m)), m + 1, name=f"rm:{m}")


def mariner9() -> LinearCode:
    """The (32, 6) code of Mariner 9's pictures, which is RM(1, 5).

    Returns
    -------
    LinearCode
        Its distance is 16, so it corrects 7 errors.
    """
    return replace(rm(5), name="mariner9")


def rademacher(m: int) -> LinearCode:
    """The Hadamard code in dyadic order: generator row ``j`` is a square wave of 2^j periods.

    Parameters
    ----------
    m : int
        The order, 1 to 16. A word has 2^m bits.

    Returns
    -------
    LinearCode
        The words of ``hadamard(m)``. Projector ``i`` is ``i`` with its bits reversed.
    """
    columns = tuple(_reverse(i, m) for i in _positions("rademacher", m))
    return LinearCode(columns, m, name=f"rademacher:{m}")


def walsh(m: int) -> LinearCode:
    """The Hadamard code in sequency order: a word changes sign ``message`` times.

    Parameters
    ----------
    m : int
        The order, 1 to 16. A word has 2^m bits.

    Returns
    -------
    LinearCode
        The words of ``hadamard(m)``, numbered by their sign changes.
    """
    # Successive positions then differ by 0b1...10...0, the Gray code of the position reversed.
    columns = tuple(_reverse(i ^ i >> 1, m) for i in _positions("walsh", m))
    return LinearCode(columns, m, name=f"walsh:{m}")


def simplex(k: int) -> LinearCode:
    """The (2^k - 1, k) simplex code: the Hadamard code without its constant first bit.

    Parameters
    ----------
    k : int
        Bits of a message, 1 to 16.

    Returns
    -------
    LinearCode
        Any two of its words differ in 2^(k-1) positions.
    """
    return LinearCode(tuple(_positions("simplex", k)[1:]), k, name=f"simplex:{k}")


def repetition(n: int) -> LinearCode:
    """One bit, sent ``n`` times.

    Parameters
    ----------
    n : int
        Bits of a word, 1 to 65,536.

    Returns
    -------
    LinearCode
        The (n, 1) code, of distance ``n``.
    """
    require_range("the length of repetition", n, 1, MAX_LENGTH)
    return LinearCode((1,) * n, 1, name=f"repetition:{n}")


def _systematic(k: int, checks: Iterable[int], name: str) -> LinearCode:
    return LinearCode((*(1 << j for j in range(k)), *checks), k, name=name)


def parity(n: int) -> LinearCode:
    """The (n, n - 1) single parity-check code: the message, then the sum of its bits.

    Parameters
    ----------
    n : int
        Bits of a word, 2 to 1,025.

    Returns
    -------
    LinearCode
        Its distance is 2.
    """
    require_range("the length of parity", n, 2, MAX_DIMENSION + 1)
    return _systematic(n - 1, [(1 << n - 1) - 1], f"parity:{n}")


def hamming(r: int) -> LinearCode:
    """The (2^r - 1, 2^r - 1 - r) Hamming code: the message, then ``r`` check bits.

    The message bits' syndromes are 3, 5, 6, 7, 9, ..., and check bit ``j``'s is ``2^j``.

    Parameters
    ----------
    r : int
        The number of check bits, 2 to 10.

    Returns
    -------
    LinearCode
        Its distance is 3.
    """
    require_range("R of hamming", r, 2, _MAX_CHECKS)
    syndromes = [value for value in range(1 << r) if value & (value - 1)]
    return _systematic(len(syndromes), gf2.transpose(syndromes, r), f"hamming:{r}")


def extended_hamming(r: int) -> LinearCode:
    """The (2^r, 2^r - 1 - r) code: a Hamming word, then the sum of its bits.

    Parameters
    ----------
    r : int
        The number of the Hamming code's check bits, 2 to 10.

    Returns
    -------
    LinearCode
        Its distance is 4.
    """
    require_range("R of extended-hamming", r, 2, _MAX_CHECKS)
    inner = hamming(r)
    overall = gf2.combine(inner.projectors, (1 << inner.n) - 1)
    return LinearCode((*inner.projectors, overall), inner.k, name=f"extended-hamming:{r}")


def dual_of(code: Code) -> LinearCode:
    """The words orthogonal to a linear code. The public ``dual`` takes a name too."""
    code = require_linear(code, "dual")
    require_dimension(f"the dual of {code.name}", code.n - code.k)
    rows = gf2.null_space(code.rows, code.n)
    return LinearCode(gf2.transpose(rows, code.n), len(rows), name=f"dual:{code.name}")
