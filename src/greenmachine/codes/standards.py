"""The block codes of LTE, 5G, UMTS, DVB-S2 and HQC, as data. docs/standards.md maps their bits."""

import warnings
from dataclasses import replace

from greenmachine.codes import gf2
from greenmachine.codes.code import MAX_LENGTH, LinearCode
from greenmachine.codes.constructions import rm
from greenmachine.codes.errors import InputError, require_range

# 3GPP TS 36.212 Table 5.2.2.6.4-1 and TS 38.212 Table 5.3.3.3-1; a row here is a column there.
_NR_ROWS = (
    "11111111111111111111111111111111",
    "11001100100101011010010111010010",
    "01011010011100001000100110111110",
    "00111001110011000110010010110110",
    "00000111110000111110001110001110",
    "00000000001111111111000001111110",
    "00100110011100011011100011001110",
    "00001101101011110010001011010110",
    "00110111000110000100001110111110",
    "01100010111011011000010110110010",
    "11111111111111110000111101000010",
)

# 3GPP TS 36.212 Table 5.2.3.3-1: the first 20 bits of the rows above, and two more rows.
_PUCCH_ROWS = (
    *(row[:20] for row in _NR_ROWS),
    "11111111111111001100",
    "00111111111111111100",
)

# 3GPP TS 25.212 clause 4.3.3, Table 8.
_TFCI_ROWS = (
    "10101010101010110101010101010100",
    "01100110011001101100110011001100",
    "00011110000111100011110000111100",
    "00000001111111100000001111111100",
    "00000000000000011111111111111101",
    "11111111111111111111111111111111",
    "01010000110001111100000111011101",
    "00000011100110111011011100011100",
    "00010101111100100110110010101100",
    "00111000011011101011110101000100",
)

# ETSI EN 302 307-1 clause 5.5.2.4, in the order in which it is sent.
_PLS_SCRAMBLE = "0111000110011101100000111100100101010011010000100010110111111010"

_HQC_COPIES = {128: 3, 192: 5, 256: 5}


def _rate_match(family: str, rows: tuple[str, ...], k: int, e: int) -> LinearCode:
    """The first ``k`` rows, cut or repeated to ``e`` bits."""
    require_range(f"K of {family}", k, 1, len(rows))
    require_range(f"E of {family}", e, 1, MAX_LENGTH)
    mother = LinearCode.from_generator(rows[:k]).projectors
    span = gf2.Span()
    shortest = max(i + 1 for i, projector in enumerate(mother) if span.add(projector))
    if e < shortest:
        raise InputError(
            f"cut to {e} bits, {family}:{k} gives different messages the same codeword; "
            f"the shortest length that works is {shortest}"
        )
    name = f"{family}:{k}" if e == len(mother) else f"{family}:{k}:{e}"
    return LinearCode(tuple(mother[i % len(mother)] for i in range(e)), k, name=name)


def nr(k: int, e: int = 32) -> LinearCode:
    """The (32, K) block code of LTE and 5G, rate-matched to ``e`` bits."""
    code = _rate_match("nr", _NR_ROWS, k, e)
    if k < 3:
        warnings.warn(
            f"{code.name} is LTE's code; 5G uses other codes for K = 1 and K = 2", stacklevel=2
        )
    return code


def lte_pucch(a: int) -> LinearCode:
    """The (20, A) code of LTE's PUCCH format 2, without the cell's scrambling."""
    require_range("A of lte-pucch", a, 1, len(_PUCCH_ROWS))
    return LinearCode.from_generator(_PUCCH_ROWS[:a], name=f"lte-pucch:{a}")


def tfci(k: int = 10, e: int = 32) -> LinearCode:
    """The (32, 10) code of the UMTS transport format indicator, rate-matched to ``e`` bits."""
    return _rate_match("tfci", _TFCI_ROWS, k, e)


def dvbs2_pls() -> LinearCode:
    """The scrambled (64, 7) code of DVB-S2's physical layer signalling."""
    # Message bit 0 follows position bit 0, bit 1 inverts, and bits 2 to 6 follow bits 5 to 1.
    rows = [[i >> bit & 1 for i in range(64)] for bit in (0, 5, 4, 3, 2, 1)]
    rows.insert(1, [1] * 64)
    return LinearCode.from_generator(rows, scramble=int(_PLS_SCRAMBLE[::-1], 2), name="dvbs2-pls")


def hqc(level: int) -> LinearCode:
    """HQC's inner code at security level 128, 192 or 256: whole copies of RM(1, 7)."""
    if level not in _HQC_COPIES:
        raise InputError(f"HQC's levels are 128, 192 and 256, not {level!r}")
    inner = rm(7)
    return replace(inner, projectors=inner.projectors * _HQC_COPIES[level], name=f"hqc-{level}")
