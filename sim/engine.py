"""An engine encodes and decodes batches for one code and sample width. All give the same output.

``ENGINES`` is the one list of them. A board's engine joins it from above, in ``cli/engines.py``.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.naming import as_code
from greenmachine.codes.noncoherent import require_complex_samples
from greenmachine.codes.samples import require_soft_bits, sample_range
from greenmachine.sim import model
from greenmachine.sim.model import Results

MODEL_OPTIONS = tuple(
    name
    for name, parameter in inspect.signature(model.decode).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name not in ("soft", "soft_bits")
)
"""The options of a decoder that change its results. All others only shape the hardware."""

WORDS_TO_SLICE = 1024
"""From so many words on, the compiled engine is bit-sliced. Fewer do not repay its compiling."""


class Engine(Protocol):
    """``soft_bits`` is the width of a sample, or ``None`` for hard bits."""

    code: Code
    soft_bits: int | None

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """One row of 0 and 1 for each message."""

    def decode(self, words: ArrayLike) -> Results:
        """One result for each row of hard bits, or of samples that fit ``soft_bits``."""


def checked_samples(
    code: Code, words: ArrayLike, soft_bits: int | None, iq: bool = False
) -> NDArray:
    """``words`` as a batch that a core of this width can take, or a refusal that says why not."""
    if iq:
        require_complex_samples(soft_bits)
    batch = model.as_words(code, words, soft=soft_bits is not None, iq=iq)
    if soft_bits is not None:
        low, high = sample_range(soft_bits)
        model.require_samples(batch, low, high, f"a {soft_bits}-bit sample ({low} to {high})")
    return batch


def as_samples(
    code: Code, words: ArrayLike, soft_bits: int | None, iq: bool = False
) -> NDArray[np.int16]:
    """The same, in the one type that holds any sample."""
    return checked_samples(code, words, soft_bits, iq).astype(np.int16, copy=False)


def model_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a decoder's ``options`` that ``model.decode`` takes."""
    return {name: options[name] for name in ("soft_bits", *MODEL_OPTIONS) if name in options}


class ModelEngine:
    """The golden model, held to the samples that the hardware would take.

    It takes a decoder's options, and passes over those that only shape the hardware.
    """

    def __init__(self, code: Code | str, *, soft_bits: int | None = None, **options: Any) -> None:
        self.code, self.soft_bits = as_code(code), require_soft_bits(soft_bits)
        self._options = model_options(options)

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        return model.encode(self.code, messages)

    def decode(self, words: ArrayLike) -> Results:
        samples = as_samples(self.code, words, self.soft_bits, self._options.get("iq", False))
        return model.decode(self.code, samples, soft_bits=self.soft_bits, **self._options)


@dataclass(frozen=True)
class EngineKind:
    """What does the work, as a noun phrase, and ``make(code, **options)``, which starts it.

    One that ``needs_port`` takes ``port`` too, is a context manager, and serves one process only.
    """

    summary: str
    make: Callable[..., Engine]
    simulated: bool = False
    needs_port: bool = False


def _simulated(simulator: str, code: Code, **options: Any) -> Engine:
    from greenmachine.sim.hardware import HardwareEngine  # The model need not wait for Amaranth.

    return HardwareEngine(code, simulator=simulator, **options)


ENGINES = {
    "model": EngineKind("the golden model", ModelEngine),
    "rtl": EngineKind(
        "the hardware in Amaranth's simulator", partial(_simulated, "rtl"), simulated=True
    ),
    "compiled": EngineKind(
        "the hardware compiled to C++", partial(_simulated, "compiled"), simulated=True
    ),
}


def make_engine(name: str, code: Code | str, **options: Any) -> Engine:
    """The engine called ``name``, for ``code`` and a decoder's ``options``. It builds lazily."""
    names = [key for key, kind in ENGINES.items() if not kind.needs_port]
    if name not in names:
        raise InputError(f"the engine is {', '.join(names[:-1])} or {names[-1]}, not {name!r}")
    return ENGINES[name].make(as_code(code), **options)
