"""Measuring error rates.

A run is cut into chunks, each with seeds of its own. So the counts are the same for every engine,
and however the chunks are spread out.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing
from itertools import count
from typing import Any

from greenmachine.codes import Code, InputError
from greenmachine.codes.errors import require_range
from greenmachine.design.limits import MAX_MODEL_BITS
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.sim import channels
from greenmachine.sim.ber.estimates import ErrorRate
from greenmachine.sim.ber.trials import Outcome, Recipe, Trial
from greenmachine.sim.engines import Engine
from greenmachine.sim.model.decoders import decoding_model

__all__ = ["MAX_WORDS", "ErrorRate", "error_rate"]

MAX_WORDS = 10**15
"""The most words that one point takes."""

_CHUNK_SAMPLES = 1 << 20
_FIRST_CHUNK_WORDS = 64  # Chunks start small, for the sake of slow engines and early stops.
_MAX_PENDING = 256


def chunks(code: Code, words: int) -> Iterator[tuple[int, int]]:
    size = _FIRST_CHUNK_WORDS
    scores = code.messages if code.k <= MAX_MODEL_BITS else 1  # Those that a word takes.
    largest = max(min(_CHUNK_SAMPLES // code.n, 32 * _CHUNK_SAMPLES // scores), 1)
    for number in count():
        size = min(size, largest, words)
        if not size:
            return
        yield number, size
        words -= size
        size *= 2


def _run_in_order(
    trial: Trial, words: int, executor: Executor | None
) -> Generator[Outcome, None, None]:
    pending: deque[Future] = deque()
    done = 0
    try:
        for chunk in chunks(trial.spec.code, words):
            if executor is None:
                yield trial.run(*chunk)
                continue
            pending.append(executor.submit(trial.run, *chunk))
            # Look further ahead as the run goes on, so that an early stop wastes little.
            if len(pending) > min(done + 2, _MAX_PENDING):
                yield pending.popleft().result()
                done += 1
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def require_measurable(spec: DecoderSpec, engine: str | Engine) -> None:
    """Refuse now what the engine would only refuse with the first words."""
    decoding_model(spec)
    if spec.samples.unquantized and engine != "model":
        raise InputError("--unquantized needs --engine model: hardware takes whole numbers")


def error_rate(
    code: Specified,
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
    fast_noise: bool = False,
    **options: Option,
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
    fast_noise : bool
        Draw quantized samples straight from their distribution. That is several times as fast, and
        gives other counts for the same seed.
    **options
        Any other option of the decoder, ``method`` or ``core``. With ``iq``, each word gets a
        random phase. With ``false_alarm``, as many words of noise alone are decoded too.

    Returns
    -------
    ErrorRate
    """
    options |= {"unquantized": unquantized, "lanes": lanes, "transform_lanes": transform_lanes}
    spec = DecoderSpec.of(code, soft_bits=soft_bits, **options)
    code, soft_bits, iq = spec.code, spec.samples.soft_bits, spec.samples.iq
    channels.check_point(channel, point)
    words = require_range("the number of words", words, 1, MAX_WORDS)
    seed = require_range("the seed", seed, 0, 2**63 - 1)
    if errors is not None:
        errors = require_range("the number of errors", errors, 1, MAX_WORDS)
    require_measurable(spec, engine)
    if fast_noise and (spec.samples.unquantized or iq):
        raise InputError("--fast-noise draws real, quantized samples: no --unquantized or --iq")
    channels.check_phase(channel, iq)
    if scale is not None and (soft_bits is None or not 0 < scale < math.inf):
        raise InputError(f"a scale needs soft bits, and must be above 0; got {scale!r}")
    if soft_bits is not None and scale is None:
        scale = channels.choose_scale(code, channel, point, soft_bits)
    decoder: Engine | Recipe
    if isinstance(engine, str):
        decoder = Recipe(engine, spec)
        decoder.engine()  # Refuses a wrong name or option here, and not in a worker.
    elif executor is not None:
        raise InputError(
            "an open engine cannot be spread over workers; name one, or use no executor"
        )
    elif (engine.code, engine.soft_bits) != (code, soft_bits):
        raise InputError("the engine was opened for another code or sample width")
    else:
        decoder = engine

    point = float(point)
    trial = Trial(spec, channel, point, seed, scale, fast_noise, decoder)
    counts: dict[str, Any] = defaultdict(int)
    with closing(_run_in_order(trial, words, executor)) as outcomes:
        for outcome in outcomes:
            size, wrong = outcome.words, outcome.places["word_errors"]
            if errors is not None and counts["word_errors"] + len(wrong) >= errors:
                size = int(wrong[errors - counts["word_errors"] - 1]) + 1
            counts["words"] += size
            counts["bit_errors"] += int(outcome.bits[wrong < size].sum())
            for name, places in outcome.places.items():
                counts[name] += int((places < size).sum())
            if progress:
                progress(size)
            if counts["word_errors"] == errors:
                break
    return ErrorRate(
        code,
        channel,
        point,
        soft_bits=soft_bits,
        unquantized=spec.samples.unquantized,
        scale=scale,
        stopped_early=counts["word_errors"] == errors,
        iq=iq,
        false_alarm=spec.outputs.false_alarm,
        **counts,
    )
