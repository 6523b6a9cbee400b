"""Second-order Reed-Muller codes, and the permutations under which their decoder tries a word."""

from functools import cache
from itertools import combinations
from math import prod

from greenmachine.codes import constructions, gf2
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.errors import InputError

DEFAULT_ATTEMPTS = {4: 2, 5: 4, 6: 8, 7: 16, 8: 64}
"""For each M that is offered, the attempts that come close to maximum likelihood."""

MAX_ATTEMPTS = 256

PARITY_VARIABLES = 3
"""RM(2, 3) is the parity code of 8 bits. There the decoder stops splitting."""


_PRIMITIVE_POLYNOMIALS = {3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x83}
OFFERED = "rm:2:M for M = 4 to 8"


def monomials(m: int) -> list[int]:
    """For each message bit of RM(2, m), the variables that its row multiplies, as a mask."""
    variables = [1 << j for j in range(m)]
    return [*variables, 0, *(a | b for a, b in combinations(variables, 2))]


@cache
def reed_muller(r: int, m: int) -> LinearCode:
    """RM(r, m), for ``r`` of 1 or 2. Variable ``j`` is bit ``j`` of a position.

    Message bits 0 to m are those of ``rm(m)``: the variables, and then the all-ones word. The
    products x0 x1, x0 x2, ..., x1 x2, ... follow.
    """
    if r == 1:
        return constructions.rm(m)
    if r != 2 or m not in DEFAULT_ATTEMPTS:
        raise InputError(
            f"rm:{r}:{m} is not offered; the Reed-Muller codes are rm:1:M for M = 1 to 16, "
            f"and {OFFERED}"
        )
    rows = [[int(x & mask == mask) for x in range(1 << m)] for mask in monomials(m)]
    return LinearCode.from_generator(rows, name=f"rm:2:{m}")


def variables_of(code: Code) -> int | None:
    """M, if ``code`` is ``rm:2:M`` under any name."""
    m = code.n.bit_length() - 1
    return m if m in DEFAULT_ATTEMPTS and code == reed_muller(2, m) else None


def second_order_advice(code: Code) -> str:
    """For the refusal of a code that is too large: the name of its words, if they are RM(2, M)."""
    m = code.n.bit_length() - 1
    if not isinstance(code, LinearCode) or m not in DEFAULT_ATTEMPTS or code.scramble:
        return ""
    known, span = reed_muller(2, m), gf2.Span()
    if code == known or (code.n, code.k) != (known.n, known.k):
        return ""
    if sum(bool(span.add(row)) for row in (*known.rows, *code.rows)) > code.k:
        return ""
    return f"; its words are those of {known.name}, which has a decoder, and its own message bits"


@cache
def offsets(variables: int) -> tuple[int, ...]:
    """For each attempt, how it pairs the positions of a word of so many ``variables``.

    Position ``2x`` goes with ``2(x ^ offset) + 1``. That permutation is linear, so it keeps the
    code. The offsets are 0 and then the powers of a primitive element, which repeat as late as can
    be, and at different times for each length.
    """
    bits = variables - 1
    powers = [1]
    while len(powers) < MAX_ATTEMPTS - 1:
        doubled = powers[-1] << 1
        powers.append(doubled ^ _PRIMITIVE_POLYNOMIALS[bits] * (doubled >> bits))
    return 0, *powers


def weights(m: int) -> dict[int, int]:
    """The weight distribution of RM(2, m), by Sloane and Berlekamp's count of quadratic forms."""
    half, counts = 1 << m - 1, {}
    for h in range(m // 2 + 1):  # A form of rank 2h.
        spaces = prod((1 << m - i) - 1 for i in range(2 * h))
        count = (spaces << h * (h + 1)) // prod(4**i - 1 for i in range(1, h + 1))
        counts[half - (half >> h)] = counts[half + (half >> h)] = count
    return counts | {half: (1 << len(monomials(m))) - sum(counts.values())}
