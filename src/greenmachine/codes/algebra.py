"""A linear code's matrices, its systematic form and its dual.

A matrix is a list of rows of 0 and 1 as text, as in a matrix file. Scrambling is no part of one.
"""

from collections.abc import Iterable, Sequence

from greenmachine.codes import gf2
from greenmachine.codes.code import Code, LinearCode, pack_rows, require_dimension, require_linear
from greenmachine.codes.constructions import dual_of
from greenmachine.codes.naming import as_code


def generator(code: Code | str) -> list[str]:
    """The generator matrix, without the code's scrambling.

    Parameters
    ----------
    code : LinearCode or str
        A linear code, or its name.

    Returns
    -------
    list of str
        ``k`` rows of ``n`` characters 0 and 1. Row ``j`` is for message bit ``j``.

    Examples
    --------
    >>> generator("rm:2")
    ['0101', '0011', '1111']
    """
    code = require_linear(as_code(code), "generator matrix")
    return [gf2.to_text(row, code.n) for row in code.rows]


def systematic(code: Code | str) -> LinearCode:
    """The same words, numbered so that each shows its message.

    Positions keep their order, so the message stands in the first ``k`` positions that are
    independent: the generator is in reduced row echelon form, ``[I | P]`` where that exists.

    Parameters
    ----------
    code : LinearCode or str
        A linear code, or its name.

    Returns
    -------
    LinearCode
        It keeps the scrambling of ``code``.

    Examples
    --------
    >>> generator(systematic("rm:2"))
    ['1001', '0101', '0011']
    """
    code = require_linear(as_code(code), "systematic form")
    rows = list(gf2.echelon(code.rows).values())
    name = f"{code.name} (systematic)"
    return LinearCode(gf2.transpose(rows, code.n), code.k, code.scramble, name)


def dual(code: Code | str) -> LinearCode:
    """The words orthogonal to ``code``. For ``[I | P]`` its generator is ``[Pᵀ | I]``.

    Parameters
    ----------
    code : LinearCode or str
        A linear code, or its name, with ``n - k`` from 1 to 1,024.

    Returns
    -------
    LinearCode
        An (n, n - k) code, not scrambled.

    Examples
    --------
    >>> generator(dual("parity:4"))
    ['1111']
    """
    return dual_of(as_code(code))


def parity_check(code: Code | str) -> list[str]:
    """A parity-check matrix: the dual's generator. A code with no redundancy has no rows.

    Parameters
    ----------
    code : LinearCode or str
        A linear code, or its name.

    Returns
    -------
    list of str
        ``n - k`` rows of ``n`` characters 0 and 1.
    """
    code = require_linear(as_code(code), "parity-check matrix")
    return generator(dual(code)) if code.k < code.n else []


def from_parity_check(rows: Iterable[str | Sequence[int]], *, name: str = "custom") -> LinearCode:
    """The code of the words that pass every check, in systematic form. Rows may be dependent.

    Parameters
    ----------
    rows : iterable of str, or of sequences of int
        The parity-check matrix, of 0 and 1.
    name : str
        What messages and exports call the code.

    Returns
    -------
    LinearCode
        Its ``k`` is the length less the rank of ``rows``.

    Examples
    --------
    >>> generator(from_parity_check(["110", "011"]))
    ['111']
    """
    checks, n = pack_rows(rows)
    require_dimension("the code of this parity-check matrix", n - gf2.Span(checks).rank)
    words = list(gf2.echelon(gf2.null_space(checks, n)).values())
    return LinearCode(gf2.transpose(words, n), len(words), name=name)
