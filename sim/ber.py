"""Measuring error rates.

A run is cut into chunks whose messages and noise follow from the seed, the point and the chunk's
number alone. So the counts are the same for every engine, and however the chunks are spread out.
"""

import math
import struct
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.errors import require_range
from greenmachine.sim import channels, model
from greenmachine.sim.engine import Engine, ModelEngine

__all__ = ["MAX_WORDS", "ErrorRate", "error_rate"]

MAX_WORDS = 10**15
"""The most words that one point takes."""

_CHUNK_SAMPLES = 1 << 20
_FIRST_CHUNK_WORDS = 64  # Chunks start small, for the sake of slow engines and early stops.
_MAX_PENDING = 256
_CONFIDENCE = 0.95

_worker = threading.local()


@dataclass(frozen=True)
class ErrorRate:
    """The counts at one point of an error-rate curve, and the rates that follow from them.

    Attributes
    ----------
    code : Code
    channel : str
        ``"bsc"`` or ``"awgn"``.
    point : float
        The flip probability, or Eb/N0 in dB.
    words : int
        The words that were sent.
    word_errors : int
        Those that were decoded to another message.
    bit_errors : int
        The wrong bits in those messages.
    soft_bits : int or None
        Bits a sample, or ``None`` for hard bits and unquantized samples.
    unquantized : bool
        Whether the decoder got the received values themselves.
    scale : float or None
        The quantizer's value for a noiseless +1, where there was one.
    stopped_early : bool
        Whether the run ended because it had its number of wrong words.
    """

    code: Code
    channel: str
    point: float
    words: int
    word_errors: int
    bit_errors: int
    soft_bits: int | None = None
    unquantized: bool = False
    scale: float | None = None
    stopped_early: bool = False

    @property
    def word_error_rate(self) -> float:
        """The share of the words that were wrong."""
        return self.word_errors / self.words

    @property
    def bit_error_rate(self) -> float:
        """The share of the message bits that were wrong."""
        return self.bit_errors / (self.words * self.code.k)

    @property
    def unbiased_word_error_rate(self) -> float:
        """Haldane's (E - 1)/(N - 1) if the run stopped at its E-th wrong word, and else E/N.

        Such a run always ends on an error, so E/N is too high: by a factor of E/(E - 1) on average,
        where errors are rare.
        """
        if self.stopped_early and self.words > 1:
            return (self.word_errors - 1) / (self.words - 1)
        return self.word_error_rate

    @property
    def unbiased_bit_error_rate(self) -> float:
        """The bit error rate, corrected by the same factor."""
        if not self.stopped_early:
            return self.bit_error_rate
        return self.bit_error_rate * self.unbiased_word_error_rate / self.word_error_rate

    @property
    def word_interval(self) -> tuple[float, float]:
        """The 95% Clopper-Pearson interval of the word error rate."""
        return _interval(self.word_errors, self.words)

    @property
    def bit_interval(self) -> tuple[float, float]:
        """The same for bits. Their errors come in bursts, so a whole word counts as one trial."""
        return _interval(self.bit_errors / self.code.k, self.words)


def _interval(errors: float, trials: int) -> tuple[float, float]:
    from scipy.special import betaincinv  # Workers never come here, and start sooner without it.

    tail = (1 - _CONFIDENCE) / 2
    low = betaincinv(errors, trials - errors + 1, tail) if errors else 0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1
    return float(low), float(high)


@dataclass(frozen=True)
class _Recipe:
    """An engine as plain data, from which each worker builds its own."""

    code: Code
    soft_bits: int | None
    kind: str
    lanes: int
    transform_lanes: int | None

    def engine(self) -> Engine:
        if self.kind == "model":
            return ModelEngine(self.code, soft_bits=self.soft_bits)
        if getattr(_worker, "recipe", None) != self:
            from greenmachine.sim.hardware import HardwareEngine

            _worker.engine = HardwareEngine(
                self.code,
                soft_bits=self.soft_bits,
                lanes=self.lanes,
                transform_lanes=self.transform_lanes,
                simulator=self.kind,
            )
            _worker.recipe = self
        return _worker.engine


@dataclass(frozen=True)
class _Job:
    code: Code
    channel: str
    point: float
    seed: int
    unquantized: bool
    scale: float | None
    engine: Engine | _Recipe


