"""What every bench is asked to do, and what its monitor records."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from greenmachine.sim.bench.payloads import Payloads

PAUSE_INPUT = 1
PAUSE_OUTPUT = 2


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


class Bench(Protocol):
    def run(self, runs: Sequence[Run]) -> list[Trace]:
        """Power the core up, and make these runs one after another, up to one that is halted."""
