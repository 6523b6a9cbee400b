"""The frames of DVB-S2 and S2X, by their 8-bit PLS numbers: header, length and MODCOD.

ETSI EN 302 307-1 and EN 302 307-2, clause 5.5. A number's lowest bit says that the frame has
pilots. Below 128 (S2) the next bit says that it is short, and the five above are its MODCOD.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.code import Code
from greenmachine.codes.errors import InputError
from greenmachine.codes.standards import dvbs2_header, dvbs2x_pls

HEADER, START_OF_FRAME = 90, 26
"""The symbols of a header, and of the part that all headers share."""

NUMBERS, S2X = 256, 128
"""How many PLS numbers there are, and the first of S2X."""

_SLOT, _PILOT_BLOCK, _SLOTS_BETWEEN_PILOTS = 90, 36, 16
_FRAME_BITS = {"normal": 64_800, "short": 16_200}
_DUMMY_SLOTS = 36

# Each modulation's code rates, in the order of their MODCODs. A dash is a reserved one.
_S2 = {
    "QPSK": "- 1/4 1/3 2/5 1/2 3/5 2/3 3/4 4/5 5/6 8/9 9/10",
    "8PSK": "3/5 2/3 3/4 5/6 8/9 9/10",
    "16APSK": "2/3 3/4 4/5 5/6 8/9 9/10",
    "32APSK": "3/4 4/5 5/6 8/9 9/10 - - -",
}
_S2X = {
    "normal": {
        "QPSK": "- - 13/45 9/20 11/20",
        "8APSK": "5/9-L 26/45-L",
        "8PSK": "23/36 25/36 13/18",
        "16APSK": "1/2-L 8/15-L 5/9-L 26/45 3/5 3/5-L 28/45 23/36 2/3-L 25/36 13/18 7/9 77/90",
        "32APSK": "2/3-L - 32/45 11/15 7/9",
        "64APSK": "32/45-L 11/15 - 7/9 - 4/5 - 5/6",
        "128APSK": "3/4 7/9",
        "256APSK": "29/45-L 2/3-L 31/45-L 32/45 11/15-L 3/4",
    },
    "short": {
        "QPSK": "11/45 4/15 14/45 7/15 8/15 32/45",
        "8PSK": "7/15 8/15 26/45 32/45",
        "16APSK": "7/15 8/15 26/45 3/5 32/45",
        "32APSK": "2/3 32/45 - - -",
    },
}
# These have a second header that names the MODCOD, and are as long as a QPSK or a 16APSK frame.
_VERY_LOW_SNR = {129: ("VL-SNR set 1", 360), 131: ("VL-SNR set 2", 180)}


def _listed(rates: dict[str, str]) -> list[tuple[str, str]]:
    return [(modulation, rate) for modulation, row in rates.items() for rate in row.split()]


# By a number less its pilot bit: the modulation, the rate and the size.
_MODCODS = [(*modcod, size) for modcod in _listed(_S2) for size in _FRAME_BITS] + [
    (*modcod, size) for size, rates in _S2X.items() for modcod in _listed(rates)
]


def _frame(number: int) -> tuple[str, int | None]:
    """A frame in words, and its slots of payload."""
    if number < 4:
        return "dummy frame", _DUMMY_SLOTS
    if number in _VERY_LOW_SNR:
        return _VERY_LOW_SNR[number]
    modulation, rate, size = _MODCODS[number >> 1]
    if rate == "-" or (rate, size) == ("9/10", "short"):
        return "reserved", None
    points = 4 if modulation == "QPSK" else int(modulation.rstrip("APSK"))
    slots = -(-_FRAME_BITS[size] // ((points.bit_length() - 1) * _SLOT))
    return f"{modulation} {rate}, {size}{', pilots' * (number & 1)}", slots


def modcod(number: int) -> str:
    """What a PLS number means, such as ``8PSK 3/5, short, pilots``."""
    return _frame(number)[0]


@cache
def frame_length(number: int) -> int | None:
    """The symbols from the start of this header to that of the next; ``None`` if it is reserved."""
    slots = _frame(number)[1]
    if slots is None:
        return None
    blocks = (slots - 1) // _SLOTS_BETWEEN_PILOTS if number & 1 and number >= 4 else 0
    return HEADER + slots * _SLOT + blocks * _PILOT_BLOCK


@cache
def header_turns() -> NDArray[np.int64]:
    """A row for each PLS number. Its symbol ``i`` is j to the power of entry ``i``."""
    start, pls = dvbs2_header().codeword(0) % (1 << START_OF_FRAME), dvbs2x_pls()
    words = [pls.codeword(number) << START_OF_FRAME | start for number in range(NUMBERS)]
    turns = np.array([[2 * (word >> i & 1) + i % 2 for i in range(HEADER)] for word in words])
    turns[S2X:, START_OF_FRAME:] += 1
    turns %= 4
    turns.flags.writeable = False
    return turns


def header_symbols() -> NDArray[np.complex128]:
    """Those symbols."""
    return np.array([1, 1j, -1, -1j])[header_turns()]


@cache
def header_correlators() -> NDArray[np.complex64]:
    """A row of symbols times this matrix is its correlation with each header."""
    return np.ascontiguousarray(header_symbols().conj().T, np.complex64)


def require_header(code: Code) -> Code:
    """``code``, if it is the header's."""
    if code != dvbs2_header():
        raise InputError(f"--core sync finds the frames of dvbs2-header, and not of {code.name}")
    return code
