"""The speed of the golden model and of the two simulators."""

import math
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from benchmarks.tables import Rows, table
from greenmachine.codes import mariner9, rm
from greenmachine.sim import model
from greenmachine.sim.check.stimulus import make_words
from greenmachine.sim.hardware import HardwareEngine

_WORDS = 100_000


def _seconds(job: Callable[[], object]) -> float:
    """The best of three tries."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def _seconds_in_turns(*jobs: Callable[[], object]) -> list[float]:
    """Each job's best time. They take turns, so that a busy spell of the machine slows them alike.

    BLAS's threads spin for a while after a call. The pause keeps that out of the next job's time.
    """
    best = [math.inf] * len(jobs)
    for _ in range(5):
        for i, job in enumerate(jobs):
            time.sleep(0.3)
            best[i] = min(best[i], _seconds(job))
    return best


@table("model")
def model_rows() -> Rows:
    import komm  # It needs Python 3.11, and the other tables do not.

    yield "code", "samples", "model, words/s", "komm, words/s", "ratio"
    for order in (5, 7):
        code = rm(order)
        batches: dict[str, NDArray] = {
            "hard": make_words(code, None, _WORDS, seed=0).astype(np.int8),
            "4-bit": make_words(code, 4, _WORDS, seed=0).astype(np.int8),
            "`float64`": np.random.default_rng(0).normal(size=(_WORDS, code.n)),
        }
        for samples, words in batches.items():
            kind: Literal["soft", "hard"] = "hard" if samples == "hard" else "soft"
            rival = komm.ExhaustiveCodewordDecoder(komm.ReedMullerCode(1, order), input_type=kind)
            ours, theirs = _seconds_in_turns(
                partial(model.decode, code, words, soft=kind == "soft"),
                partial(rival.decode, words),
            )
            rates = round(_WORDS / ours, -3), round(_WORDS / theirs, -3)
            yield f"`{code.name}`", samples, *rates, f"{theirs / ours:.1f}"


@table("memory")
def memory_rows() -> Rows:
    yield "words of `rm:7`", "working memory, MB"
    for count in (_WORDS, 10 * _WORDS):
        words = np.ones((count, 128), np.int8)
        tracemalloc.start()
        results = model.decode(rm(7), words, soft=True)
        kept, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        yield len(results), f"{(most - kept) / 1e6:.1f}"


@table("simulators")
def simulator_rows() -> Rows:
    yield "engine", "clocks/s", "times `rtl`"
    rates: list[float] = []
    for simulator, count in (("rtl", 300), ("compiled", _WORDS)):
        engine = HardwareEngine(mariner9(), soft_bits=4, simulator=simulator)
        words = make_words(engine.code, 4, count, seed=0)
        rates.append(32 * count / _seconds(partial(engine.decode, words)))
        yield f"`{simulator}`", round(rates[-1], -2), round(rates[-1] / rates[0])
