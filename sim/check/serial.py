"""Someone else's decoder, whose message may leave over several beats, lowest bits first."""

from dataclasses import replace
from typing import Any

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.codes.samples import sample_range
from greenmachine.design.layout import ceil_div
from greenmachine.design.spec import DecoderSpec
from greenmachine.rtl import HqcDecoder
from greenmachine.sim import model
from greenmachine.sim.bench import Bench, Run
from greenmachine.sim.bench.payloads import Packets, Payloads, pack_fields, unpack
from greenmachine.sim.check.black_box import BlackBox, Fields
from greenmachine.sim.check.cases import Case
from greenmachine.sim.check.hqc import HqcDecoderReference
from greenmachine.sim.check.rounds import CheckReport, run_rounds
from greenmachine.sim.check.scenarios import Scenario
from greenmachine.sim.check.stimulus import make_messages
from greenmachine.sim.model.hqc import decodable


class SerialBox(BlackBox):
    """Each beat has ``bits`` of the message, and the final one has ``last`` and the other members.

    Those are all the bits of the member ``message``, unless the design shows that it pads them.
    """

    def __init__(self, spec: DecoderSpec, gives: data.StructLayout, **settings: Any) -> None:
        super().__init__(spec, gives, **settings)
        self.bits, self._has_last = gives["message"].width, "last" in gives.members

    @property
    def beats(self) -> int:
        return ceil_div(self.code.k, self.bits)

    def check(self, bench: Bench, words: int, seed: int) -> CheckReport:
        self.find_padding(bench)
        return run_rounds(self, words, seed, lambda case, seed: self.run(case, bench, seed))

    def find_padding(self, bench: Bench) -> None:
        """If ``last`` comes later than full beats would have it, each holds fewer bits."""
        if not self._has_last or self.bits == 1:
            return
        k, word = self.code.k, self.send(np.zeros((1, self.code.n), np.int16))
        run = replace(self.full_rate(word), name="first word")
        for _ in range(2):
            (trace,) = bench.run([run])
            if len(ends := np.flatnonzero(unpack(trace.outputs, self.layout)["last"])):
                beats = int(ends[0]) + 1
                if beats > self.beats and ceil_div(k, ceil_div(k, beats)) == beats:
                    self.bits = ceil_div(k, beats)
            if len(ends) or trace.halted:
                return
            # Time for a bit a beat, if each takes as long as all before it have.
            run = replace(run, outputs=k, clocks=(k + 1) * trace.clocks)

    def full_rate(self, inputs: Packets) -> Run:
        return replace(super().full_rate(inputs), outputs=len(inputs) * self.beats)

    def expect(self, words: NDArray) -> Packets:
        return Packets.even(pack_fields(self.layout, self._split(self.results(words))), len(words))

    def read(self, outputs: Packets) -> model.Results:
        finals = super().read(Packets.even(outputs.beats[outputs.ends], len(outputs)))
        return replace(finals, message=self._join(outputs.beats)["message"])

    def amend(self, words: NDArray, outputs: Payloads, expected: Payloads) -> Payloads:
        """A reset may cut the final message short, and then only its ``last`` can be judged."""
        seen = unpack(outputs, self.layout)
        amended: Fields = unpack(expected, self.layout)
        whole = len(outputs) - len(outputs) % self.beats
        if whole:
            found, wanted = self._join(outputs[:whole]), self._join(expected[:whole])
            accepted = self._split(self.accepted(words[: whole : self.beats], found, wanted))
            for name, values in amended.items():
                values[:whole] = accepted[name]
        amended["message"][whole:] = seen["message"][whole:]
        early = np.arange(1, len(outputs) + 1) % self.beats != 0
        for name in amended.keys() - {"message", "last"}:
            amended[name][early] = seen[name][early]
        return pack_fields(self.layout, amended)

    def further_scenarios(self, case: Case) -> list[Scenario]:
        """A reset in mid-message: a run ends at its first output too many."""
        if self.beats == 1:
            return []
        words = np.arange(-3, 0) % len(case.words)
        before, after = (self.full_rate(case.inputs[some]) for some in (words[:1], words))
        before = replace(before, outputs=self.beats // 2 - 1, name="before a reset in a message")
        return [
            Scenario(words[:1], before, cut=True),
            Scenario(words, replace(after, name="after a reset in a message")),
        ]

    def _split(self, results: Fields) -> Fields:
        """The members of each beat, from those of each word."""
        fields: dict[Any, NDArray] = {
            name: np.repeat(results[str(name)], self.beats) for name, _ in self.layout
        }
        places = np.arange(len(fields["message"])) % self.beats
        pieces = fields["message"].astype(object) >> self.bits * places.astype(object)
        return fields | {"message": pieces % (1 << self.bits), "last": places == self.beats - 1}

    def _join(self, payloads: Payloads) -> Fields:
        """The members of each word, from those of its beats."""
        fields = unpack(payloads, self.layout)
        kind = np.int64 if self.layout["message"].width * self.beats < 63 else object
        pieces = fields["message"].astype(kind).reshape(-1, self.beats)
        messages = (pieces << self.bits * np.arange(self.beats).astype(kind)).sum(axis=1)
        finals = {name: values[self.beats - 1 :: self.beats] for name, values in fields.items()}
        return finals | {"message": messages}


class HqcBox(SerialBox):
    """A decoder of HQC's whole code, which may give any message for a word past its limit."""

    def __init__(self, spec: DecoderSpec, gives: data.StructLayout, **settings: Any) -> None:
        super().__init__(spec, gives, **settings | {"sweep_clocks": 0})

    def words_to_check(self, count: int, seed: int) -> NDArray:
        if self.own_words is not None:
            return self.stimulus(count, seed)
        ours = HqcDecoderReference(HqcDecoder(self.code, soft_bits=self.core.soft_bits))
        words = ours.stimulus(count, seed)
        if self.strict:
            words[-1] = self._tied_word(seed)
        return words

    def _tied_word(self, seed: int) -> NDArray:
        """Each symbol is midway between the right one and a rival that the tie rule ranks later."""
        inner, rng = self.code.inner, np.random.default_rng(seed)
        sent = model.encode(self.code, make_messages(self.code, 3, seed)[2:]).reshape(-1, inner.n)
        symbols = model.decode(inner, sent).message
        # With the other bit 7, about half the rivals win if ties go to the lowest or highest byte.
        rivals = np.minimum(rng.integers(symbols % 128 + 1, 129), 127) | ~symbols & 128
        rival = np.where(symbols[:, None] % 128 < 127, model.encode(inner, rivals), sent)
        shuffled = np.where(sent != rival, rng.random(sent.shape), 2).argsort(1).argsort(1)
        bits = np.where(shuffled < inner.n // 4, rival, sent).ravel().astype(np.int16)
        return (1 - 2 * bits) * sample_range(self.core.soft_bits)[1] if self.soft else bits

    def accepted(self, words: NDArray, found: Fields, wanted: Fields) -> Fields:
        judged = decodable(self.code, words, soft=self.soft)
        return {**wanted, "message": np.where(judged, wanted["message"], found["message"])}


BOXES = {"concatenated": HqcBox}
"""By the method's name, where a ``SerialBox`` does not judge its decoders rightly."""
