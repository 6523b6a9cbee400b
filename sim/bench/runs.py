"""What every bench is asked to do, and what its monitor records."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from greenmachine.sim.bench.payloads import Payloads, from_ints

PAUSE_INPUT = 1
PAUSE_OUTPUT = 2

POWER_UP_CLOCKS = 16  # The first reset of a Verilog design, whose registers start unknown.
MAX_RESET_CLOCKS = 10_000


@dataclass(frozen=True)
class Run:
    """Offer ``inputs`` until ``outputs`` have come and ``linger`` more clocks have passed.

    It stops early after ``clocks``, or at the first output too many. A reset follows, with the
    streams as they were. ``pauses`` is read round and round, one entry a clock. With ``patience``,
    a design hangs if it leaves the bench waiting for more than so many clocks since the last beat.
    """

    inputs: Payloads
    outputs: int
    clocks: int
    linger: int = 0
    pauses: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(1, np.uint8))
    patience: int = 0
    name: str = ""

    @property
    def hang(self) -> str:
        return (
            f"its output has not come; the design hangs, with no beat for {self.patience:,} clocks"
        )


@dataclass(frozen=True)
class Trace:
    """What passed in a run of ``clocks`` clocks, and when.

    ``unstable`` is the first clock to break an offer, or -1, and ``waited`` says that an output was
    ever offered before it was wanted. ``halted`` is why the simulation could not go on, if so.
    """

    input_clocks: NDArray[np.int64]
    outputs: Payloads
    output_clocks: NDArray[np.int64]
    unstable: int
    clocks: int
    waited: bool
    halted: str = ""


class Monitor:
    """Watches a run's handshakes, a clock at a time, for a bench that is written in Python."""

    def __init__(self, run: Run) -> None:
        self.clock, self.halted = 0, ""
        self.input_clocks: list[int] = []
        self._output_clocks: list[int] = []
        self._outputs: list[int] = []
        self._held: int | None = None
        self._run, self._linger = run, run.linger
        self._quiet, self._unstable, self._waited, self._done = 0, -1, False, False

    def going(self) -> bool:
        """Whether the run takes another clock. Ask once for each."""
        run, given = self._run, len(self._outputs)
        self._done = len(self.input_clocks) == len(run.inputs) and given == run.outputs
        self._linger -= self._done
        over = self._linger < 0 or given > run.outputs or self.clock >= run.clocks
        return not over and not self.halted

    def see(self, offering: bool, room: bool, valid: bool, ready: bool, payload: int) -> None:
        """One clock: ``valid`` and ``ready`` of the input, and of the output with its payload."""
        sent = len(self.input_clocks) == len(self._run.inputs)
        self._quiet += ready and not self._done and (offering or sent)
        if offering and room:
            self.input_clocks.append(self.clock)
            self._quiet = 0
        if self._held is not None and self._unstable < 0 and (not valid or payload != self._held):
            self._unstable = self.clock
        self._held = payload if valid and not ready else None
        self._waited |= self._held is not None
        if valid and ready:
            self._outputs.append(payload)
            self._output_clocks.append(self.clock)
            self._quiet = 0
        if 0 < self._run.patience < self._quiet:
            self.halted = self._run.hang
        self.clock += 1

    def trace(self, width: int) -> Trace:
        """What was seen, with payloads of ``width`` bits."""
        taken, given = (np.array(c, np.int64) for c in (self.input_clocks, self._output_clocks))
        outputs = from_ints(self._outputs, width)
        return Trace(taken, outputs, given, self._unstable, self.clock, self._waited, self.halted)


class Bench(Protocol):
    def run(self, runs: Sequence[Run]) -> list[Trace]:
        """Power the core up, and make these runs one after another, up to one that is halted."""


class LazyBench(ABC):
    """A bench that takes each run only when its trace is asked for."""

    @abstractmethod
    def traces(self, runs: Iterable[Run]) -> Iterator[Trace]: ...

    def run(self, runs: Sequence[Run]) -> list[Trace]:
        return list(self.traces(runs))
