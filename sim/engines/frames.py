"""The frames of a whole capture, by the synchronizer's model or by its simulated hardware."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.dvbs2 import HEADER
from greenmachine.design import sync
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.model.sync import Frame, frames

_SYMBOLS_A_RUN = 4 * sync.BLOCK  # Bounds how long an interrupt waits for compiled code.


def find_frames(engine: str, spec: DecoderSpec, pieces: Iterable[NDArray]) -> Iterator[Frame]:
    """Every frame whose header lies within ``pieces``. Zeros then close the last block."""
    symbols = 0

    def flushed() -> Iterator[NDArray]:
        nonlocal symbols
        for piece in pieces:
            for start in range(0, len(piece), _SYMBOLS_A_RUN):
                symbols += len(part := piece[start : start + _SYMBOLS_A_RUN])
                yield part
        yield np.zeros((sync.closing_symbol(symbols - HEADER) + 1 - symbols, 2), np.int16)

    found = frames(flushed()) if engine == "model" else _in_hardware(engine, spec, flushed())
    return (frame for frame in found if frame.position + HEADER <= symbols)


def _in_hardware(simulator: str, spec: DecoderSpec, pieces: Iterable[NDArray]) -> Iterator[Frame]:
    # The model need not wait for Amaranth.
    from greenmachine.rtl.catalog import make_core
    from greenmachine.sim.bench import Run, make_bench
    from greenmachine.sim.check.sync import SyncReference

    reference, sent = SyncReference(core := make_core(spec)), 0

    def runs() -> Iterator[Run]:
        """Each lasts as long as its symbols take, whatever comes out. No reset follows."""
        nonlocal sent
        for piece in pieces:
            sent += len(piece)
            clocks = (len(piece) + 1) * core.clocks_per_word
            yield Run(reference.send(piece).beats, len(piece) + 2, clocks)
        yield Run(np.zeros((0, 1), np.uint32), 2, core.latency + 1)

    for trace in make_bench(core, simulator, reset_clocks=0).traces(runs()):
        yield from (reference.frame(payload, sent) for payload in trace.outputs)