def _run_chunk(job: _Job, number: int, words: int) -> tuple[int, NDArray, NDArray]:
    """The number of words, the places of the wrong ones, and how many bits are wrong in each."""
    point_bits = struct.unpack("<2I", struct.pack("<d", job.point + 0.0))
    seeds = np.random.SeedSequence(job.seed, spawn_key=(*point_bits, number)).spawn(2)
    source, noise = map(np.random.default_rng, seeds)
    sent = source.integers(job.code.messages, size=words)
    values = channels.transmit(
        job.code, model.encode(job.code, sent), channel=job.channel, point=job.point, rng=noise
    )
    if job.unquantized:
        results = model.decode(job.code, values, soft=True)
    else:
        engine = job.engine.engine() if isinstance(job.engine, _Recipe) else job.engine
        results = engine.decode(channels.to_samples(values, engine.soft_bits, job.scale))
    difference = sent ^ results.message
    places = np.flatnonzero(difference)
    return words, places.astype(np.int32), np.bitwise_count(difference[places])


def _chunks(code: Code, words: int) -> Iterator[tuple[int, int]]:
    size = _FIRST_CHUNK_WORDS
    largest = max(min(_CHUNK_SAMPLES // code.n, 32 * _CHUNK_SAMPLES // code.messages), 1)
    for number in count():
        size = min(size, largest, words)
        if not size:
            return
        yield number, size
        words -= size
        size *= 2


def _run_in_order(
    job: _Job, words: int, executor: Executor | None
) -> Generator[tuple[int, NDArray, NDArray], None, None]:
    pending: deque[Future] = deque()
    done = 0
    try:
        for chunk in _chunks(job.code, words):
            if executor is None:
                yield _run_chunk(job, *chunk)
                continue
            pending.append(executor.submit(_run_chunk, job, *chunk))
            # Look further ahead as the run goes on, so that an early stop wastes little.
            if len(pending) > min(done + 2, _MAX_PENDING):
                yield pending.popleft().result()
                done += 1
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def error_rate(
    code: Code,
    *,
    channel: str,
    point: float,
    words: int,
    errors: int | None = None,
    seed: int = 0,
    soft_bits: int | None = None,
    unquantized: bool = False,
    scale: float | None = None,
    engine: str | Engine = "model",
    lanes: int = 1,
    transform_lanes: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int], object] | None = None,
) -> ErrorRate:
    """Send ``words`` random messages through a channel and a decoder, and count the errors.

    The run stops early at the word that makes ``errors`` wrong words. The decoder gets hard bits,
    or samples of ``soft_bits`` bits at ``scale`` (default: the best for the noise), or, in the
    model alone, ``unquantized`` ones. ``engine`` is ``model``, ``rtl``, ``compiled``, or an open
    engine such as a board's; the named ones can be spread over any ``executor``. ``progress`` is
    called with the number of words in each finished chunk.
    """
    channels.check_point(channel, point)
    require_range("the number of words", words, 1, MAX_WORDS)
    require_range("the seed", seed, 0, 2**63 - 1)
    if errors is not None:
        require_range("the number of errors", errors, 1, MAX_WORDS)
    model.decode(code, [])  # Refuses a code that is too large to decode.
    if unquantized and (soft_bits is not None or engine != "model"):
        raise InputError("unquantized samples have no width in bits, and only the model takes them")
    if scale is not None and (soft_bits is None or not 0 < scale < math.inf):
        raise InputError(f"a scale needs soft bits, and must be above 0; got {scale!r}")
    if soft_bits is not None and scale is None:
        scale = channels.choose_scale(code, channel, point, soft_bits)
    decoder: Engine | _Recipe
    if isinstance(engine, str):
        if engine not in ("model", "rtl", "compiled"):
            raise InputError(f"the engine is model, rtl or compiled, not {engine!r}")
        decoder = _Recipe(code, soft_bits, engine, lanes, transform_lanes)
    elif executor is not None:
        raise InputError(
            "an open engine cannot be spread over workers; name one, or use no executor"
        )
    elif (engine.code, engine.soft_bits) != (code, soft_bits):
        raise InputError("the engine was opened for another code or sample width")
    else:
        decoder = engine

    job = _Job(code, channel, float(point), int(seed), unquantized, scale, decoder)
    sent = word_errors = bit_errors = 0
    with closing(_run_in_order(job, words, executor)) as chunks:
        for size, places, bits in chunks:
            if errors is not None and word_errors + len(places) >= errors:
                bits = bits[: errors - word_errors]
                size = int(places[len(bits) - 1]) + 1
            sent += size
            word_errors += len(bits)
            bit_errors += int(bits.sum())
            if progress:
                progress(size)
            if word_errors == errors:
                break
    counts = sent, word_errors, bit_errors
    return ErrorRate(
        code, channel, job.point, *counts, soft_bits, unquantized, scale, word_errors == errors
    )
