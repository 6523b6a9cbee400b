"""What a code needs in order to be decoded from complex samples of unknown phase."""

from dataclasses import dataclass

from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.errors import InputError
from greenmachine.codes.samples import sample_bits


@dataclass(frozen=True, repr=False)
class RotatedCode(LinearCode):
    """A linear code whose symbol ``i`` is multiplied by j if bit ``i`` of ``rotated`` is set.

    That is how π/2-BPSK sends it. Only a decoder of complex samples sees the rotation.
    """

    rotated: int = 0


def rotations(code: Code) -> int:
    """The positions whose symbols are multiplied by j, as the bits of a number."""
    return code.rotated if isinstance(code, RotatedCode) else 0


def require_noncoherent(code: Code) -> LinearCode:
    """``code``, unless an unknown phase makes some of its words look alike."""
    cures = "add pilots, which are projectors of 0, or use hadamard:M"
    if not isinstance(code, LinearCode):
        raise InputError(f"--iq takes a linear code, and {code.name} is none; use hadamard:M")
    if code.all_ones:
        raise InputError(
            f"{code.name} holds the all-ones word, so with unknown phase (--iq) a word cannot be "
            f"told from its complement; {cures}"
        )
    return code


def require_complex_samples(soft_bits: int | None) -> int:
    """The width of I and of Q, which cannot be hard bits."""
    if soft_bits is None:
        raise InputError("--iq takes soft samples; give the bits of I and of Q with --soft-bits W")
    return sample_bits(soft_bits)


def energy_bits(n: int, soft_bits: int) -> int:
    """The width of a two's complement score I² + Q² of ``n`` samples."""
    return (2 * (n << sample_bits(soft_bits) - 1) ** 2).bit_length() + 1
