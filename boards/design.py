# amaranth: UnusedElaboratable=no
"""What goes on a board, whichever it is: the cores, their identity, and the self-test."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from greenmachine.boards.frames import (
    COUNTS,
    CRC_BYTES,
    HEADER,
    SMALLEST_BUFFER,
    Frame,
    Identity,
    Kind,
    fingerprint,
    pack_rows,
)
from greenmachine.codes import InputError
from greenmachine.design.options import Option, flag
from greenmachine.design.spec import DecoderSpec
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.core import Core
from greenmachine.sim import channels, model, tester
from greenmachine.sim.engines import ModelEngine

_SELF_TEST_CLOCKS = 4096  # Long enough for many errors, and short enough to simulate.


NOT_CARRIED = ("iq", "soft_output", "false_alarm", "runner_up")


def require_carried(options: Mapping[str, Option]) -> None:
    for name in (name for name in NOT_CARRIED if options.get(name)):
        raise InputError(
            f"the link to a board cannot carry {flag(name)}: its frames hold real samples, and a "
            "message with its score and `ambiguous`; `verilog` exports such a core"
        )


@dataclass(frozen=True)
class BoardDesign:
    """A decoder with its link, and with the error-rate ``tester`` if it can have one.

    The encoder and the link wipe if the decoder does.
    """

    spec: DecoderSpec
    tester: bool = True

    def __post_init__(self) -> None:
        require_carried(self.spec.options)
        self.decoder()  # One that cannot be made is refused now.

    def decoder(self) -> Core:
        return make_core(self.spec)

    def encoder(self) -> Core:
        """The link takes a bit at a time."""
        return make_core(self.spec.encoder.but(lanes=None))

    @property
    def wipes(self) -> bool:
        return self.spec.wipes

    @cached_property
    def clocks_per_word(self) -> int:
        return self._timing[0]

    @cached_property
    def _timing(self) -> tuple[int, int]:
        decoder = self.decoder()
        return decoder.clocks_per_word, decoder.max_latency

    @cached_property
    def identity(self) -> Identity:
        code, soft_bits, lanes = self.spec.code, self.spec.samples.soft_bits, self.spec.shape.lanes
        identity = Identity(
            code.n, code.k, soft_bits, lanes, 0, fingerprint(code), code.name, False
        )
        identity = replace(identity, bytewise=not self.spec.method.scored)
        if self.tester and not identity.bytewise and identity.tester.possible:
            identity = replace(identity, has_tester=True)
        frame = HEADER.size + max(taken for taken, _ in identity.item_bytes.values()) + CRC_BYTES
        return replace(identity, buffer_bytes=max(1 << frame.bit_length(), SMALLEST_BUFFER))

    def sample_exchange(self, kind: Kind, length: int = 1) -> tuple[Frame, Frame]:
        """A request of up to ``length`` items, and the model's reply. Words are very noisy."""
        code, identity, soft_bits = self.spec.code, self.identity, self.spec.samples.soft_bits
        length = min(length, identity.most_items(kind))
        rng = np.random.default_rng(kind)
        messages = model.random_messages(code, length, rng)
        if kind == Kind.IDENTIFY:
            asked, answer = b"\0", replace(identity, self_test_passed=True).to_bytes()
        elif kind == Kind.ENCODE:
            asked = identity.pack_messages(messages)
            answer = pack_rows(model.encode(code, messages))
        elif kind == identity.decoding:
            sent = model.encode(code, messages)
            values = channels.transmit(code, sent, channel="awgn", point=0, rng=rng)
            scale = soft_bits and channels.choose_scale(code, "awgn", 0, soft_bits)
            words = channels.to_samples(values, soft_bits, scale)
            asked = identity.pack_words(words.astype(np.int16))
            answer = identity.pack_results(ModelEngine(self.spec).decode(words))
        else:
            noise = tester.plan_noise(code, soft_bits, "awgn", 0, None)
            count = max(_SELF_TEST_CLOCKS // self.clocks_per_word, 4)
            [(_, asked)] = tester.plan_runs(identity.tester, noise, count, seed=0)
            answer = COUNTS.pack(*tester.count_errors(self.spec, identity.tester, asked))
        return Frame(kind, kind, length, asked), Frame(kind, kind, length, answer)

    @cached_property
    def self_test(self) -> tuple[Frame, Frame]:
        """The request that a board serves when it starts, and the reply that passes."""
        if self.identity.has_tester:
            return self.sample_exchange(Kind.TEST)
        return self.sample_exchange(self.identity.decoding, 8)

    @cached_property
    def most_wipe_clocks(self) -> int:
        """A bound on the time that the request buffer and the cores take to wipe, side by side."""
        if not self.wipes:
            return 0
        cores = self.decoder(), self.encoder()
        return max(4 * self.identity.buffer_bytes, *(core.wipe_clocks for core in cores))

    def most_clocks(self, request: Frame, reply: Frame) -> int:
        """A bound on the time that a request takes to serve, the UART aside."""
        steps = 8 * (len(request.to_bytes()) + len(reply.to_bytes()))
        per_word, latency = self._timing
        per_item = 2 * (latency + 8 * per_word) + self.most_wipe_clocks
        return 16 * steps + request.length * per_item + 2 * _SELF_TEST_CLOCKS
