"""The dimensions of the on-chip error-rate tester, which its cores and its model both follow."""

from dataclasses import dataclass

from greenmachine.codes.errors import InputError
from greenmachine.codes.samples import sample_bits

GENERATORS = {
    16: (17, 23, 28, 31),
    24: (39, 47, 52, 61),
    48: (52, 74, 78, 89),
    96: (104, 116, 121, 127),
    384: (452, 462, 466, 521),
    768: (824, 876, 953, 1279),
}
"""The lags of a random generator, by the most bits that it gives a clock. Each new bit is the XOR
of the four that came so many bits before. The period is ``2^L − 1``, for the longest lag ``L``."""

MAX_MESSAGE_BITS = 256
"""The largest ``k``. A message passes in one beat."""
RUN_BITS = 20
"""A run has at most ``2^RUN_BITS`` words."""
FLIP_BITS = 24
"""A flip probability is a multiple of ``2^−FLIP_BITS``."""
CELL_BITS = 6
ENTRY_BITS = 16
TABLE_ENTRIES = 2 << CELL_BITS
"""The noise table has ``2^CELL_BITS`` entries of ``ENTRY_BITS`` for each of the two sent bits."""


def generator_lags(bits: int) -> tuple[int, ...]:
    """The lags of the smallest generator that gives ``bits`` a clock."""
    for most, lags in GENERATORS.items():
        if bits <= most:
            return lags
    raise InputError(f"a random generator gives at most {max(GENERATORS)} bits a clock, not {bits}")


@dataclass(frozen=True)
class TesterLayout:
    """The tester for messages of ``k`` bits, and ``lanes`` samples a clock.

    Its settings are one string of bits: the channel's own, then the seed, then the number of
    words less one, in ``RUN_BITS + 1`` bits. Each number comes least significant bit first.
    """

    __test__ = False  # Not for pytest, despite the name.

    k: int
    soft_bits: int | None
    lanes: int

    @property
    def level_bits(self) -> int:
        """The top bits of a sample, which carry the noise. Any below them are zero."""
        return min(sample_bits(self.soft_bits), CELL_BITS)

    @property
    def threshold_bits(self) -> int:
        return ENTRY_BITS - self.level_bits if self.soft_bits else FLIP_BITS

    @property
    def lane_bits(self) -> int:
        """The random bits that one sample takes."""
        return self.threshold_bits + (CELL_BITS if self.soft_bits else 0)

    @property
    def possible(self) -> bool:
        """Whether the messages are short enough, and one generator can feed all the lanes."""
        return self.k <= MAX_MESSAGE_BITS and self.lanes * self.lane_bits <= max(GENERATORS)

    @property
    def channel_bits(self) -> int:
        return TABLE_ENTRIES * ENTRY_BITS if self.soft_bits else FLIP_BITS

    @property
    def seed_bits(self) -> int:
        """Enough to reach every state of the generators, and to fill the last byte."""
        least = generator_lags(max(self.lanes * self.lane_bits, self.k))[-1]
        return least + -(least + RUN_BITS + 1) % 8

    @property
    def settings_bits(self) -> int:
        return self.channel_bits + self.seed_bits + RUN_BITS + 1
