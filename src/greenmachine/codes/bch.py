"""Binary BCH codes, and POCSAG's codeword, which is one of them with a parity bit."""

from dataclasses import replace

from greenmachine.codes import gf2
from greenmachine.codes.code import MAX_LENGTH, Code, LinearCode, require_linear
from greenmachine.codes.errors import InputError, require_range

PRIMITIVE = {2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409}
"""The usual primitive polynomial of each degree. Bit ``i`` is the coefficient of x^i."""


def _product(a: int, b: int) -> int:
    return gf2.combine([a << j for j in range(b.bit_length())], b)


def _remainder(a: int, b: int) -> int:
    while a.bit_length() >= b.bit_length():
        a ^= b << a.bit_length() - b.bit_length()
    return a


def _generators(m: int) -> dict[int, int]:
    """By ``k``, the least polynomials that have the first 2, 4, 6, ... powers of x as roots."""
    n, powers = (1 << m) - 1, [1]
    while len(powers) < n:
        powers.append(_remainder(powers[-1] << 1, PRIMITIVE[m]))
    generator, found = 1, {}
    for root in range(1, n):
        if root == min((root << j) % n for j in range(m)):  # Its conjugates have not been met.
            # The minimal polynomial is the first dependence among the root's powers.
            span, degree = gf2.Span(), 0
            while (lower := span.solve(powers[root * degree % n])) is None:
                span.add(powers[root * degree % n])
                degree += 1
            generator = _product(generator, 1 << degree | lower)
            found[n + 1 - generator.bit_length()] = generator
    return found


def bch(n: int, k: int) -> LinearCode:
    """The narrow-sense primitive BCH code: the message, top bit first, and then the checks.

    Message bit ``j`` is the coefficient of x^j in m(x). The word is x^(n-k) m(x) plus its remainder
    by the generator polynomial, sent from the highest power down.
    """
    lengths = {(1 << m) - 1: m for m in PRIMITIVE}
    if require_range("N of bch", n, min(lengths), max(lengths)) not in lengths:
        raise InputError(f"N of bch is one of {', '.join(map(str, lengths))}, not {n}")
    generators = _generators(lengths[n])
    if require_range("K of bch", k, 0, MAX_LENGTH) not in generators:
        offered = ", ".join(map(str, generators))
        raise InputError(f"no BCH code of length {n} has K = {k}; K can be {offered}")
    words = [1 << power | _remainder(1 << power, generators[k]) for power in range(n - k, n)]
    return LinearCode(gf2.transpose(words, n)[::-1], k, name=f"bch:{n}:{k}")


def extended(code: Code, times: int = 1) -> LinearCode:
    """Each word of ``code``, and then a bit that makes its parity even, as it is sent.

    The word is then even, so the bits of any further ``times`` are zeros.
    """
    code = require_linear(code, "extension")
    overall = gf2.combine(code.projectors, (1 << code.n) - 1), *[0] * (times - 1)
    scramble = code.scramble | gf2.parity(code.scramble) << code.n
    return LinearCode(code.projectors + overall, code.k, scramble, f"extended:{code.name}")


def pocsag() -> LinearCode:
    """The (32, 21) codeword of POCSAG pagers (ITU-R M.584): ``bch(31, 21)`` and even parity.

    The message is the top 21 bits of the 32, which are sent top bit first.
    """
    return replace(extended(bch(31, 21)), name="pocsag")
