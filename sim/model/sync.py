"""The frame synchronizer of DVB-S2 and S2X. ``design/sync.py`` has its numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.dvbs2 import HEADER, S2X, frame_length, header_correlators
from greenmachine.design import sync
from greenmachine.design.sync import BLOCK, GRID, PHASES

_TURN = 1 << sync.FREQUENCY_BITS
_GRID_STEP = _TURN // GRID

# Single precision is exact for these whole numbers, and far quicker than integers.
_SAMPLES = np.array([complex(*sample) for sample in sync.SAMPLES], np.complex64)
_STEPS = np.array([complex(*step) for step in sync.STEPS], np.complex64)


@dataclass(frozen=True)
class Frame:
    """A frame that the synchronizer has found.

    Attributes
    ----------
    message : int
        Its PLS number, of 8 bits.
    position : int
        Of its header's first symbol, counted from 0.
    frequency : float
        The carrier's offset in cycles a symbol, once an inverted spectrum has been put right.
    inverted : bool
        Whether Q must be negated first.
    confident : bool
        Whether all this can be relied on.
    """

    message: int
    position: int
    frequency: float
    inverted: bool
    confident: bool


def phases(symbols: NDArray) -> NDArray[np.int8]:
    """The angle of each row of I and Q, in 32nds of a turn."""
    i, q = np.ascontiguousarray(symbols.T, np.int32)
    large, small = np.maximum(abs(i), abs(q)), np.minimum(abs(i), abs(q))
    angle = np.sum([16 * small >= border * large for border in sync.TANGENTS], 0, np.int8)
    angle = np.where(abs(q) > abs(i), PHASES // 4 - angle, angle)
    angle = np.where(i < 0, PHASES // 2 - angle, angle)
    return np.where(q < 0, -angle, angle) % PHASES


def candidate(angles: NDArray) -> tuple[int, int]:
    """The place whose phase steps are most like a header's, and the offset there in quarters."""
    steps, places = _STEPS[np.diff(angles) % PHASES // 2], len(angles) - HEADER + 1

    def correlate(taps: range) -> NDArray:
        total = np.zeros(places, np.complex64)
        for at in taps:
            add = np.add if sync.TAP_SIGNS[at] > 0 else np.subtract
            add(total, steps[at - 1 : at - 1 + places], out=total)
        return total

    start, pairs = correlate(sync.START_TAPS), correlate(sync.PAIR_TAPS)
    sums = np.stack([start + pairs, start - pairs], axis=1).ravel()
    i, q = (part.astype(np.int32) >> sync.SUM_SHIFT for part in (sums.real, sums.imag))
    best = int(np.argmax(i * (i + 1) + q * (q + 1)))  # The squares of the rounding's middles.
    quadrant = [[0, 3], [1, 2]][int(i[best] < 0)][int(q[best] < 0)]
    return best // 2, quadrant


def is_inverted(frequency: NDArray | int) -> NDArray | bool:
    """Negating Q turns every second symbol of a header over, just as an offset of 1/2 does."""
    return (frequency + _TURN // 4) % _TURN >= _TURN // 2


def scores(header: NDArray, frequencies: NDArray) -> NDArray[np.int32]:
    """The scores of a header's angles, for each frequency, for S2 and S2X, and for each number."""
    carrier = np.outer(frequencies, np.arange(HEADER)) // (_TURN // PHASES)
    sums = _SAMPLES[(header - carrier) % PHASES] @ header_correlators()
    squares = np.square(sums.view(np.float32).astype(np.int32) >> sync.COARSE_SHIFT | 1)
    table = squares[:, ::2] + squares[:, 1::2] >> sync.SCORE_SHIFT
    # Inverted, S2X turns its PLS code the other way, and so looks like the complement.
    inverted = is_inverted(frequencies)
    table[inverted, S2X:] = table[inverted][:, np.arange(S2X, 2 * S2X) ^ 2]
    return table.reshape(len(frequencies), 2, S2X)


@dataclass(frozen=True)
class Reading:
    """The best number at one frequency."""

    frequency: int
    number: int
    score: int
    runner_up: int

    @property
    def clear(self) -> bool:
        return 2 * self.runner_up <= self.score + sync.CLEAR

    @property
    def sharp(self) -> bool:
        return self.runner_up <= self.score // 4 + self.score // 8


class Sweep:
    """The readings of a header at some frequencies, each as S2 and as S2X."""

    def __init__(self, header: NDArray, frequencies: Iterable[int]) -> None:
        self._frequencies = np.array(frequencies) % _TURN
        self._table = scores(header, self._frequencies)
        self.numbers = self._table.argmax(axis=2) + np.array([0, S2X])
        self.scores = self._table.max(axis=2)

    @property
    def best(self) -> Reading:
        """Of equals, the first."""
        at = np.unravel_index(self.scores.argmax(), self.scores.shape)
        runner_up = np.sort(self._table[at])[-2]
        values = self._frequencies[at[0]], self.numbers[at], self.scores[at], runner_up
        return Reading(*map(int, values))


@dataclass(frozen=True)
class _Track:
    """Where the next header is due, and at what ``frequency``, with its fine bits.

    It is ``locked`` once a header has been confident. ``gear`` is the row of ``GAINS`` that last
    moved the frequency. The last ``doubts`` headers were not confident, and the last one was
    ``loud`` or not.
    """

    due: int
    frequency: int
    locked: bool
    loud: bool
    gear: int = 0
    doubts: int = 0


class Tracker:
    """Reads one header in each block: the one that is due, or else the correlator's candidate."""

    def __init__(self) -> None:
        self._track: _Track | None = None

    def step(self, start: int, symbols: NDArray) -> Frame | None:
        """The frame in the block at ``start``, whose ``symbols`` reach to its last header's end."""
        track = self._track
        if track and track.due < start + BLOCK:
            return self._follow(track, phases(symbols[track.due - start :][:HEADER]))
        if track and track.locked and not track.doubts:
            return None
        angles = phases(symbols)
        place, quadrant = candidate(angles)
        header = angles[place : place + HEADER]
        return self._acquire(start + place, header, _sweep(header, quadrant).best, expected=False)

    def _acquire(self, at: int, header: NDArray, found: Reading, expected: bool) -> Frame | None:
        """Begin a new track at a header that a sweep has ``found``, if that is good enough."""
        if found.score < sync.FOUND or not found.clear:
            return None
        sure, length = found.score >= sync.ALONE and found.sharp, frame_length(found.number)
        frequency = _steer(header, found.frequency << sync.FINE_BITS, found, gear=0)
        self._track = None
        if length:
            self._track = _Track(at + length, frequency, sure, found.score >= sync.LOUD)
        return _frame(found, at, frequency, sure and bool(length)) if sure or expected else None

    def _follow(self, track: _Track, header: NDArray) -> Frame | None:
        """Read the header that is due at the tracked frequency, and let a sweep check that."""
        tuned = track.frequency >> sync.FINE_BITS
        read, sweep = Sweep(header, [tuned]).best, _sweep(header, 2 * int(is_inverted(tuned)))
        self._track = None
        if sweep.scores.max() >= read.score + sync.JUMP:
            return self._acquire(track.due, header, sweep.best, expected=track.locked)

        # Half the symbol rate away, the PLS code is that of another number, so look there too.
        others = sweep, Sweep(header, [tuned + _TURN // 2])
        rival = max(int(other.scores[other.numbers != read.number].max()) for other in others)
        least = sync.AFTER_LOUD if track.loud else sync.LOCKED if track.locked else sync.CONFIRMED
        length = frame_length(read.number)
        confident = (
            length is not None
            and read.score >= least
            and read.clear
            and (read.sharp or not track.loud)
            and read.score >= rival + sync.RIVAL
        )
        if not confident and not (track.locked and read.score >= sync.FAINT):
            return None
        if confident:
            gear = min(track.gear + 1, len(sync.GAINS) - 1)
            frequency = _steer(header, track.frequency, read, gear)
            track = replace(track, frequency=frequency, locked=True, gear=gear, doubts=0)
        else:
            track = replace(track, doubts=track.doubts + 1)
        if length and track.doubts < sync.DOUBTS:
            self._track = replace(track, due=track.due + length, loud=read.score >= sync.LOUD)
        return _frame(read, track.due, track.frequency, confident)


def _sweep(header: NDArray, quadrant: int) -> Sweep:
    return Sweep(
        header, quadrant * _TURN // 4 + np.arange(-sync.REACH, sync.REACH + 1) * _GRID_STEP
    )


def _steer(header: NDArray, frequency: int, read: Reading, gear: int) -> int:
    """``frequency``, moved toward the side on which the header scores more."""
    sides = Sweep(header, [read.frequency - _GRID_STEP, read.frequency + _GRID_STEP])
    below, above = sides.scores[:, read.number // S2X].tolist()
    gain = sync.GAINS[gear][read.score >> sync.BAND_SHIFT]
    return (frequency + gain * (above - below)) % (_TURN << sync.FINE_BITS)


def _frame(read: Reading, position: int, frequency: int, confident: bool) -> Frame:
    tuned = frequency >> sync.FINE_BITS
    inverted = bool(is_inverted(tuned))
    offset = (tuned + _TURN // 4) % (_TURN // 2) - _TURN // 4
    # Dropping the fine bits rounds down, on either side of the mirror.
    return Frame(
        read.number, position, (~offset if inverted else offset) / _TURN, inverted, confident
    )


def blocks(pieces: Iterable[NDArray]) -> Iterator[tuple[NDArray, Frame | None]]:
    """The symbols of each block that closes, with its frame; and then those that are left."""
    tracker, start, held = Tracker(), 0, np.zeros((0, 2), np.int16)
    for piece in pieces:
        held = np.concatenate([held, piece])
        while len(held) >= BLOCK + sync.LAG:
            yield held[:BLOCK], tracker.step(start, held[: BLOCK + sync.LAG])
            start, held = start + BLOCK, held[BLOCK:]
    yield held, None


def frames(pieces: Iterable[NDArray]) -> Iterator[Frame]:
    """What the core gives for a stream that comes in ``pieces``, each with rows of I and Q."""
    return (frame for _, frame in blocks(pieces) if frame)
