"""A core on a bench, at full rate. Its reference turns words into beats, and beats into results."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from amaranth import Shape
from numpy.typing import NDArray

from greenmachine.codes import CheckFailed
from greenmachine.flow.size import notice_long_run, require_feasible
from greenmachine.rtl.core import Core
from greenmachine.sim.bench import Bench, make_bench, require_simulator
from greenmachine.sim.bench.payloads import Packets, chunks
from greenmachine.sim.bench.sliced import SlicedBench, make_sliced_bench
from greenmachine.sim.check.references import reference_for

_WORDS_TO_SLICE = 1024  # From so many on, compiled code is bit-sliced. Fewer do not repay that.
_CLOCKS_TO_SLICE = 1 << 20  # Long words repay it sooner.
_CLOCKS_A_RUN = 1 << 20  # Bounds the memory, and how long an interrupt waits for compiled code.


class Simulation:
    """A design that is too large is refused, with those engines of ``instead`` that can take it."""

    def __init__(self, core: Core, simulator: str, instead: Sequence[str]) -> None:
        require_simulator(simulator)
        require_feasible(core, simulator, instead=instead)
        self._reference, self._simulator = reference_for(core), simulator
        self._words, self._noticed = 0, False

    @cached_property
    def _bench(self) -> Bench:
        return make_bench(self._reference.core, self._simulator)

    @cached_property
    def _sliced(self) -> SlicedBench | None:
        _, inputs = self._reference.rows(self._reference.stimulus(1, 0))
        return make_sliced_bench(self._reference.core, inputs)

    def _slices(self, words: int) -> SlicedBench | None:
        reference = self._reference
        large = words >= min(_WORDS_TO_SLICE, _CLOCKS_TO_SLICE // reference.usual_clocks + 2)
        return self._sliced if large and self._simulator == "compiled" and reference.even else None

    def prepare(self, words: int) -> None:
        """Compile now all that so many words will need."""
        self(self._reference.stimulus(1, 0))
        self._slices(words)

    def __call__(self, words: NDArray) -> Any:
        reference = self._reference
        self._words += len(words)
        if len(words) and (sliced := self._slices(self._words)):
            outputs, read = reference.receiver(len(words))
            sliced.run(reference.rows(words)[0], outputs)
            return read()
        if not self._noticed:
            each = reference.usual_clocks
            self._noticed = notice_long_run(reference.core, self._simulator, self._words, each)
        runs = np.cumsum(reference.clocks(words)) // _CLOCKS_A_RUN
        parts = [np.zeros((0, chunks(Shape.cast(reference.layout).width)), np.uint32)]
        parts += map(self._run, filter(len, np.split(words, np.flatnonzero(np.diff(runs)) + 1)))
        return reference.read(Packets(np.concatenate(parts), reference.output_beats(words)))

    def _run(self, words: NDArray) -> NDArray[np.uint32]:
        (trace,) = self._bench.run([run := self._reference.unpaused(words)])
        if len(trace.outputs) != run.outputs:
            raise CheckFailed(
                f"the simulated {self._reference.name} gave {len(trace.outputs)} outputs "
                f"in {run.clocks} clocks, not {run.outputs}"
            )
        return trace.outputs
