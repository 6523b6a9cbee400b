"""Paley's Hadamard matrices over prime fields, and the non-linear codes made of their rows."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt

from greenmachine.codes.code import Code
from greenmachine.codes.errors import InputError, require_range

MAX_ORDER = 1024


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % divisor for divisor in range(2, isqrt(number) + 1))


def _constructions(order: int) -> list[int]:
    """The first construction needs a prime 3 mod 4, and the second a prime 1 mod 4."""
    usable = {
        1: order % 4 == 0 and _is_prime(order - 1),
        2: order % 8 == 4 and _is_prime(order // 2 - 1),
    }
    return [construction for construction, works in usable.items() if works]


def _choose(order: int, construction: int | None) -> int:
    require_range("the order of a Paley matrix", order, 1, MAX_ORDER)
    if construction is not None:
        require_range("the Paley construction", construction, 1, 2)
    wanted = {1, 2} if construction is None else {construction}
    if usable := wanted.intersection(_constructions(order)):
        return min(usable)
    orders = [size for size in range(4, MAX_ORDER + 1, 4) if wanted & set(_constructions(size))]
    nearest = [size for size in orders if size < order][-1:]
    nearest += [size for size in orders if size > order][:1]
    which = "Paley's constructions give" if construction is None else "this construction gives"
    raise InputError(
        f"over prime fields, {which} no matrix of order {order}; "
        f"the nearest that {'work are' if nearest[1:] else 'works is'} "
        + " and ".join(map(str, nearest))
    )


def _conference(q: int) -> list[list[int]]:
    """The quadratic character of ``j - i``, with a border that makes the rows orthogonal."""
    squares = {x * x % q for x in range(1, q)}
    character = [0] + [1 if x in squares else -1 for x in range(1, q)]
    border = character[-1]
    return [[0] + [1] * q] + [[border, *character[q - i :], *character[: q - i]] for i in range(q)]


def paley_rows(order: int, construction: int | None = None) -> list[list[int]]:
    """A normalized Paley matrix of +1 and -1; by the first construction, where both exist."""
    if _choose(order, construction) == 1:
        rows = [[entry or 1 for entry in row] for row in _conference(order - 1)]
    else:
        blocks = {0: ((1, -1), (-1, -1)), 1: ((1, 1), (1, -1)), -1: ((-1, -1), (-1, 1))}
        rows = [
            [sign for entry in row for sign in blocks[entry][half]]
            for row in _conference(order // 2 - 1)
            for half in (0, 1)
        ]
    top = rows[0]
    return [
        [entry * above * row[0] * top[0] for entry, above in zip(row, top, strict=True)]
        for row in rows
    ]


@dataclass(frozen=True)
class PaleyCode(Code):
    """The (N, 2N, N/2) code of a normalized Paley matrix of order N, with -1 as bit 1.

    Message ``i`` is row ``i``, and ``i + N`` its complement. ``k`` is the width of a message,
    so not every number of ``k`` bits is one.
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

    @property
    def messages(self) -> int:
        return 2 * self.order

    @cached_property
    def _words(self) -> tuple[int, ...]:
        rows = paley_rows(self.order)
        words = [sum(1 << i for i, entry in enumerate(row) if entry < 0) for row in rows]
        return (*words, *(word ^ (1 << self.n) - 1 for word in words))

    def codeword(self, message: int) -> int:
        require_range("a message", message, 0, self.messages - 1)
        return self._words[message]

    def tie_rank(self, message: int) -> tuple[int, int]:
        return message % self.order, message
