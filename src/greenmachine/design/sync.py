"""The numbers that define the frame synchronizer to the bit. Its model and its core share them.

A *reading* is the header decoder's answer for one place and one frequency. Its score is I² + Q² of
the correlation, less its low bits. The symbols have lost their magnitudes by then, so the
thresholds hold at any level. They are given in units of the mean score of noise: a clean header
scores 90, and one at an Es/N0 of -2.35 dB about 32.
"""

import math

from greenmachine.codes.dvbs2 import HEADER, START_OF_FRAME, header_turns

SOFT_BITS = 6
"""The usual bits of I and of Q."""

CLOCKS_A_SYMBOL = 16

POSITION_BITS = 32

BLOCK = 2048
"""One header is read among so many places. Every frame is longer, so no block has two."""

LAG = HEADER - 1
"""A block closes so many symbols past its end, with the last of its last header."""

PHASES = 32
TANGENTS = 2, 5, 9, 13
"""In sixteenths: the borders between the phases from 0 to 45 degrees."""


def _circle(steps: int, radius: float, start: float = 0) -> tuple[tuple[int, int], ...]:
    angles = (2 * math.pi * (step / steps + start) for step in range(steps))
    return tuple((round(radius * math.cos(a)), round(radius * math.sin(a))) for a in angles)


SAMPLE_BITS = 4
SAMPLES = _circle(PHASES, 7)
"""The I and Q that the header decoder gets for each phase."""

STEPS = _circle(PHASES // 2, 3, -1 / 8 + 1 / 64)
"""The I and Q of a phase step, less its lowest bit, for the correlator.

They are turned so that its sum lies in quadrant q for an offset near q/4 of the symbol rate.
"""

START_TAPS, PAIR_TAPS = range(2, START_OF_FRAME), range(START_OF_FRAME + 1, HEADER, 2)
"""The symbols whose step from the one before is known; in the PLS code, up to one common sign."""

TAP_SIGNS = {
    at: 2 - int(header_turns()[0, at] - header_turns()[0, at - 1]) % 4
    for at in (*START_TAPS, *PAIR_TAPS)
}
"""Whether that step is a quarter turn forward, 1, or back, -1."""

SUM_SHIFT = 2
"""The bits that the correlator's sums lose before they are squared."""

FREQUENCY_BITS, FINE_BITS = 16, 4
"""A frequency is a fraction of the symbol rate in so many bits. Tracking keeps some more."""

GRID, REACH = 256, 52
"""A sweep tries the multiples of ``1 / GRID``, up to ``REACH`` of them to either side."""

COARSE_SHIFT, SCORE_SHIFT, SCORE_BITS = 2, 6, 9
"""The decoder's I and Q lose so many bits and are made odd, and then I² + Q² loses so many."""

_POWER = sum(i * i + q * q for i, q in SAMPLES) / PHASES
NOISE = HEADER * _POWER / (1 << 2 * COARSE_SHIFT + SCORE_SHIFT)


def _score(times_noise: float) -> int:
    return round(times_noise * NOISE)


ALONE = _score(56)
"""A header that the search finds is confident by itself from this score on."""

FOUND, CONFIRMED = _score(23), _score(21)
"""A weaker one needs the first score, and the header that follows it the second."""

LOCKED, FAINT = _score(17.5), _score(12)
"""Once locked, a header is confident from the first score on, and reported from the second."""

LOUD, AFTER_LOUD = _score(60), _score(30)
"""After a header with the first score, the next needs the second, and must be sharp."""

CLEAR = _score(10)
"""A reading is *clear* if twice the runner-up is at most its score and this.

It is *sharp* if the runner-up is at most 3/8 of its score.
"""

RIVAL, JUMP = _score(1), _score(8)
"""The sweep doubts a tracked header if it finds another number within the first of its score.

The carrier has jumped if any reading scores the second more.
"""

DOUBTS = 3
"""So many headers in a row that are not confident end the lock."""

BAND_SHIFT = 6
_SLOPE = 298  # The scores one grid step above and below differ by this, times score and offset.
GAINS = tuple(
    tuple(
        round((1 << FREQUENCY_BITS + FINE_BITS) / (_SLOPE * (max(band, 1) + 0.5) * share))
        for band in range(8)
    )
    for share in (1 << BAND_SHIFT, 2 << BAND_SHIFT, 4 << BAND_SHIFT)
)
"""That difference times a gain moves the frequency. The score's top bits choose the column.

The rows correct the whole error at a lock's first header, a half at the next, and then a quarter.
"""


def closing_symbol(position: int) -> int:
    """The symbol after which a header that begins at ``position`` is read."""
    return (position // BLOCK + 1) * BLOCK + LAG - 1
