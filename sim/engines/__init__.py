"""An engine encodes and decodes batches for one design. All give the same output."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.model import Results
from greenmachine.sim.model.decoders import make_model

ENGINES = {
    "model": "the golden model",
    "rtl": "the hardware in Amaranth's simulator",
    "compiled": "the hardware compiled to C++",
}
"""What does the work, by the name that ``--engine`` takes."""


class Engine(Protocol):
    """``soft_bits`` is the width of a sample, or ``None`` for hard bits."""

    code: Code
    soft_bits: int | None

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """One row of 0 and 1 for each message."""

    def decode(self, words: ArrayLike) -> Results:
        """One result for each row of hard bits, or of samples that fit ``soft_bits``."""


class ModelEngine:
    """The golden model, held to the samples that the hardware would take."""

    def __init__(self, spec: DecoderSpec) -> None:
        self.code, self.soft_bits = spec.code, spec.samples.soft_bits
        self._model = make_model(spec)

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        return self._model.encode(self._model.messages(messages))

    def decode(self, words: ArrayLike) -> Results:
        batch = self._model.samples(words)
        whole = batch.dtype != object and not self._model.spec.samples.unquantized
        return self._model.decode(batch.astype(np.int16, copy=False) if whole else batch)


def make_engine(name: str, spec: DecoderSpec) -> Any:
    """The engine called ``name``. It builds each core when it is first used."""
    if name not in ENGINES:
        *others, last = ENGINES
        raise InputError(f"the engine is {', '.join(others)} or {last}, not {name!r}")
    if name == "model":
        return ModelEngine(spec)
    from greenmachine.sim.hardware import HardwareEngine  # The model need not wait for Amaranth.

    return HardwareEngine(spec, simulator=name)
