"""What a decoder takes and gives: the range of a sample, and the width of a score."""

from greenmachine.codes.errors import require_range

MIN_SOFT_BITS = 2
MAX_SOFT_BITS = 12


def sample_bits(soft_bits: int | None) -> int:
    """The width of one sample on the wire. ``None`` stands for hard bits."""
    if soft_bits is None:
        return 1
    return require_range("soft bits", soft_bits, MIN_SOFT_BITS, MAX_SOFT_BITS)


def require_soft_bits(soft_bits: int | None) -> int | None:
    """``soft_bits`` as a Python integer, if it is a width that a decoder takes."""
    return None if soft_bits is None else sample_bits(soft_bits)


def sample_range(soft_bits: int | None) -> tuple[int, int]:
    """The lowest and the highest value of a sample: a hard bit is 0 or 1."""
    half = 1 << sample_bits(soft_bits) - 1
    return (0, 1) if soft_bits is None else (-half, half - 1)


def score_bits(n: int, soft_bits: int | None) -> int:
    """The width of a two's complement score of ``n`` samples."""
    return (n << sample_bits(soft_bits) - 1).bit_length() + 1
