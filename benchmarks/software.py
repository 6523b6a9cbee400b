"""The speed of the golden model and of the two simulators."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

import komm
import numpy as np

from greenmachine.codes import mariner9, rm
from greenmachine.sim import model
from greenmachine.sim.hardware import HardwareEngine
from greenmachine.sim.stimulus import make_words

_WORDS = 100_000


def _seconds(job: Callable[[], object], tries: int = 5) -> float:
    """The best of a few tries."""
    times = []
    for _ in range(tries):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def model_rows() -> Iterator[tuple[object, ...]]:
    yield "code", "samples", "model, words/s", "komm, words/s", "ratio"
    for order in (5, 7):
        for soft_bits in (4, None):
            kind: Literal["soft", "hard"] = "soft" if soft_bits else "hard"
            code, soft = rm(order), soft_bits is not None
            words = make_words(code, soft_bits, _WORDS, seed=0).astype(np.int8)
            rival = komm.ExhaustiveCodewordDecoder(komm.ReedMullerCode(1, order), input_type=kind)
            ours = _WORDS / _seconds(partial(model.decode, code, words, soft=soft))
            theirs = _WORDS / _seconds(partial(rival.decode, words))
            yield f"`{code.name}`", kind, round(ours, -3), round(theirs, -3), f"{ours / theirs:.1f}"


def memory_rows() -> Iterator[tuple[object, ...]]:
    yield "words of `rm:7`", "working memory, MB"
    for count in (_WORDS, 10 * _WORDS):
        words = np.ones((count, 128), np.int8)
        tracemalloc.start()
        results = model.decode(rm(7), words, soft=True)
        kept, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        yield len(results), f"{(most - kept) / 1e6:.1f}"


def simulator_rows() -> Iterator[tuple[object, ...]]:
    yield "engine", "clocks/s", "times `rtl`"
    rates: list[float] = []
    for simulator, count in (("rtl", 300), ("compiled", _WORDS)):
        engine = HardwareEngine(mariner9(), soft_bits=4, simulator=simulator)
        words = make_words(engine.code, 4, count, seed=0)
        rates.append(32 * count / _seconds(partial(engine.decode, words), tries=3))
        yield f"`{simulator}`", round(rates[-1], -2), round(rates[-1] / rates[0])
