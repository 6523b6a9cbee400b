"""HQC's whole code: a shortened Reed-Solomon code over GF(256), around the inner code."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

from greenmachine.codes import gf2, standards
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.errors import InputError, require_power_of_two

_COPY_BITS = 128  # A symbol is sent as whole copies of this many bits.

# The symbols of a word and the bytes of a message, by level, in both revisions.
_OUTER_CODES = {1: (46, 16), 3: (56, 24), 5: (90, 32)}


@dataclass(frozen=True)
class Gf256:
    """The bytes modulo ``polynomial``. The element ``primitive``, alpha, has order 255."""

    polynomial: int
    primitive: int

    def __str__(self) -> str:
        return f"GF(256) modulo 0x{self.polynomial:X}, alpha = {self.primitive}"

    def times(self, a: int, b: int) -> int:
        product = 0
        for bit in range(7, -1, -1):
            product = product << 1 ^ self.polynomial * (product >> 7) ^ a * (b >> bit & 1)
        return product

    def alpha(self, exponent: int) -> int:
        """A power of alpha, which may be a negative one."""
        return self._powers[exponent % 255]

    @cached_property
    def _powers(self) -> list[int]:
        powers = [1]
        while len(powers) < 255:
            powers.append(self.times(powers[-1], self.primitive))
        return powers


@dataclass(frozen=True)
class Revision:
    """All in which HQC's revisions differ: the field, and the order of the inner code's bits."""

    name: str
    suffix: str
    gf: Gf256
    inner: Callable[[int], LinearCode]

    def __str__(self) -> str:
        return f"HQC {self.name}: {self.gf}"


REVISION_2025 = Revision("2025-08-22", ":full", Gf256(0x11D, 2), standards.hqc)
REVISION_5_1 = Revision("5.1", ":full:5.1", Gf256(0x11B, 3), standards.hqc_msb)


@dataclass(frozen=True, repr=False, kw_only=True)
class HqcCode(LinearCode):
    """A concatenated code: each symbol of a Reed-Solomon word is sent as a word of ``inner``.

    Symbol ``j`` is the coefficient of x^j, and is sent ``j``-th. The parity comes first, and then
    the message, whose byte ``j`` is its bits ``8j`` to ``8j + 7``.

    Attributes
    ----------
    level : int
        1, 3 or 5.
    revision : Revision
        Which of HQC's revisions it follows.
    inner : LinearCode
        The code of one symbol.
    generator : tuple of int
        The Reed-Solomon code's generator polynomial, from x^0. Its roots are alpha^1 upwards.
    """

    level: int = field(compare=False)
    revision: Revision = field(compare=False)
    inner: LinearCode = field(compare=False)
    generator: tuple[int, ...] = field(compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scramble != sum(self.inner.scramble << at for at in range(0, self.n, self.inner.n)):
            raise InputError(f"{self.name} can only be scrambled as its inner code is")

    def inverted(self) -> LinearCode:
        scramble = self.scramble ^ (1 << self.n) - 1
        return replace(self, scramble=scramble, inner=self.inner.inverted())

    @property
    def gf(self) -> Gf256:
        return self.revision.gf

    @property
    def other_revision(self) -> "HqcCode":
        other = REVISION_5_1 if self.revision == REVISION_2025 else REVISION_2025
        return hqc_full(self.level, other)

    @property
    def symbols(self) -> int:
        return self.n // self.inner.n

    @property
    def message_bytes(self) -> int:
        return self.k // 8

    @property
    def parity_symbols(self) -> int:
        return self.symbols - self.message_bytes

    @property
    def corrects_symbols(self) -> int:
        return self.parity_symbols // 2

    @property
    def distance(self) -> int:
        """The least distance between two words, exactly.

        Every inner word but 0 and its complement has weight n / 2, and some multiple of a lightest
        Reed-Solomon word avoids the complement.
        """
        return (self.parity_symbols + 1) * self.inner.n // 2


@cache
def hqc_full(level: int, revision: Revision = REVISION_2025) -> HqcCode:
    """HQC's concatenated code at level 1, 3 or 5."""
    if level not in _OUTER_CODES:
        raise InputError(f"HQC's levels are 1, 3 and 5, not {level!r}")
    (symbols, message_bytes), inner = _OUTER_CODES[level], revision.inner(level)
    gf, generator = revision.gf, [1]
    for root in map(gf.alpha, range(1, symbols - message_bytes + 1)):
        generator = [
            a ^ gf.times(b, root) for a, b in zip([0, *generator], [*generator, 0], strict=True)
        ]
    # Entry 8j + b says which message bits add up to bit b of symbol j.
    sums = gf2.transpose(_outer_rows(gf, generator, message_bytes), 8 * symbols)
    projectors: list[int] = []
    for at in range(0, 8 * symbols, 8):
        spread = {p: gf2.combine(sums[at : at + 8], p) for p in set(inner.projectors)}
        projectors += [spread[p] for p in inner.projectors]
    return HqcCode(
        tuple(projectors),
        8 * message_bytes,
        name=f"hqc-{level}{revision.suffix}",
        level=level,
        revision=revision,
        inner=inner,
        generator=tuple(generator),
    )


def _outer_rows(gf: Gf256, generator: list[int], message_bytes: int) -> list[int]:
    """The Reed-Solomon word of each message bit, with symbol ``j`` in byte ``j``."""
    rows, low = [], generator[:-1]
    parity = low  # Of message byte j alone: x^(len(low) + j) modulo the generator.
    for j in range(message_bytes):
        word = [*parity, *[0] * j, 1]
        rows += [int.from_bytes([gf.times(s, 1 << b) for s in word], "little") for b in range(8)]
        parity = [a ^ gf.times(g, parity[-1]) for a, g in zip([0, *parity], low, strict=False)]
    return rows


def require_hqc(code: Code) -> HqcCode:
    """``code``, if it is one of HQC's whole codes."""
    if not isinstance(code, HqcCode):
        raise InputError(
            f"{code.name} is none of hqc-1:full, hqc-3:full and hqc-5:full, with or without :5.1"
        )
    return code


def is_hqc(code: Code) -> bool:
    """Whether ``code`` is one of HQC's, whole or inner, under any name or scrambling."""
    if isinstance(code, HqcCode):
        return True
    if not isinstance(code, LinearCode) or code.k != 8:
        return False
    inner = (one.inner(level) for one in (REVISION_2025, REVISION_5_1) for level in _OUTER_CODES)
    return any(code.projectors == one.projectors for one in inner)


def require_hqc_lanes(code: HqcCode, lanes: int) -> int:
    """``lanes``, if every symbol starts on a new beat."""
    return require_power_of_two(f"lanes for {code.name}", lanes, 1, _COPY_BITS)
