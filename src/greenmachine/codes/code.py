"""The description of a code, from which both the model and the hardware are made."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import index

from greenmachine.codes import gf2
from greenmachine.codes.errors import InputError, require_range

MAX_LENGTH = 65536
"""The longest code, in bits."""

MAX_DIMENSION = 1024
"""The largest ``k`` of a linear code. Decoders have far lower limits of their own."""


def pack_rows(rows: Iterable[str | Sequence[int]]) -> tuple[list[int], int]:
    """A matrix of 0 and 1 as one integer a row, column 0 in bit 0, and the number of columns."""
    vectors: list[int] = []
    n = 0
    for j, row in enumerate(rows):
        n = n or len(row)
        require_range("the length of a code", n, 1, MAX_LENGTH)
        require_range("the number of rows", j + 1, 1, MAX_DIMENSION)
        if len(row) != n:
            raise InputError(f"row {j} has {len(row)} bits, but row 0 has {n}")
        for bit in row:
            if bit not in (0, 1, "0", "1"):
                raise InputError(f"row {j} holds {bit!r}, which is neither 0 nor 1")
        vectors.append(int("".join("01"[int(bit)] for bit in row)[::-1], 2))
    if not vectors:
        raise InputError("the matrix has no rows")
    return vectors, n


class Code(ABC):
    """A binary block code of length ``n``, whose messages are numbers of ``k`` bits.

    Subclass it for a non-linear code. Hardware decodes one whose upper half of messages inverts
    the words of the lower half, with a bank of correlators.

    Attributes
    ----------
    name : str
        What reports and errors call it.
    k : int
        The bits of a message.
    """

    name: str
    k: int

    def __repr__(self) -> str:
        name = self.name if len(self.name) <= 60 else self.name[:60] + "..."
        return f"<{type(self).__name__} {name}: n={self.n}, k={self.k}>"

    @property
    @abstractmethod
    def n(self) -> int:
        """The number of bits in a word."""

    @property
    @abstractmethod
    def messages(self) -> int:
        """The number of messages. They are numbered from 0."""

    @abstractmethod
    def codeword(self, message: int) -> int:
        """The word for ``message``; bit ``i`` is sent ``i``-th."""

    @abstractmethod
    def tie_rank(self, message: int) -> tuple[int, int]:
        """Of messages that score the same, the one with the lowest rank wins.

        Hardware ranks a message with its complement, the lower of the two first. A decoder refuses
        a code that ranks them in another order.
        """


@dataclass(frozen=True, repr=False)
class LinearCode(Code):
    """Bit ``i`` of a word is ``parity(message & projectors[i])``, XOR bit ``i`` of ``scramble``.

    The projectors are the columns of the generator matrix. They may repeat and come in any order,
    but must span all ``k`` bits, so that different messages give different words.

    Parameters
    ----------
    projectors : sequence of int
        A number of ``k`` bits for each of up to 65,536 positions.
    k : int
        The bits of a message, up to 1,024.
    scramble : int
        Bit ``i`` inverts position ``i`` of every word.
    name : str
        What reports and errors call it. Codes that differ only in name are equal.

    Examples
    --------
    >>> LinearCode((1, 2, 3), k=2).codeword(0b01) == 0b101
    True
    """

    projectors: tuple[int, ...]
    k: int
    scramble: int = 0
    name: str = field(default="custom", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "projectors", tuple(map(index, self.projectors)))
        require_range("the length of a code", self.n, 1, MAX_LENGTH)
        object.__setattr__(self, "k", require_range("k", self.k, 1, MAX_DIMENSION))
        object.__setattr__(self, "scramble", index(self.scramble))
        for position, projector in enumerate(self.projectors):
            if projector < 0 or projector >> self.k:
                raise InputError(
                    f"projector {projector} at position {position} is no number of {self.k} bits"
                )
        if self.scramble < 0 or self.scramble >> self.n:
            raise InputError(f"the scrambling sequence does not fit the code's {self.n} bits")
        span = gf2.Span()
        for j, row in enumerate(self.rows):
            if not span.add(row):
                raise InputError(
                    f"the generator's rows are dependent: messages {1 << j} and "
                    f"{span.solve(row)} give the same codeword"
                )

    @classmethod
    def from_generator(
        cls, rows: Iterable[str | Sequence[int]], *, scramble: int = 0, name: str = "custom"
    ) -> "LinearCode":
        """A code from rows of 0 and 1, as text or numbers. Row ``j`` is for message bit ``j``."""
        vectors, n = pack_rows(rows)
        return cls(gf2.transpose(vectors, n), len(vectors), scramble, name)

    @property
    def n(self) -> int:
        return len(self.projectors)

    @property
    def messages(self) -> int:
        return 1 << self.k

    @cached_property
    def rows(self) -> tuple[int, ...]:
        """The generator's rows; bit ``i`` of each is position ``i``."""
        return gf2.transpose(self.projectors, self.k)

    @cached_property
    def all_ones(self) -> int:
        """The message whose word, before scrambling, is all ones; 0 if there is none."""
        return gf2.Span(self.rows).solve((1 << self.n) - 1) or 0

    def codeword(self, message: int) -> int:
        require_range("a message", message, 0, self.messages - 1)
        return gf2.combine(self.rows, int(message)) ^ self.scramble

    def tie_rank(self, message: int) -> tuple[int, int]:
        return min(message, message ^ self.all_ones), message

    def inverted(self) -> "LinearCode":
        """The code in which every bit of every word is inverted."""
        return replace(self, scramble=self.scramble ^ (1 << self.n) - 1)


def require_linear(code: Code, lacks: str) -> LinearCode:
    """``code`` itself, or the refusal that a non-linear code has no ``lacks``."""
    if not isinstance(code, LinearCode):
        raise InputError(f"{code.name} is not linear, so it has no {lacks}")
    return code


def require_dimension(what: str, k: int) -> None:
    if k == 0:
        raise InputError(f"{what} holds the zero word alone, and so carries no message")
    if k > MAX_DIMENSION:
        raise InputError(f"{what} has k = {k}; the limit is {MAX_DIMENSION}")
