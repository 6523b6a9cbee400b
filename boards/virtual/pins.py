"""A board's top in simulation, seen at its pins, and a UART in software to talk to them.

A waveform is a string of bytes, one for each clock.
"""

import ctypes
import logging
import weakref
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np
from amaranth.back import rtlil
from amaranth.sim import Simulator

from greenmachine.boards.gateware.top import Top
from greenmachine.codes import InputError
from greenmachine.flow.tools.compiler import find_compiler
from greenmachine.flow.tools.cxxrtl import compile_library

TX, PASSED, FAILED = 1, 2, 4

Pins = Callable[[bytes], bytes]
"""Runs a design for as long as the waveform of ``rx``, and gives that of the three outputs."""

_log = logging.getLogger(__name__)


def simulate(top: Top) -> Pins:
    """``top`` with its clock locked: compiled if that is possible, or else interpreted."""
    try:
        find_compiler()
    except InputError:
        _log.warning(
            "notice: found no C++ compiler, so the board runs in Amaranth's simulator, hundreds "
            "of times slower; install g++ or clang++"
        )
        return interpreted(top)
    return compiled(top)


def compiled(top: Top) -> Pins:
    driver = (resources.files(__package__) / "pins.cc").read_text(encoding="utf-8")
    library = compile_library(rtlil.convert(top, emit_src=False), driver)
    library.create.restype = ctypes.c_void_p
    state = ctypes.c_void_p(library.create())

    def run(rx: bytes) -> bytes:
        levels = ctypes.create_string_buffer(len(rx))
        library.run(state, rx, levels, ctypes.c_size_t(len(rx)))
        return levels.raw

    weakref.finalize(run, library.destroy, state).atexit = False
    return run


def interpreted(top: Top) -> Pins:
    waveform, levels = bytearray(), bytearray()

    async def bench(context: Any) -> None:
        context.set(top.locked, 1)
        async for _, _, tx, passed, failed in context.tick().sample(top.tx, top.passed, top.failed):
            context.set(top.rx, waveform[len(levels)])
            levels.append(tx * TX | passed * PASSED | failed * FAILED)

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)

    def run(rx: bytes) -> bytes:
        waveform[:], levels[:] = rx, b""
        while len(levels) < len(rx):
            simulator.advance()
        return bytes(levels)

    return run


def modulate(data: bytes, clocks_a_bit: float) -> bytes:
    """The waveform of bytes sent with no gap. A bit need not be a whole number of clocks."""
    frames = np.frombuffer(data, np.uint8).astype(np.uint16) << 1 | 1 << 9
    bits = (frames[:, None] >> np.arange(10) & 1).astype(np.uint8).ravel()
    return bits[(np.arange(int(len(bits) * clocks_a_bit)) / clocks_a_bit).astype(int)].tobytes()


class Demodulator:
    """Call it with one piece of the outputs' waveform after another, to get the bytes on ``tx``."""

    def __init__(self, clocks_a_bit: float) -> None:
        self._middles = [int((bit + 0.5) * clocks_a_bit) for bit in range(10)]
        self._line = b""

    @property
    def idle(self) -> bool:
        return not self._line

    def __call__(self, levels: bytes) -> bytes:
        line = self._line + (np.frombuffer(levels, np.uint8) & TX).tobytes()
        data, start = bytearray(), line.find(0)
        while start >= 0 and start + self._middles[-1] < len(line):
            _, *bits, stop = (line[start + middle] for middle in self._middles)
            if stop:
                data.append(sum(bit << n for n, bit in enumerate(bits)))
            start = line.find(0, start + self._middles[-1])
        self._line = line[start:] if start >= 0 else b""
        return bytes(data)
