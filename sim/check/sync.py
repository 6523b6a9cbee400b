"""The synchronizer's reference. Its words are symbols, whose results depend on all before."""

from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from greenmachine.design import sync
from greenmachine.sim.bench.payloads import Packets, Payloads, pack_fields, pack_words, unpack
from greenmachine.sim.check.cases import Reference
from greenmachine.sim.model.sync import Frame, frames
from greenmachine.sim.satellite import varied_stream

_TURN = 1 << sync.FREQUENCY_BITS
_USUAL_FRAME = 3500  # In symbols.


class SyncReference(Reference):
    """A frame is the output of the symbol that closes its block."""

    name, even = "synchronizer", False

    def stimulus(self, count: int, seed: int) -> NDArray:
        """One stream with ``count`` frames."""
        return np.concatenate(list(varied_stream(count, seed, self.core.soft_bits)))

    def at_full_rate(self, count: int) -> NDArray:
        return np.arange(count)

    def send(self, words: NDArray) -> Packets:
        return Packets.even(pack_words(words[:, None], 1, self.core.soft_bits), len(words))

    def expect(self, words: NDArray) -> Packets:
        found, lengths = [asdict(frame) for frame in frames([words])], np.zeros(len(words), int)
        members = {str(name): np.array([frame[name] for frame in found]) for name, _ in self.layout}
        members["frequency"] *= _TURN
        lengths[[sync.closing_symbol(frame["position"]) for frame in found]] = 1
        return Packets(pack_fields(self.layout, members), lengths)

    def frame(self, payload: Payloads, symbols: int) -> Frame:
        """The frame that came out after so many ``symbols``, with its position unwrapped."""
        got = {name: int(value[0]) for name, value in unpack(payload[None], self.layout).items()}
        position = symbols - (symbols - got["position"]) % (1 << sync.POSITION_BITS)
        flags = bool(got["inverted"]), bool(got["confident"])
        return Frame(got["message"], position, got["frequency"] / _TURN, *flags)

    @property
    def usual_clocks(self) -> int:
        return _USUAL_FRAME * sync.CLOCKS_A_SYMBOL
