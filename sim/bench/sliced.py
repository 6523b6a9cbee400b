"""Bit-sliced simulation: hundreds of copies of a core at full rate, one in each bit of a vector.

The copies share one handshake and one set of RAM addresses, so it takes a core whose control does
not depend on its data.
"""

import ctypes
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np
from amaranth import Value
from numpy.typing import NDArray

from greenmachine.codes import CheckFailed
from greenmachine.design.layout import ceil_div
from greenmachine.flow.gates.bitslice import sliced_design
from greenmachine.flow.tools.compiler import find_compiler, load_library, native_flags
from greenmachine.rtl.core import Core

_CLOCKS_A_JOB = 1 << 16  # Bounds how long an interrupt waits for compiled code.
_LEAST_CLOCKS_A_JOB = 1 << 9  # Fewer do not pay for a thread.


@dataclass(frozen=True)
class Inputs:
    """A word is a row of ``count`` integers. A beat takes ``lanes``, and ``width`` bits of each."""

    count: int
    lanes: int
    width: int


@dataclass(frozen=True)
class Output:
    """Up to 64 bits of the output's payload, and the array that gets them, an entry a beat."""

    offset: int
    width: int
    signed: bool
    target: NDArray


def processors() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def make_sliced_bench(core: Core, inputs: Inputs) -> "SlicedBench | None":
    """A bench for ``core``, if its netlist shows that it can have one."""
    gates = sliced_design(core) if sys.byteorder == "little" else None
    return SlicedBench(core, gates, inputs) if gates else None


class SlicedBench:
    """The gates of ``core``, compiled for this processor. Packing is compiled too."""

    def __init__(self, core: Core, gates: str, inputs: Inputs) -> None:
        self._timing, self._inputs = core.pace, inputs
        sizes = {
            "VALUES": inputs.count,
            "WIDTH": inputs.width,
            "BEATS": core.beats,
            "BEAT_PLANES": inputs.lanes * inputs.width,
            "OUTPUT_BEATS": core.sheet.output_beats,
            "OUTPUT_PLANES": len(Value.cast(core.o.payload)),
        }
        design = "".join(f"constexpr int {name} = {size};\n" for name, size in sizes.items())
        design += gates
        driver = (resources.files(__package__) / "sliced.cc").read_text(encoding="utf-8")

        def write(folder: Path) -> None:
            (folder / "design.h").write_text(design, encoding="utf-8")
            (folder / "driver.cc").write_text(driver, encoding="utf-8")

        flags, processor = native_flags(*find_compiler())
        flags = [*flags, "-O3", "-fno-strict-aliasing"]
        library = load_library("\0".join([processor, *flags, driver, design]), write, flags)
        pointer, number = ctypes.c_void_p, ctypes.c_int64
        self._run = library.sliced_run
        self._run.argtypes = [pointer, *[number] * 4, pointer, number]
        self._run.restype = library.sliced_copies.restype = number
        self.copies: int = library.sliced_copies()

    def run(self, words: NDArray, outputs: Sequence[Output]) -> None:
        """Send the rows of ``words`` through the core, on every processor, and fill ``outputs``."""
        narrow = words.dtype.kind not in "biu" or 8 * words.itemsize < self._inputs.width
        kind = np.int32 if narrow else words.dtype.newbyteorder("=")
        words = np.ascontiguousarray(words, kind).reshape(len(words), self._inputs.count)
        fields = np.array(
            [
                (o.offset, o.width, o.signed, o.target.itemsize, o.target.strides[0], address)
                for o in outputs
                for address in [o.target.ctypes.data]
            ],
            np.int64,
        )
        timing, threads = self._timing, processors()
        share = ceil_div(ceil_div(len(words), self.copies), threads)
        least, most = (
            ceil_div(clocks, timing.clocks_per_word)
            for clocks in (_LEAST_CLOCKS_A_JOB, _CLOCKS_A_JOB + 8 * timing.max_latency)
        )
        rounds = min(max(share, least), most)
        clocks, step = (
            (rounds + 1) * timing.clocks_per_word + timing.max_latency + timing.wipe,
            rounds * self.copies,
        )

        def job(first: int) -> bool:
            count = min(step, len(words) - first)
            source, targets = (words.ctypes.data, words.itemsize), (fields.ctypes.data, len(fields))
            return bool(self._run(*source, first, count, clocks, *targets))

        starts = range(0, len(words), step)
        if min(threads, len(starts)) > 1:
            with ThreadPoolExecutor(threads) as pool:
                finished = all(pool.map(job, starts))
        else:
            finished = all(map(job, starts))
        if not finished:
            raise CheckFailed(f"the simulated core did not finish its words in {clocks} clocks")
