"""The speed of the compiled engine beside Verilator's, and of ``ber``, all on one processor."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from benchmarks.tables import Rows, table
from greenmachine.flow.tools.cache import scratch_folder
from greenmachine.flow.tools.programs import find_program, run_program
from greenmachine.flow.verilog import export
from greenmachine.rtl import Decoder
from greenmachine.sim.ber import error_rate
from greenmachine.sim.hardware import HardwareEngine

_WORDS = 1 << 18
_TURNS = 5


@contextmanager
def _one_processor() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _processor_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


@contextmanager
def _verilated(lanes: int, words: NDArray[np.int8]) -> Iterator[Callable[[], tuple[float, int]]]:
    """What runs ``words`` through the export, and gives the seconds and the sum of the messages."""
    verilator = find_program("verilator", "install it to compare the engines with it")
    with scratch_folder() as folder:
        (folder / "top.v").write_text(export(Decoder("mariner9", soft_bits=4, lanes=lanes), "top"))
        (folder / "main.cc").write_text((resources.files(__package__) / "verilator.cc").read_text())
        words.tofile(folder / "words")
        flags = ["-O3", "--x-assign", "fast", "--x-initial", "fast", "-CFLAGS", f"-DLANES={lanes}"]
        flags += ["-MAKEFLAGS", "OPT_FAST=-O3"]
        run_program([verilator, "--cc", "--exe", "--build", *flags, "top.v", "main.cc"], folder)

        def run() -> tuple[float, int]:
            seconds, total = run_program([str(folder / "obj_dir/Vtop")], folder).split()
            return float(seconds), int(total)

        yield run


@table("verilator")
def verilator_rows() -> Rows:
    yield "lanes", "`compiled`, words/s", "Verilator, words/s", "ratio"
    words = np.random.default_rng(0).integers(-8, 8, (_WORDS, 32), np.int8)
    for lanes in (1, 32):
        engine = HardwareEngine("mariner9", soft_bits=4, lanes=lanes, simulator="compiled")
        total, ours, theirs = engine.decode(words).message.sum(), [], []
        with _verilated(lanes, words) as verilated, _one_processor():
            for _ in range(_TURNS):
                ours += [_processor_seconds(partial(engine.decode, words)) for _ in range(5)]
                seconds, their_total = verilated()
                theirs.append(seconds)
                if their_total != total:
                    raise RuntimeError("Verilator and the compiled engine disagree")
        rates = round(_WORDS / min(ours), -5), round(_WORDS / min(theirs), -3)
        yield lanes, *rates, min(theirs) / min(ours)


@table("noise")
def noise_rows() -> Rows:
    yield "noise", "words/s", "ratio"
    run = partial(error_rate, "mariner9", channel="awgn", point=6, soft_bits=4, engine="compiled")
    run(words=10_000)  # Compiles.
    rates = {False: 0.0, True: 0.0}
    with _one_processor():
        for _ in range(_TURNS):
            for fast, words in ((False, 10**6), (True, 10**7)):
                seconds = _processor_seconds(partial(run, words=words, fast_noise=fast))
                rates[fast] = max(rates[fast], words / seconds)
    for fast, rate in rates.items():
        yield "`--fast-noise`" if fast else "default", round(rate, -4), f"{rate / rates[False]:.1f}"
