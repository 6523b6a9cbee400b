"""What is known about a number before any sample arrives. Every width in a core comes from here."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from greenmachine.codes.samples import sample_range


@dataclass(frozen=True)
class ValueRange:
    """A number from ``low`` to ``high``. Where its ``parity`` is known, that bit is not stored.

    A sum of hard bits, each +1 or -1, always has the parity of their count.

    Bit ``j`` of ``low_masks`` or ``high_masks`` is clear if that end cannot be reached under mask
    ``j``. A sum of numbers that reach their ends under different masks falls short of it, and that
    saves a bit where the end is a power of two.
    """

    low: int
    high: int
    parity: int | None = None
    low_masks: int = field(default=-1, compare=False, repr=False)
    high_masks: int = field(default=-1, compare=False, repr=False)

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
        lows, highs = self.low_masks & other.low_masks, self.high_masks & other.high_masks
        low, high = self.low + other.low + (not lows), self.high + other.high - (not highs)
        return ValueRange(low, high, parity, lows or -1, highs or -1)

    def __neg__(self) -> "ValueRange":
        return ValueRange(-self.high, -self.low, self.parity, self.high_masks, self.low_masks)

    def __abs__(self) -> "ValueRange":
        high = max(-self.low, self.high)
        masks = self.low_masks * (-self.low == high) | self.high_masks * (self.high == high)
        return ValueRange(self.parity or 0, high, self.parity, high_masks=masks)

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
