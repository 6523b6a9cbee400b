"""A capture, as a radio records it: one stream of samples, which is tuned and cut into words."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.files.text.samples import Unit

_MAX_SAMPLES = 1 << 40


@dataclass(frozen=True)
class Tuning:
    """Which samples of a capture are its symbols, and what is done to them."""

    iq: bool = False
    start: int | None = None
    samples_per_symbol: int | None = None
    conjugate: bool = False
    frequency: float | None = None

    def __post_init__(self) -> None:
        require_range("--start", self.start or 0, 0, _MAX_SAMPLES)
        if self.samples_per_symbol is not None:
            require_range("--samples-per-symbol", self.samples_per_symbol, 1, _MAX_SAMPLES)
        if not self.iq and (self.conjugate or self.frequency is not None):
            flag = "--conjugate" if self.conjugate else "--frequency"
            raise InputError(f"{flag} is for a capture of complex samples, with --iq")
        if not abs(self.frequency or 0) <= 0.5:
            raise InputError(
                f"--frequency is in cycles a sample, from -0.5 to 0.5, not {self.frequency:g}; "
                "divide hertz by the sample rate"
            )

    def symbols(self, name: str, pieces: Iterable[NDArray], done: int = 0) -> Iterator[NDArray]:
        """The symbols, a row each, from centred values that begin after ``done`` samples."""
        start, step, parts = self.start or 0, self.samples_per_symbol or 1, 1 + self.iq
        rest: NDArray = np.zeros(0, np.int8)
        for piece in pieces:
            values = np.concatenate([rest, piece.ravel()])
            values, rest = np.split(values, [len(values) - len(values) % parts])
            first = start - done if start > done else (start - done) % step
            yield self._turned(values.reshape(-1, parts)[first::step], done + first - start, step)
            done += len(values) // parts
        if len(rest):
            cause = f"has an odd count of values, {2 * done + 1}, but each sample is I then Q"
            raise InputError(f"{name} {cause}")

    @np.errstate(invalid="ignore", over="ignore")
    def _turned(self, pairs: NDArray, first: int, step: int) -> NDArray:
        if self.conjugate:
            pairs = pairs * np.array([1.0, -1.0])
        if not self.frequency:
            return pairs
        turns = self.frequency * (first + step * np.arange(len(pairs))) % 1
        samples = np.ascontiguousarray(pairs, np.float64).view(np.complex128)
        return (samples * np.exp(-2j * np.pi * turns)[:, None]).view(np.float64)


@dataclass
class Window:
    """The words in a stream of symbols: ``count`` at most.

    Unless it is ``placed``, the stream must hold whole words. Otherwise ``left_over`` counts the
    symbols that followed the last whole word.
    """

    count: int | None
    placed: bool
    left_over: int = 0

    def __post_init__(self) -> None:
        if self.count is not None:
            require_range("--count", self.count, 1, _MAX_SAMPLES)

    def words(self, name: str, symbols: Iterable[NDArray], unit: Unit) -> Iterator[NDArray]:
        end, done, parts = self.count and self.count * unit.width, 0, 1 + unit.iq
        held: NDArray = np.zeros(0, np.int8)
        for piece in symbols:
            # Words wait for the next piece, so that a small file with a bad end gives no result.
            whole = len(held) - len(held) % unit.width
            yield held[:whole].reshape(-1, unit.width)
            held = np.concatenate([held[whole:], piece.ravel()[: end and end - done]])
            done += piece.size
            if end and done >= end:
                break
        self.left_over = len(held) % unit.width // parts
        if self.left_over and not self.placed:
            raise InputError(
                f"{name} has {done // parts} samples, but {unit}; to leave out the last "
                f"{self.left_over}, say where the first word begins, as with --start 0"
            )
        yield held[: len(held) - parts * self.left_over].reshape(-1, unit.width)
