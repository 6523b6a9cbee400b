"""The simulated cores as an engine: batches in, batches out, at full rate."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from amaranth import Shape
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import CheckFailed, Code
from greenmachine.codes.hardware.layout import require_lanes
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import require_soft_bits
from greenmachine.flow.size import notice_long_run, require_feasible
from greenmachine.rtl import Transform
from greenmachine.rtl.catalog import make_core, make_decoder
from greenmachine.rtl.core import Core
from greenmachine.sim import model
from greenmachine.sim.bench import SIMULATORS, Bench, Run, make_bench, require_simulator
from greenmachine.sim.bench.payloads import Packets, chunks
from greenmachine.sim.bench.sliced import SlicedBench, make_sliced_bench
from greenmachine.sim.check.references import reference_for
from greenmachine.sim.engine import WORDS_TO_SLICE, checked_samples
from greenmachine.sim.model import Results

__all__ = ["HardwareEngine", "simulate_transform"]

_CLOCKS_A_RUN = 1 << 20  # Bounds the memory, and how long an interrupt waits for compiled code.


class _Simulation:
    """A core on a bench. Its reference turns words into beats, and beats into results."""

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

    def __call__(self, words: NDArray) -> Any:
        reference = self._reference
        self._words += len(words)
        large = self._simulator == "compiled" and len(words) and self._words >= WORDS_TO_SLICE
        if large and self._sliced:
            outputs, read = reference.receiver(len(words))
            self._sliced.run(reference.rows(words)[0], outputs)
            return read()
        if not self._noticed:
            each = reference.usual_clocks
            self._noticed = notice_long_run(reference.core, self._simulator, self._words, each)
        step = max(_CLOCKS_A_RUN // reference.timing.clocks_per_word, 1)
        parts = [np.zeros((0, chunks(Shape.cast(reference.layout).width)), np.uint32)]
        parts += [self._run(words[at : at + step]) for at in range(0, len(words), step)]
        return reference.read(Packets.even(np.concatenate(parts), len(words)))

    def _run(self, words: NDArray) -> NDArray[np.uint32]:
        reference, timing = self._reference, self._reference.timing
        outputs = len(words) * reference.core.sheet.output_beats
        clocks = (len(words) + 1) * timing.clocks_per_word + timing.max_latency + timing.wipe
        (trace,) = self._bench.run([Run(reference.send(words).beats, outputs, clocks)])
        if len(trace.outputs) != outputs:
            raise CheckFailed(
                f"the simulated {reference.name} gave {len(trace.outputs)} outputs "
                f"in {clocks} clocks, not {outputs}"
            )
        return trace.outputs


class HardwareEngine:
    """An encoder and a decoder in simulation. Each is built when it is first used.

    Parameters
    ----------
    code : Code or str
        The code, or its name.
    soft_bits, lanes, transform_lanes, runner_up
        As for ``Decoder``. The encoder has as many lanes.
    simulator : str
        ``"rtl"``, Amaranth's own, or ``"compiled"``, which needs a C++ compiler. From 1,024
        words on, that is bit-sliced, and uses every processor.
    **options
        The decoder's other options.
    """

    def __init__(
        self,
        code: Code | str,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        runner_up: bool = False,
        simulator: str = "rtl",
        **options: Any,
    ) -> None:
        self.code, self.soft_bits = as_code(code), require_soft_bits(soft_bits)
        self._lanes, self._simulator = require_lanes(lanes, self.code.n), simulator
        self._options = {"transform_lanes": transform_lanes, "runner_up": runner_up, **options}

    @cached_property
    def _encoder(self) -> _Simulation:
        core = make_core("encoder", self.code, lanes=self._lanes, wipe=self._options.get("wipe"))
        return _Simulation(core, self._simulator, ("model", *SIMULATORS))

    @cached_property
    def _decoder(self) -> _Simulation:
        core = make_decoder(self.code, soft_bits=self.soft_bits, lanes=self._lanes, **self._options)
        return _Simulation(core, self._simulator, ("model", *SIMULATORS))

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Send messages through the encoder.

        Parameters
        ----------
        messages : array_like of int
            From 0 to ``code.messages - 1``.

        Returns
        -------
        ndarray of uint8
            A row of 0 and 1 for each message.
        """
        batch = model.as_messages(self.code, messages)
        return self._encoder(batch)

    def decode(self, words: ArrayLike) -> Results:
        """Send words through the decoder.

        Parameters
        ----------
        words : array_like
            A row for each word: hard bits, or samples that fit ``soft_bits``.

        Returns
        -------
        Results
            What the decoder gave for each.
        """
        samples = checked_samples(self.code, words, self.soft_bits, self._options.get("iq", False))
        return self._decoder(samples)


def simulate_transform(
    rows: ArrayLike, *, width: int, lanes: int = 1, simulator: str = "rtl"
) -> NDArray[np.int64]:
    """Send each row through a simulated ``Transform``.

    Parameters
    ----------
    rows : array_like of int
        A power of two of values in each.
    width : int
        The bits of a value, which is signed.
    lanes : int
        Values taken a clock.
    simulator : str
        ``"rtl"`` or ``"compiled"``.

    Returns
    -------
    ndarray of int64
        The Hadamard transform of each row, in natural order and unscaled.
    """
    batch = np.atleast_2d(rows)
    core = Transform(points=batch.shape[1], width=width, lanes=lanes)
    low, high = -1 << core.width - 1, (1 << core.width - 1) - 1
    model.require_samples(batch, low, high, f"a {width}-bit value ({low} to {high})")
    return _Simulation(core, simulator, tuple(SIMULATORS))(batch)
