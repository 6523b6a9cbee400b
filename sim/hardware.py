"""The simulated cores as an engine: batches in, batches out, at full rate."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.rtl import Transform
from greenmachine.rtl.catalog import make_core
from greenmachine.sim import model
from greenmachine.sim.bench import SIMULATORS
from greenmachine.sim.engines.simulation import Simulation
from greenmachine.sim.model import Results
from greenmachine.sim.model.decoders import make_model

__all__ = ["HardwareEngine", "simulate_transform"]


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
        words or a million clocks on, that is bit-sliced, and uses every processor.
    **options
        The decoder's other options.
    """

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        runner_up: bool = False,
        simulator: str = "rtl",
        **options: Option,
    ) -> None:
        options |= {"lanes": lanes, "transform_lanes": transform_lanes, "runner_up": runner_up}
        self._spec = spec = DecoderSpec.of(code, soft_bits=soft_bits, **options)
        self.code, self.soft_bits = spec.code, spec.samples.soft_bits
        self._model, self._simulator = make_model(spec), simulator

    @cached_property
    def _encoder(self) -> Simulation:
        return Simulation(make_core(self._spec.encoder), self._simulator, ("model", *SIMULATORS))

    @cached_property
    def _decoder(self) -> Simulation:
        return Simulation(make_core(self._spec), self._simulator, ("model", *SIMULATORS))

    def prepare(self, words: int) -> None:
        """Build the decoder now, and compile all that it will need.

        Parameters
        ----------
        words : int
            How many it will be given.
        """
        self._decoder.prepare(words)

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
        batch = self._model.messages(messages)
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
        samples = self._model.samples(words)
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
    return Simulation(core, simulator, tuple(SIMULATORS))(batch)
