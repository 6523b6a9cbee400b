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
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import require_soft_bits
from greenmachine.sim import channels, model
from greenmachine.sim.engine import MODEL_OPTIONS, Engine, make_engine, model_options
from greenmachine.sim.estimates import ErrorRate

__all__ = ["MAX_WORDS", "ErrorRate", "error_rate"]

MAX_WORDS = 10**15
"""The most words that one point takes."""

_CHUNK_SAMPLES = 1 << 20
_FIRST_CHUNK_WORDS = 64  # Chunks start small, for the sake of slow engines and early stops.
_MAX_PENDING = 256

_worker = threading.local()


@dataclass(frozen=True)
class _Recipe:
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
class _Job:
    code: Code
    channel: str
    point: float
    seed: int
    unquantized: bool
    scale: float | None
    engine: Engine | _Recipe
    options: dict[str, Any]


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
        results = model.decode(job.code, values, soft=True, **model_options(job.options))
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


def _require_known(options: dict[str, Any]) -> None:
    """Refuse a misspelt keyword, which the model would pass over as one for the hardware."""
    if names := {name for name, value in options.items() if value} - set(MODEL_OPTIONS):
        from greenmachine.rtl.catalog import CORES, options_of

        for name in names - set(options_of(CORES["decoder"])):
            raise TypeError(f"error_rate() got an unexpected keyword argument {name!r}")


def error_rate(
    code: Code | str,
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
    **options: Any,
) -> ErrorRate:
    """Send ``words`` random messages through a channel and a decoder, and count the errors.

    Parameters
    ----------
    code : Code or str
    channel : {"bsc", "awgn"}
        Bit flips, or Gaussian noise.
    point : float
        The flip probability, or Eb/N0 in dB.
    words : int
        How many to send, at most ``MAX_WORDS``.
    errors : int, optional
        Stop early, at the word that makes this many wrong words.
    seed : int
    soft_bits : int, optional
        Bits a sample. By default the decoder gets hard bits.
    unquantized : bool
        Give the decoder the received values themselves. Only the model takes them.
    scale : float, optional
        The sample value of a noiseless +1. By default, the best for the noise.
    engine : str or Engine
        ``"model"``, ``"rtl"``, ``"compiled"``, or an open engine such as a board's.
    lanes, transform_lanes : int
        As for ``Decoder``.
    executor : concurrent.futures.Executor, optional
        Workers to spread the run over, with the same counts. The engine must be given by name.
    progress : callable, optional
        Called with the number of words in each finished chunk.
    **options
        Any other option of ``Decoder``.

    Returns
    -------
    ErrorRate
    """
    code = as_code(code)
    channels.check_point(channel, point)
    words = require_range("the number of words", words, 1, MAX_WORDS)
    seed = require_range("the seed", seed, 0, 2**63 - 1)
    if errors is not None:
        errors = require_range("the number of errors", errors, 1, MAX_WORDS)
    soft_bits = require_soft_bits(soft_bits)
    _require_known(options)
    model.decode(code, [], **model_options(options))  # Refuses a code that is too large to decode.
    if unquantized and (soft_bits is not None or engine != "model"):
        raise InputError("unquantized samples have no width in bits, and only the model takes them")
    if scale is not None and (soft_bits is None or not 0 < scale < math.inf):
        raise InputError(f"a scale needs soft bits, and must be above 0; got {scale!r}")
    if soft_bits is not None and scale is None:
        scale = channels.choose_scale(code, channel, point, soft_bits)
    decoder: Engine | _Recipe
    if isinstance(engine, str):
        shape = {"soft_bits": soft_bits, "lanes": lanes, "transform_lanes": transform_lanes}
        decoder = _Recipe(code, engine, shape | options)
        decoder.engine()  # Refuses a wrong name or option here, and not in a worker.
    elif executor is not None:
        raise InputError(
            "an open engine cannot be spread over workers; name one, or use no executor"
        )
    elif (engine.code, engine.soft_bits) != (code, soft_bits):
        raise InputError("the engine was opened for another code or sample width")
    else:
        decoder = engine

    job = _Job(code, channel, float(point), seed, unquantized, scale, decoder, options)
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
