"""An engine encodes and decodes batches for one code and sample width. All give the same output."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code
from greenmachine.codes.samples import sample_range
from greenmachine.sim import model
from greenmachine.sim.model import Results


class Engine(Protocol):
    """``soft_bits`` is the width of a sample, or ``None`` for hard bits."""

    code: Code
    soft_bits: int | None

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """One row of 0 and 1 for each message."""

    def decode(self, words: ArrayLike) -> Results:
        """One result for each row of hard bits, or of samples that fit ``soft_bits``."""


def as_samples(code: Code, words: ArrayLike, soft_bits: int | None) -> NDArray[np.int16]:
    """``words`` as a batch that a core of this width can take, or a refusal that says why not."""
    batch = model.as_words(code, words, soft=soft_bits is not None)
    if soft_bits is not None:
        low, high = sample_range(soft_bits)
        model.require_samples(batch, low, high, f"a {soft_bits}-bit sample ({low} to {high})")
    return batch.astype(np.int16, copy=False)


class ModelEngine:
    """The golden model, held to the samples that the hardware would take."""

    def __init__(self, code: Code, *, soft_bits: int | None = None) -> None:
        sample_range(soft_bits)
        self.code = code
        self.soft_bits = soft_bits

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        return model.encode(self.code, messages)

    def decode(self, words: ArrayLike) -> Results:
        samples = as_samples(self.code, words, self.soft_bits)
        return model.decode(self.code, samples, soft=self.soft_bits is not None)
