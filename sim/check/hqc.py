"""The references of HQC's whole code."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.hqc import HqcCode
from greenmachine.codes.samples import sample_bits, sample_range
from greenmachine.rtl.hqc.encoder import HqcEncoder
from greenmachine.rtl.payloads import BYTE
from greenmachine.sim import model
from greenmachine.sim.bench.payloads import Packets, pack_fields, pack_words, unpack_bits
from greenmachine.sim.check.cases import Case, Promise, Reference
from greenmachine.sim.check.octets import as_bytes, byte_beats, read_messages
from greenmachine.sim.check.stimulus import make_messages, make_words
from greenmachine.sim.model.results import unscored

_FLIP_RATES = (0, 0.34, 0.25, 0.4)  # The second is about that of a real key exchange.


def _beats(code: HqcCode, messages: NDArray) -> Packets:
    members, lengths = byte_beats(messages, code.message_bytes)
    return Packets(pack_fields(BYTE, members), lengths)


class HqcEncoderReference(Reference):
    """A word is a message, or the ``bytes`` of one of the wrong length."""

    name, promise = "encoder", Promise.FULL_RATE

    def stimulus(self, count: int, seed: int) -> NDArray:
        return make_messages(self.code, count, seed)

    def words_to_check(self, count: int, seed: int) -> NDArray:
        """Of each eight messages, the second is short, and the third long unless it is the last."""
        words, size = self.stimulus(count, seed).astype(object), self.code.message_bytes
        rng = np.random.default_rng(seed)
        for at in range(1, count, 8):
            words[at] = rng.bytes(int(rng.choice([1, size - 1, rng.integers(1, size)])))
        for at in range(2, count - 1, 8):
            words[at] = rng.bytes(size + int(rng.choice([1, size, rng.integers(1, 2 * size)])))
        return words

    def send(self, words: NDArray) -> Packets:
        return _beats(self.code, words)

    def expect(self, words: NDArray) -> Packets:
        size, beats = self.code.message_bytes, self.core.sheet.output_beats
        packets = [as_bytes(word, size) for word in words]
        messages = np.array([int.from_bytes(one[:size], "little") for one in packets], object)
        bits = model.encode(self.code, messages).reshape(-1, self.core.lanes)
        members = {
            "bits": bits,
            "last": np.arange(1, len(bits) + 1) % beats == 0,
            "wrong_length": np.repeat([len(one) != size for one in packets], beats),
        }
        return Packets.even(pack_fields(self.layout, members), len(words))

    def read(self, outputs: Packets) -> NDArray[np.uint8]:
        return unpack_bits(outputs.beats, self.core.lanes).reshape(len(outputs), self.code.n)


class HqcDecoderReference(Reference):
    """The latency is always held exactly; the rate too, unless the core makes its input wait."""

    name = "decoder"

    def __init__(self, core: Any, code: HqcCode | None = None) -> None:
        super().__init__(core, code)
        if core.symbol_clocks * self.code.symbols == core.beats:
            self.promise = Promise.FULL_RATE

    def stimulus(self, count: int, seed: int) -> NDArray[np.int16]:
        """Words with as many wrong symbols as are corrected, one more, none, all, then any number.

        A wrong symbol is one of the inner code's own hard cases, such as a tie.
        """
        code, soft_bits, rng = self.code, self.core.soft_bits, np.random.default_rng(seed)
        limit = code.corrects_symbols
        counts = [limit, limit + 1, 0, code.symbols, *rng.integers(1, limit + 3, count)]
        bits = model.encode(code, make_messages(code, count, seed)[::-1]).astype(np.int16)
        for at, word in enumerate(bits):
            word ^= rng.random(code.n) < _FLIP_RATES[at % len(_FLIP_RATES)]
        words = bits if soft_bits is None else (1 - 2 * bits) * sample_range(soft_bits)[1]
        others = make_words(code.inner, soft_bits, 2 * code.symbols, seed)
        for word, wrong in zip(words.reshape(count, code.symbols, -1), counts, strict=False):
            word[rng.permutation(code.symbols)[:wrong]] = rng.permutation(others)[:wrong]
        return words

    def send(self, words: NDArray) -> Packets:
        width = sample_bits(self.core.soft_bits)
        return Packets.even(pack_words(words, self.core.lanes, width), len(words))

    def results(self, words: NDArray) -> Mapping[str, Any]:
        soft = self.core.soft_bits is not None
        return {"message": model.decode(self.code, words, soft=soft).message}

    def expect(self, words: NDArray) -> Packets:
        return _beats(self.code, self.results(words)["message"])

    def read(self, outputs: Packets) -> model.Results:
        return unscored(read_messages(outputs, self.code.message_bytes))

    @property
    def word_size(self) -> int:
        return self.code.n

    def parts(self, words: NDArray, seed: int) -> Iterator[Case]:
        encoder = HqcEncoderReference(HqcEncoder(self.core.spec.encoder))
        yield encoder.case(encoder.words_to_check(len(words), seed))
