"""Paley's Hadamard matrices, and the non-linear codes made of a Hadamard matrix's rows."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations, product
from math import isqrt, log

from greenmachine.codes.code import Code
from greenmachine.codes.errors import InputError, require_range

MAX_ORDER = 1024


def _prime_of(q: int) -> int | None:
    """The prime of which ``q`` is a power, if there is a field of ``q`` elements."""
    if q < 2:
        return None
    p = next((divisor for divisor in range(2, isqrt(q) + 1) if q % divisor == 0), q)
    return p if pow(p, q.bit_length(), q) == 0 else None


def _constructions(order: int) -> list[int]:
    """Those that work, a prime field's first. The first needs q = 3 mod 4, the second 1 mod 4."""
    sizes = {1: order - 1 if order % 4 == 0 else 0, 2: order // 2 - 1 if order % 8 == 4 else 0}
    usable = [construction for construction, q in sizes.items() if _prime_of(q)]
    return sorted(usable, key=lambda which: _prime_of(sizes[which]) != sizes[which])


def _choose(order: int, construction: int | None) -> int:
    order = require_range("the order of a Paley matrix", order, 1, MAX_ORDER)
    if construction is not None:
        require_range("the Paley construction", construction, 1, 2)
    wanted = {1, 2} if construction is None else {construction}
    if usable := [which for which in _constructions(order) if which in wanted]:
        return usable[0]
    orders = [size for size in range(4, MAX_ORDER + 1, 4) if wanted & set(_constructions(size))]
    nearest = [size for size in orders if size < order][-1:]
    nearest += [size for size in orders if size > order][:1]
    which = "Paley's constructions give" if construction is None else "this construction gives"
    raise InputError(
        f"{which} no matrix of order {order}; "
        f"the nearest that {'work are' if nearest[1:] else 'works is'} "
        + " and ".join(map(str, nearest))
    )


def _squares(p: int, degree: int) -> set[tuple[int, ...]]:
    """The nonzero squares of GF(p^degree), as coefficients with the highest first.

    They are the even powers of x, modulo the first polynomial for which x generates the field.
    """
    one = (0,) * (degree - 1) + (1,)
    for modulus in product(range(p), repeat=degree):
        powers = [one]
        while modulus[-1] and (len(powers) == 1 or powers[-1] != one):
            top, *rest = *powers[-1], 0
            powers.append(tuple((a + top * b) % p for a, b in zip(rest, modulus, strict=True)))
        if len(powers) == p**degree:
            break
    return set(powers[::2])


def _conference(q: int) -> list[list[int]]:
    """The quadratic character of ``j - i``, with a border that makes the rows orthogonal."""
    p = _prime_of(q) or q
    degree = round(log(q, p))
    squares = _squares(p, degree)
    character = [1 if x in squares else -1 for x in product(range(p), repeat=degree)]
    character[0] = 0
    # An element is numbered by its coefficients, base p. Subtracting rotates each digit.
    rows, size = [character], 1
    while size < q:
        blocks = [[row[at : at + size * p] for at in range(0, q, size * p)] for row in rows]
        rows = [
            list(chain.from_iterable(block[-cut:] + block[:-cut] for block in row))
            for cut in range(0, size * p, size)
            for row in blocks
        ]
        size *= p
    border = 1 if q % 4 == 1 else -1
    return [[0] + [1] * q] + [[border, *row] for row in rows]


def paley_rows(order: int, construction: int | None = None) -> list[list[int]]:
    """A normalized Paley matrix of +1 and -1."""
    if _choose(order, construction) == 1:
        rows = [[entry or 1 for entry in row] for row in _conference(int(order) - 1)]
    else:
        blocks = {0: ((1, -1), (-1, -1)), 1: ((1, 1), (1, -1)), -1: ((-1, -1), (-1, 1))}
        rows = [
            [sign for entry in row for sign in blocks[entry][half]]
            for row in _conference(int(order) // 2 - 1)
            for half in (0, 1)
        ]
    top = rows[0]
    return [
        [entry * above * row[0] * top[0] for entry, above in zip(row, top, strict=True)]
        for row in rows
    ]


class _RowsAndComplements(Code):
    """Message ``i`` is row ``i`` of a Hadamard matrix, and ``i + n`` its complement."""

    rows: tuple[int, ...]

    @property
    def messages(self) -> int:
        return 2 * self.n

    def codeword(self, message: int) -> int:
        inverted, row = divmod(require_range("a message", message, 0, self.messages - 1), self.n)
        return self.rows[row] ^ (inverted << self.n) - inverted

    def tie_rank(self, message: int) -> tuple[int, int]:
        return message % self.n, message


@dataclass(frozen=True, repr=False)
class PaleyCode(_RowsAndComplements):
    """The (N, 2N, N/2) code of a normalized Paley matrix of order N, with -1 as bit 1.

    Message ``i`` is row ``i``, and ``i + N`` its complement. ``k`` is the width of a message,
    so not every number of ``k`` bits is one.

    Parameters
    ----------
    order : int
        N, up to 1,024. N - 1 or N/2 - 1 must be a power of a prime.
    """

    order: int

    def __post_init__(self) -> None:
        _choose(self.order, None)
        object.__setattr__(self, "order", int(self.order))
        object.__setattr__(self, "name", f"paley:{self.order}")
        object.__setattr__(self, "k", (self.messages - 1).bit_length())

    @property
    def n(self) -> int:
        return self.order

    @cached_property
    def rows(self) -> tuple[int, ...]:  # type: ignore[override]
        """The matrix; bit ``i`` of a row is set where its entry ``i`` is -1."""
        rows = paley_rows(self.order)
        return tuple(sum(1 << i for i, entry in enumerate(row) if entry < 0) for row in rows)


@dataclass(frozen=True, repr=False)
class SignMatrixCode(_RowsAndComplements):
    """The code of any Hadamard matrix, numbered as ``PaleyCode`` is. A set bit is a -1."""

    rows: tuple[int, ...]
    name: str = field(default="custom", compare=False)

    def __post_init__(self) -> None:
        require_range("the order of a Hadamard matrix", self.n, 1, MAX_ORDER)
        for (i, a), (j, b) in combinations(enumerate(self.rows, 1), 2):
            if 2 * (a ^ b).bit_count() != self.n:
                raise InputError(
                    f"this is no Hadamard matrix: rows {i} and {j} differ in "
                    f"{(a ^ b).bit_count()} of {self.n} places, not in half"
                )
        object.__setattr__(self, "k", (self.messages - 1).bit_length())

    @property
    def n(self) -> int:
        return len(self.rows)
