"""The block codes of LTE, 5G, UMTS, DVB-S2, M17 and HQC, as data. docs/standards.md maps them."""

import warnings
from dataclasses import replace

from greenmachine.codes import gf2
from greenmachine.codes.code import MAX_LENGTH, LinearCode
from greenmachine.codes.constructions import rm
from greenmachine.codes.errors import InputError, require_range
from greenmachine.codes.noncoherent import RotatedCode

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

# Clause 5.5.2.1: the start of frame.
_SOF = "01100011010010111010000010"

# ETSI EN 302 307-2 clause 5.5.2.4: the row that S2X adds, with each bit sent twice.
_S2X_ROW = "1100001100000000110011001111000000001100111100111111001111110011"

# x^11 + x^10 + x^6 + x^5 + x^4 + x^2 + 1, as M17, P25 and DMR have it.
_GOLAY_POLYNOMIAL = 0xC75

# By the number in a parameter set's name: its security category, or earlier its bits of security.
_HQC_COPIES = {1: 3, 3: 5, 5: 5, 128: 3, 192: 5, 256: 5}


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


def dvbs2x_pls() -> LinearCode:
    """The scrambled (64, 8) code of DVB-S2X: ``dvbs2_pls`` and one more row, for message bit 7."""
    s2 = dvbs2_pls()
    rows = [*(gf2.to_text(row, s2.n) for row in s2.rows), _S2X_ROW]
    return LinearCode.from_generator(rows, scramble=s2.scramble, name="dvbs2x-pls")


def dvbs2_header() -> RotatedCode:
    """DVB-S2's whole header of 90 symbols in π/2-BPSK. The start of frame is 26 pilots."""
    pls, pilots = dvbs2_pls(), len(_SOF)
    return RotatedCode(
        (0,) * pilots + pls.projectors,
        pls.k,
        scramble=pls.scramble << pilots | int(_SOF[::-1], 2),
        name="dvbs2-header",
        rotated=sum(1 << i for i in range(1, pilots + pls.n, 2)),
    )


def golay23() -> LinearCode:
    """The (23, 12) Golay code: the message, top bit first, then 11 check bits."""
    rows, remainder = [], 1 << 10
    for j in range(12):  # Row j is x^(j + 11), plus its remainder by the polynomial.
        remainder = remainder << 1 ^ _GOLAY_POLYNOMIAL * (remainder >> 10)
        rows.append(f"{1 << j + 11 | remainder:023b}")
    return LinearCode.from_generator(rows, name="golay23")


def golay24() -> LinearCode:
    """The extended (24, 12) Golay code: a word of ``golay23``, then the sum of its bits."""
    inner = golay23()
    overall = gf2.combine(inner.projectors, (1 << inner.n) - 1)
    return LinearCode((*inner.projectors, overall), inner.k, name="golay24")


def hqc(level: int) -> LinearCode:
    """HQC's inner code at level 1, 3 or 5 (once 128, 192 and 256): whole copies of RM(1, 7)."""
    if level not in _HQC_COPIES:
        raise InputError(f"HQC's levels are 1, 3 and 5, or 128, 192 and 256, not {level!r}")
    inner = rm(7)
    return replace(inner, projectors=inner.projectors * _HQC_COPIES[level], name=f"hqc-{level}")


def hqc_msb(level: int) -> LinearCode:
    """HQC's inner code with the bits of each byte of a word reversed."""
    code = hqc(level)
    columns = tuple(code.projectors[i ^ 7] for i in range(code.n))
    return replace(code, projectors=columns, name=f"{code.name}:msb")
