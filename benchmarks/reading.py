"""How long the readers take beside ``numpy.loadtxt``, and how much memory they need."""

import logging
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.tables import Rows, table
from greenmachine.files import read_words

_WORDS = 10_000
_COPIES = 4
_HEADER = ",".join(["id", *(f"s{at}" for at in range(32))]) + "\n"


def _seconds(*jobs: Callable[[], object]) -> list[float]:
    """The least processor time of each job, in three turns."""
    times = np.zeros((3, len(jobs)))
    for turn, which in np.ndindex(times.shape):
        start = time.process_time()
        jobs[which]()
        times[turn, which] = time.process_time() - start
    return times.min(axis=0).tolist()


def _read(path: Path, options: dict[str, Any]) -> int:
    return sum(map(len, read_words(path, "mariner9", **options)))


def _megabytes(path: Path, options: dict[str, Any]) -> str:
    tracemalloc.start()
    _read(path, options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.1f} MB"


@table("reading")
def reading_rows() -> Rows:
    short, long = (f"{words:,} words" for words in (_WORDS, _COPIES * _WORDS))
    yield "file", f"time, {long}", "times `loadtxt`'s", f"memory, {short}", f"memory, {long}"
    values = np.random.default_rng(0).normal(size=(_WORDS, 32))
    whole = np.clip(np.rint(3 * values), -8, 7)
    soft = {"soft_bits": 4}
    cases: list[tuple[str, Any, str, str, dict[str, Any]]] = [
        ("hard bits", values < 0, "%d", "", {}),
        ("4-bit integers", whole, "%d", "", soft),
        ("the same, by a header", np.column_stack([range(_WORDS), whole]), "%d", _HEADER, soft),
        ("fractions, `--scale 3`", values, "%.4f", "", soft | {"scale": 3}),
        ("fractions, scale chosen", values, "%.4f", "", soft),
        ("the same, one a line", values.ravel(), "%.4f", "", soft),
    ]
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            small, large = Path(folder, "small.txt"), Path(folder, "large.txt")
            for name, rows, spelling, header, options in cases:
                np.savetxt(small, rows, spelling, ",")
                text = small.read_text()
                small.write_text(header + text)
                large.write_text(header + text * _COPIES)
                dtype = int if spelling == "%d" else float
                load = partial(
                    np.loadtxt, large, dtype, delimiter=",", skiprows=len(header.split())
                )
                ours, theirs = _seconds(partial(_read, large, options), load)
                memory = _megabytes(small, options), _megabytes(large, options)
                yield name, f"{ours:.2f} s", f"{ours / theirs:.1f}", *memory
    finally:
        logging.disable(logging.NOTSET)
