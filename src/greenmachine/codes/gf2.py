"""Linear algebra over GF(2). A vector is an integer, and a matrix a sequence of them."""

from collections.abc import Iterable, Sequence


def parity(vector: int) -> int:
    return vector.bit_count() & 1


def transpose(vectors: Sequence[int], width: int) -> tuple[int, ...]:
    """Bit ``i`` of result ``j`` is bit ``j`` of ``vectors[i]``."""
    digits = "".join([format(vector, f"0{width}b") for vector in reversed(vectors)])
    step = len(digits) // max(len(vectors), 1)
    return tuple(int(digits[column::step], 2) for column in reversed(range(step)))


def combine(vectors: Sequence[int], selection: int) -> int:
    """The sum of the ``vectors`` whose bit is set in ``selection``."""
    total = 0
    for j, vector in enumerate(vectors):
        if selection >> j & 1:
            total ^= vector
    return total


def to_text(vector: int, width: int) -> str:
    """Character ``i`` is bit ``i``."""
    return format(vector, f"0{width}b")[::-1]


def echelon(vectors: Iterable[int]) -> dict[int, int]:
    """The reduced row echelon form, as pivot position -> row. Pivots are the lowest possible."""
    rows: dict[int, int] = {}
    for vector in vectors:
        for pivot, row in rows.items():
            if vector >> pivot & 1:
                vector ^= row
        if vector:
            lowest = vector & -vector
            rows = {pivot: row ^ vector if row & lowest else row for pivot, row in rows.items()}
            rows[lowest.bit_length() - 1] = vector
    return dict(sorted(rows.items()))


def null_space(vectors: Iterable[int], width: int) -> tuple[int, ...]:
    """A basis of all that is orthogonal to ``vectors``: the identity, outside their pivots."""
    rows = echelon(vectors)
    return tuple(
        1 << free | sum(1 << pivot for pivot, row in rows.items() if row >> free & 1)
        for free in range(width)
        if free not in rows
    )


class Span:
    """The space spanned by the vectors added so far, which are numbered from 0."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._pivots: dict[int, tuple[int, int]] = {}  # length -> (vector, its selection)
        self._added = 0
        for vector in vectors:
            self.add(vector)

    @property
    def rank(self) -> int:
        return len(self._pivots)

    def add(self, vector: int) -> bool:
        """Add ``vector``, and tell whether the space grew."""
        rest, selection = self._reduce(vector)
        if rest:
            self._pivots[rest.bit_length()] = rest, selection | 1 << self._added
        self._added += 1
        return bool(rest)

    def solve(self, vector: int) -> int | None:
        """The selection of added vectors that sums to ``vector``, if there is one."""
        rest, selection = self._reduce(vector)
        return None if rest else selection

    def _reduce(self, vector: int) -> tuple[int, int]:
        selection = 0
        while pivot := self._pivots.get(vector.bit_length()):
            vector ^= pivot[0]
            selection ^= pivot[1]
        return vector, selection
