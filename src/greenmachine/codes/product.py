"""Products of two extended Hamming codes, and what their decoder expects of its samples."""

from functools import cache, cached_property
from math import comb

from greenmachine.codes import gf2
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.constructions import extended_hamming
from greenmachine.codes.errors import InputError
from greenmachine.codes.samples import sample_bits

ORDERS = range(4, 8)
"""A line has 2^order bits."""

OFFERED = f"extended-hamming:{ORDERS[0]} to extended-hamming:{ORDERS[-1]}"

RATIO_BITS = 5
"""The width in which the decoder keeps a sample. One step of it doubles the odds."""

HARD_RATIO = 5
"""What a hard bit counts for, in those steps."""


class ProductCode(LinearCode):
    """A frame whose rows are words of ``row_code``, and whose columns are words of ``column_code``.

    It is sent row by row, and the message fills the first columns of the first rows in that order.
    The generator is the Kronecker product of the columns' generator with the rows'. It has up to
    236 million entries, so it is worked out only where it is asked for.
    """

    row_code: LinearCode
    column_code: LinearCode

    def __init__(self, row_code: Code, column_code: Code | None = None) -> None:
        rows, columns = require_line(row_code), require_line(column_code or row_code)
        name = f"product:{rows.name}" + f"+{columns.name}" * (rows != columns)
        vars(self).update(row_code=rows, column_code=columns, k=rows.k * columns.k, name=name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ProductCode) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def n(self) -> int:
        return self.row_code.n * self.column_code.n

    @property
    def message_bytes(self) -> int:
        return -(-self.k // 8)

    @property
    def distance(self) -> int:
        """The least distance between two words: that of a row times that of a column."""
        return 4 * 4

    @property
    def nearest_words(self) -> int:
        """How many words lie at that distance. Each is a lightest row times a lightest column."""
        # Any three positions of a line lie in just one of its words of weight 4.
        return comb(self.row_code.n, 3) // 4 * (comb(self.column_code.n, 3) // 4)

    @cached_property
    def projectors(self) -> tuple[int, ...]:  # type: ignore[override]
        return _kronecker(self.column_code.projectors, self.row_code.projectors, self.row_code.k)

    @cached_property
    def rows(self) -> tuple[int, ...]:
        return _kronecker(self.column_code.rows, self.row_code.rows, self.row_code.n)

    @cached_property
    def all_ones(self) -> int:
        return self.messages - 1

    def amplitude(self, soft_bits: int = RATIO_BITS) -> float:
        """The size that the decoder expects a noiseless sample of ``soft_bits`` to have.

        In the noise at which frames begin to fail, that makes a sample the logarithm of its odds.
        """
        steps = self.n.bit_length() - 4  # From 5 for the shortest lines to 11 for the longest.
        return steps * 2.0 ** (sample_bits(soft_bits) - RATIO_BITS)

    def dampings(self, iterations: int) -> list[int]:
        """For each iteration, how many eighths of an extrinsic ratio the next pass gets.

        Ratios that go round a loop grow too sure. Where there are iterations to spare, the first
        ones pass on less, so that fewer frames settle on a wrong codeword.
        """
        needed = self.n.bit_length() - 6  # From 3 for the shortest lines to 9 for the longest.
        return [4 if left > needed else 5 for left in range(iterations, 0, -1)]


def _kronecker(outer: tuple[int, ...], inner: tuple[int, ...], width: int) -> tuple[int, ...]:
    """Each of ``outer`` with each of ``inner``, which has ``width`` bits, in place of its ones."""
    spread = [sum(1 << j * width for j in range(o.bit_length()) if o >> j & 1) for o in outer]
    return tuple(places * vector for places in spread for vector in inner)


def require_line(code: Code) -> LinearCode:
    """``code`` under its own name, if it can be a product's rows or columns."""
    for order in ORDERS:
        if code.n == 1 << order and code == extended_hamming(order):
            return extended_hamming(order)
    raise InputError(f"{code.name} cannot be a product's rows or columns; those are {OFFERED}")


def require_product(code: Code) -> ProductCode:
    """``code``, if it is a product."""
    if not isinstance(code, ProductCode):
        raise InputError(
            f"{code.name} is no product code, such as product:extended-hamming:5; "
            "--method turbo and --iterations are for those"
        )
    return code


def line_of(code: Code) -> LinearCode:
    """A line's code, which the product of it with itself may stand for."""
    square = isinstance(code, ProductCode) and code.row_code == code.column_code
    return require_line(require_product(code).row_code if square else code)


@cache
def syndromes(line: LinearCode) -> tuple[int, ...]:
    """For each position, the syndrome of an error there, less the parity check that all share.

    These are the dual code's projectors, and each number below ``line.n`` occurs once: first the
    message's in rising order, then the powers of two, and then 0.
    """
    checks = line.projectors[line.k : -1]
    return (*gf2.transpose(checks, line.k), *(1 << j for j in range(len(checks))), 0)
