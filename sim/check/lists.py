"""The list decoder's reference, and a harness that gives each word a threshold of its own."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from amaranth import Cat, Module, Value
from amaranth.lib import stream, wiring
from numpy.typing import NDArray

from greenmachine.codes import gf2
from greenmachine.rtl import ListDecoder
from greenmachine.sim import model
from greenmachine.sim.bench.payloads import Packets, pack, pack_fields, unpack_field
from greenmachine.sim.check.cases import Case, Promise
from greenmachine.sim.check.samples import SampleReference


class ListReference(SampleReference):
    """Unless it is given for each word, the threshold is that with which the core was made."""

    name, promise = "list decoder", Promise.FULL_RATE

    def settings(self, words: NDArray) -> dict[str, NDArray]:
        """In turn 0, the best score, and half of that: from a full list to an empty one."""
        best = model.scores(self.code, words, soft=self.soft).max(axis=1).astype(np.int64)
        return {"threshold": np.maximum(best, 0) * (-np.arange(len(words)) % 3) // 2}

    def parts(self, words: NDArray, seed: int) -> Iterator[Case]:
        steered, settings = _Steered(self.core), self.settings(words)
        sent, outputs = self.send(words), self.expect(words, **settings)
        # Every beat but a word's last comes with the opposite threshold.
        thresholds = np.repeat(~settings["threshold"], sent.lengths)
        thresholds[sent.ends] = settings["threshold"]
        width = len(Value.cast(self.core.i.payload))
        fields = [
            (unpack_field(sent.beats, 0, width), width),
            (thresholds, len(self.core.threshold)),
        ]
        yield Case(ListReference(steered), words, Packets(pack(fields), sent.lengths), outputs)

    def expect(self, words: NDArray, threshold: NDArray | None = None) -> Packets:
        plan, scores = self.core.plan, model.scores(self.code, words, soft=self.soft)
        order = [j if plan.correlates else gf2.combine(plan.basis, j) for j in range(plan.scores)]
        messages = np.tile(order, (len(words), 1))
        inverted = messages + plan.sign if plan.correlates else messages ^ plan.sign
        messages = np.where(scores[:, order] < 0, inverted, messages)
        scores = np.take_along_axis(scores, messages, axis=1)
        found = scores > (self.core.threshold.init if threshold is None else threshold[:, None])
        last = np.broadcast_to(np.arange(plan.scores) == plan.scores - 1, found.shape)
        members = {"message": messages, "score": scores, "found": found, "last": last}
        given = found | last
        payloads = pack_fields(self.layout, {name: v[given] for name, v in members.items()})
        return Packets(payloads, given.sum(axis=1))

    @property
    def word_size(self) -> int:
        return max(self.code.n, self.code.messages)


class _Steered(wiring.Component):
    """A list ``decoder`` whose ``threshold`` is the top of each beat, so that a bench drives it."""

    i: Any
    o: Any

    def __init__(self, decoder: ListDecoder) -> None:
        self._decoder, self._takes = decoder, Cat(decoder.i.payload, decoder.threshold)
        self.code, self.lanes = decoder.code, decoder.lanes
        self.pace, self.sheet = decoder.pace, decoder.sheet
        takes = wiring.In(stream.Signature(self._takes.shape()))
        super().__init__({"i": takes, "o": decoder.signature.members["o"]})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        wiring.connect(m, decoder.o, wiring.flipped(self.o))
        m.d.comb += [
            self._takes.eq(self.i.payload),
            decoder.i.valid.eq(self.i.valid),
            self.i.ready.eq(decoder.i.ready),
        ]
        return m
