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
from greenmachine.codes.second_order import is_near_ml
from greenmachine.sim import channels, model
from greenmachine.sim.engine import Engine, make_engine, model_options
from greenmachine.sim.fast_noise import draw_samples

_LARGEST_CODEBOOK = 1 << 20  # In bits. Up to here, looking a word up is quicker than encoding it.

_worker = threading.local()


@dataclass(frozen=True)
class Recipe:
    """An engine as plain data, from which each worker builds its own."""

    code: Code
    name: str
    options: dict[str, Any]

    def engine(self) -> Engine:
        if getattr(_worker, "recipe", None) != self:
            _worker.engine = make_engine(self.name, self.code, **self.options)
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

    code: Code
    channel: str
    point: float
    seed: int
    soft_bits: int | None
    unquantized: bool
    scale: float | None
    fast_noise: bool
    engine: Engine | Recipe
    options: dict[str, Any]

    def run(self, number: int, words: int) -> Outcome:
        point_bits = struct.unpack("<2I", struct.pack("<d", self.point + 0.0))
        seeds = np.random.SeedSequence(self.seed, spawn_key=(*point_bits, number)).spawn(3)
        source, noise, silence = map(np.random.default_rng, seeds)
        sent = _messages(self.code, words, source)
        samples = self._receive(_encode(self.code, sent), noise)
        results = self._decode(samples)
        wrong = np.flatnonzero(sent != results.message)
        places = {"word_errors": wrong}
        if is_near_ml(self.code, self.options.get("attempts")):
            soft = self.unquantized or self.soft_bits is not None
            values = samples[wrong] * 1.0 if soft else 1 - 2.0 * samples[wrong]
            answer, truth = (model.encode(self.code, m[wrong]) for m in (results.message, sent))
            gain = ((truth * 1.0 - answer) * values).sum(axis=1)  # Half of the scores' difference.
            places["ml_errors"] = wrong[gain >= 0]
        if results.detected is not None:
            places["misses"] = np.union1d(wrong, np.flatnonzero(~results.detected))
            values = channels.noise_alone(
                self.code, words, channel=self.channel, point=self.point, rng=silence, iq=self._iq
            )
            places["false_alarms"] = np.flatnonzero(self._decode(self._quantize(values)).detected)
        return Outcome(words, places, _ones(sent[wrong] ^ results.message[wrong]))

    @property
    def _iq(self) -> bool:
        return bool(self.options.get("iq"))

    def _receive(self, words: NDArray[np.uint8], rng: np.random.Generator) -> NDArray:
        through: dict[str, Any] = {"channel": self.channel, "point": self.point, "rng": rng}
        if self.fast_noise:
            return draw_samples(
                self.code, words, soft_bits=self.soft_bits, scale=self.scale, **through
            )
        return self._quantize(channels.transmit(self.code, words, iq=self._iq, **through))

    def _quantize(self, values: NDArray) -> NDArray:
        return (
            values if self.unquantized else channels.to_samples(values, self.soft_bits, self.scale)
        )

    def _decode(self, samples: NDArray) -> Any:
        if self.unquantized:
            return model.decode(self.code, samples, soft=True, **model_options(self.options))
        engine = self.engine.engine() if isinstance(self.engine, Recipe) else self.engine
        return engine.decode(samples)


def _messages(code: Code, count: int, rng: np.random.Generator) -> NDArray:
    if code.k < 63:
        return rng.integers(code.messages, size=count)
    octets = rng.integers(256, size=(count, -(-code.k // 8)), dtype=np.uint8)
    return np.array([int.from_bytes(row, "little") % code.messages for row in octets], object)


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
