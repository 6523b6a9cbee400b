"""One chunk of an error-rate run: random messages, through the channel and the decoder.

Its messages and noise follow from the seed, the point and the chunk's number alone.
"""

import struct
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import channels, model
from greenmachine.sim.ber.fast_noise import draw_samples
from greenmachine.sim.engines import Engine, make_engine
from greenmachine.sim.model.decoders import make_model

_LARGEST_CODEBOOK = 1 << 20  # In bits. Up to here, looking a word up is quicker than encoding it.

_worker = threading.local()


@dataclass(frozen=True)
class Recipe:
    """An engine as plain data, from which each worker builds its own."""

    name: str
    spec: DecoderSpec

    def engine(self) -> Engine:
        if getattr(_worker, "recipe", None) != self:
            _worker.engine = make_engine(self.name, self.spec)
            _worker.recipe = self
        return _worker.engine


@dataclass(frozen=True)
class Outcome:
    """``places`` has, for each count of an ``ErrorRate``, the words that add to it, in order.

    ``bits`` says how many are wrong in each of the ``word_errors``.
    """

    words: int
    places: dict[str, NDArray]
    bits: NDArray


@dataclass(frozen=True)
class Trial:
    """The arguments of ``error_rate`` that every chunk needs."""

    spec: DecoderSpec
    channel: str
    point: float
    seed: int
    scale: float | None
    fast_noise: bool
    engine: Engine | Recipe
    paired: bool = False
    """Whether every point gets the same messages and the same noise, at its own level."""

    def run(self, number: int, words: int) -> Outcome:
        code, point = self.spec.code, 0.0 if self.paired else self.point + 0.0
        point_bits = struct.unpack("<2I", struct.pack("<d", point))
        seeds = np.random.SeedSequence(self.seed, spawn_key=(*point_bits, number)).spawn(3)
        source, noise, silence = map(np.random.default_rng, seeds)
        engine: Any = self.engine.engine() if isinstance(self.engine, Recipe) else self.engine
        sent = model.random_messages(code, words, source)
        samples = self._receive(_encode(code, sent), noise)
        results = engine.decode(samples)
        wrong = np.flatnonzero(sent != results.message)
        places = {"word_errors": wrong}
        if bounds_maximum_likelihood(self.spec):
            score = make_model(self.spec).score
            answer, truth = (score(samples[wrong], m[wrong]) for m in (results.message, sent))
            places["ml_errors"] = wrong[answer >= truth]
        if results.detected is not None:
            places["misses"] = np.union1d(wrong, np.flatnonzero(~results.detected))
            values = channels.noise_alone(
                code, words, iq=self.spec.samples.iq, **self._through(silence)
            )
            places["false_alarms"] = np.flatnonzero(engine.decode(self._quantize(values)).detected)
        return Outcome(words, places, _ones(sent[wrong] ^ results.message[wrong]))

    def _through(self, rng: np.random.Generator) -> dict[str, Any]:
        return {"channel": self.channel, "point": self.point, "rng": rng}

    def _receive(self, words: NDArray[np.uint8], rng: np.random.Generator) -> NDArray:
        code, samples, through = self.spec.code, self.spec.samples, self._through(rng)
        if self.fast_noise:
            return draw_samples(
                code, words, soft_bits=samples.soft_bits, scale=self.scale, **through
            )
        return self._quantize(channels.transmit(code, words, iq=samples.iq, **through))

    def _quantize(self, values: NDArray) -> NDArray:
        if self.spec.samples.unquantized:
            return values
        return channels.to_samples(values, self.spec.samples.soft_bits, self.scale)


def bounds_maximum_likelihood(spec: DecoderSpec) -> bool:
    """Whether the decoder gives a codeword and its score, though not always the best."""
    return spec.method.scored and not spec.method.exact


def _encode(code: Code, messages: NDArray) -> NDArray[np.uint8]:
    if code.messages * code.n > _LARGEST_CODEBOOK:
        return model.encode(code, messages)
    return _codebook(code).take(messages, axis=0)


@lru_cache(maxsize=4)
def _codebook(code: Code) -> NDArray[np.uint8]:
    return model.encode(code, np.arange(code.messages))


def _ones(values: NDArray) -> NDArray:
    if values.dtype == object:
        return np.array([value.bit_count() for value in values], np.int64)
    return np.bitwise_count(values)
