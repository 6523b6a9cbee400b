"""What ``sim`` knows of a kind of core: its stimulus, and what the golden model says it gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain
from typing import Any

import numpy as np
from amaranth import Shape
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.design.timing import Timing
from greenmachine.sim.bench.payloads import Packets, Payloads, chunks
from greenmachine.sim.bench.runs import Run
from greenmachine.sim.bench.sliced import Inputs, Output


class Promise(IntEnum):
    """How closely a core is held to its ``Timing``. Each level includes those below it."""

    NOTHING = 0
    BOUNDS = 1  # Its capacity, and its range of latencies.
    FULL_RATE = 2  # The clock of each output while neither side pauses.
    EVERY_CLOCK = 3  # The clock of each beat under any pauses, by ``handshake.predict``.


class Reference(ABC):
    """The reference for ``core``. A subclass joins ``references.REFERENCES``.

    *Words* are an array with an entry for each word, in the form that the model takes: a message,
    a row of samples, or any object. ``code`` is for a core that is given its code at run time.
    """

    name: str
    promise = Promise.BOUNDS
    even = True
    """Whether all words take as many beats, in and out."""
    filler = -3
    """For the unused lanes of a last beat, which a core must ignore."""

    def __init__(self, core: Any, code: Code | None = None) -> None:
        self.core = core
        self.code: Any = getattr(core, "code", code)
        if getattr(core, "wipe", False) and core.wipe_clocks:  # A pause may set off a wipe.
            self.promise = min(self.promise, Promise.FULL_RATE)

    @abstractmethod
    def stimulus(self, count: int, seed: int) -> NDArray:
        """``count`` words, corner cases first."""

    def words_to_check(self, count: int, seed: int) -> NDArray:
        """The ``stimulus``, which ``vectors`` writes too, with any word that only a stall needs."""
        return self.stimulus(count, seed)

    def at_full_rate(self, count: int) -> NDArray:
        """Which of so many words are sent with no pause: all, and enough to show the rate."""
        return np.arange(max(count, 3)) % count

    @abstractmethod
    def send(self, words: NDArray) -> Packets:
        """The payloads of ``core.i`` that carry ``words``."""

    @abstractmethod
    def expect(self, words: NDArray) -> Packets:
        """The payloads that ``core.o`` must give for ``words``, by the golden model."""

    def read(self, outputs: Packets) -> Any:
        """What an engine returns for these payloads of ``core.o``."""
        raise NotImplementedError(f"no engine runs the {self.name}")

    def output_beats(self, words: NDArray) -> NDArray[np.int64]:
        """How many payloads of ``core.o`` each word gives."""
        return np.full(len(words), self.core.sheet.output_beats)

    def clocks(self, words: NDArray) -> NDArray[np.int64]:
        """A bound on what each word adds to a run at full rate."""
        return np.full(len(words), self.timing.clocks_per_word)

    def unpaused(self, words: NDArray, linger: int = 0) -> Run:
        """A run of ``words`` at full rate, with clocks enough for all their outputs."""
        timing, outputs = self.timing, int(self.output_beats(words).sum())
        spare = timing.clocks_per_word + timing.max_latency + timing.wipe
        return Run(self.send(words).beats, outputs, int(self.clocks(words).sum()) + spare, linger)

    def rows(self, words: NDArray) -> tuple[NDArray, Inputs]:
        """``words`` as rows of integers, and how the bit-sliced bench makes beats of those."""
        beats = self.send(words).beats
        rows = beats.reshape(len(words), -1)
        return rows, Inputs(rows.shape[1], beats.shape[1], 32)

    def receiver(self, count: int) -> tuple[list[Output], Callable[[], Any]]:
        """Where that bench puts the outputs of ``count`` words, and what then ``read``s them."""
        width, beats = Shape.cast(self.layout).width, count * self.core.sheet.output_beats
        payloads = np.empty((beats, chunks(width)), np.uint32)
        outputs = [
            Output(32 * at, min(32, width - 32 * at), False, chunk)
            for at, chunk in enumerate(payloads.T)
        ]
        return outputs, lambda: self.read(Packets.even(payloads, count))

    def amend(self, words: NDArray, outputs: Payloads, expected: Payloads) -> Payloads:
        """``expected``, but with each of ``outputs`` that is just as right in its place."""
        return expected

    def brief(self, words: NDArray) -> tuple[NDArray, Timing]:
        """Which of the words are quick enough to be run often, and a timing for those."""
        return np.arange(len(words)), self.timing

    def parts(self, words: NDArray, seed: int) -> Iterator["Case"]:
        """The cores of which this one is made, so that a fault is traced to one of them."""
        return iter(())

    def settings(self, words: NDArray) -> dict[str, NDArray]:
        """For each input that is taken with a word's last beat, a value to try with each word.

        ``expect`` takes them as keywords.
        """
        return {}

    def loads(self) -> Iterator[tuple[Payloads | None, "Reference"]]:
        """The payloads of ``core.config``, if any, for each setting to try, and its reference."""
        yield None, self

    @property
    def layout(self) -> data.Layout:
        return self.core.o.payload.shape()

    @property
    def timing(self) -> Timing:
        return self.core.pace

    @property
    def timed_by_last_beat(self) -> bool:
        """Whether latency counts to a word's last output, as where their number varies."""
        return self.core.sheet.output_beats is None

    @property
    def usual_clocks(self) -> int:
        """About the clocks for a word of the stimulus."""
        return self.timing.clocks_per_word

    @property
    def word_size(self) -> int:
        """The numbers that the model holds for a word, which bounds the words in a batch."""
        return self.usual_clocks * self.core.lanes

    def case(self, words: NDArray) -> "Case":
        return Case(self, words, self.send(words), self.expect(words))


@dataclass(frozen=True)
class Case:
    """Some words, the beats that carry them into a core, and the beats that must come out."""

    reference: Reference
    words: NDArray
    inputs: Packets
    outputs: Packets

    @property
    def name(self) -> str:
        return self.reference.name

    @property
    def core(self) -> Any:
        return self.reference.core


def make_cases(reference: Reference, count: int, seed: int, *, parts: bool) -> Iterable[Case]:
    """``count`` words for a core; with ``parts``, first for each core of which it is made."""
    words = reference.words_to_check(count, seed)
    return chain(reference.parts(words, seed) if parts else (), [reference.case(words)])
