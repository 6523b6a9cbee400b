"""What is known about a number before any sample arrives. Every width in a core comes from here."""

from collections.abc import Iterable
from dataclasses import dataclass

from greenmachine.codes.samples import sample_range


@dataclass(frozen=True)
class ValueRange:
    """A number from ``low`` to ``high``. Where its ``parity`` is known, that bit is not stored.

    A sum of hard bits, each +1 or -1, always has the parity of their count.
    """

    low: int
    high: int
    parity: int | None = None

    @classmethod
    def of_sample(cls, soft_bits: int | None) -> "ValueRange":
        return cls(-1, 1, 1) if soft_bits is None else cls(*sample_range(soft_bits))

    @classmethod
    def hull(cls, members: Iterable["ValueRange"]) -> "ValueRange":
        """The range of a number that may be any of ``members``."""
        lows, highs, parities = zip(*((b.low, b.high, b.parity) for b in set(members)), strict=True)
        return cls(min(lows), max(highs), parities[0] if len(set(parities)) == 1 else None)

    def __add__(self, other: "ValueRange") -> "ValueRange":
        parity = None if self.parity is None or other.parity is None else self.parity ^ other.parity
        return ValueRange(self.low + other.low, self.high + other.high, parity)

    def __neg__(self) -> "ValueRange":
        return ValueRange(-self.high, -self.low, self.parity)

    def __abs__(self) -> "ValueRange":
        return ValueRange(self.parity or 0, max(-self.low, self.high), self.parity)

    @property
    def whole(self) -> "ValueRange":
        """The same range, with every bit stored."""
        return ValueRange(self.low, self.high)

    @property
    def width(self) -> int:
        """The number of bits stored, with a sign bit if ``low`` is negative."""
        dropped = self.parity is not None
        low, high = self.low >> dropped, self.high >> dropped
        return high.bit_length() if low >= 0 else max(~low, high).bit_length() + 1


ZERO = ValueRange(0, 0, 0)
