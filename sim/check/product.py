"""The references of a product code's cores."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.samples import sample_bits, sample_range
from greenmachine.rtl.payloads import BYTE
from greenmachine.rtl.product.encoder import ProductEncoder
from greenmachine.sim import channels, model
from greenmachine.sim.bench.payloads import Packets, pack_fields, pack_words, unpack, unpack_bits
from greenmachine.sim.bench.sliced import Inputs
from greenmachine.sim.check.cases import Case, Promise, Reference
from greenmachine.sim.check.octets import as_bytes, byte_beats, read_messages
from greenmachine.sim.check.stimulus import make_messages
from greenmachine.sim.model.decoders import make_model
from greenmachine.sim.model.product import Extrinsics
from greenmachine.sim.model.results import Results, unscored


class ProductEncoderReference(Reference):
    """A word is a message, or the ``bytes`` of a short one."""

    name, promise = "encoder", Promise.FULL_RATE

    def stimulus(self, count: int, seed: int) -> NDArray:
        return make_messages(self.code, count, seed)

    def send(self, words: NDArray) -> Packets:
        members, lengths = byte_beats(words, self.code.message_bytes)
        return Packets(pack_fields(BYTE, members), lengths)

    def expect(self, words: NDArray) -> Packets:
        messages = [int.from_bytes(as_bytes(w, self.code.message_bytes), "little") for w in words]
        bits = model.encode(self.code, messages).reshape(-1, self.core.lanes)
        last = np.arange(1, len(bits) + 1) % self.core.sheet.output_beats == 0
        return Packets.even(pack_fields(self.layout, {"bits": bits, "last": last}), len(words))

    def read(self, outputs: Packets) -> NDArray[np.uint8]:
        return unpack_bits(outputs.beats, self.core.lanes).reshape(len(outputs), self.code.n)


def _samples(
    bits: NDArray, soft_bits: int | None, sizes: NDArray, sigmas: NDArray, seed: int
) -> NDArray:
    """Row ``j`` of ``bits`` at amplitude ``sizes[j]``, with noise of ``sigmas[j]`` times that."""
    rng = np.random.default_rng(seed)
    values = sizes[:, None] * rng.normal(1 - 2.0 * bits, sigmas[:, None])
    return channels.to_samples(values, soft_bits, 1).astype(np.int16)


class _SoftReference(Reference):
    def send(self, words: NDArray) -> Packets:
        width = sample_bits(self.core.soft_bits)
        return Packets.even(pack_words(words, self.core.lanes, width), len(words))

    def results(self, words: NDArray) -> Mapping[str, Any]:
        return vars(make_model(self.core.spec).decode(words))

    def rows(self, words: NDArray) -> tuple[NDArray, Inputs]:
        return words, Inputs(self.code.n, self.core.lanes, sample_bits(self.core.soft_bits))

    @property
    def word_size(self) -> int:
        return 4 * self.code.n

    def _with_corners(self, words: NDArray, first: int) -> NDArray:
        """From word ``first`` on: the lowest sample throughout, 0, the weakest, and any at all."""
        low, high = sample_range(self.core.soft_bits)
        rng, n = np.random.default_rng(first), self.code.n
        corners = low, 0, np.clip(rng.choice([-1, 1], n), low, high), rng.integers(low, high + 1, n)
        for word, corner in zip(words[first:], (*corners, high), strict=False):
            word[:] = corner
        return words


class ProductDecoderReference(_SoftReference):
    name, promise = "decoder", Promise.FULL_RATE

    def stimulus(self, count: int, seed: int) -> NDArray[np.int16]:
        """Frames on both sides of where decoding fails, some too loud or too quiet, and corners."""
        code, soft_bits, rng = self.code, self.core.soft_bits, np.random.default_rng(seed)
        bits = model.encode(code, model.random_messages(code, count, rng))
        # About half of the frames fail at this Eb/N0.
        edge = 0.45 * (code.n.bit_length() - 7.5) + 1.7 * (soft_bits is None)
        points = edge + np.concatenate([[3, -1.5], rng.uniform(-0.5, 1.5, count)])[:count]
        sigmas = np.array([channels.noise_sigma(code, point) for point in points])
        gains = np.concatenate([[1, 1], rng.choice([1, 1, 1, 0.5, 2], count)])[:count]
        words = _samples(bits, soft_bits, gains * (self.core.amplitude or 1), sigmas, seed)
        return self._with_corners(words, 4)

    def expect(self, words: NDArray) -> Packets:
        results, size = self.results(words), self.code.message_bytes
        members, lengths = byte_beats(results["message"], size)
        members["converged"] = np.repeat(results["converged"], size)
        return Packets(pack_fields(self.layout, members), lengths)

    def read(self, outputs: Packets) -> Results:
        converged = unpack(outputs.beats[outputs.ends], self.layout)["converged"] == 1
        return unscored(read_messages(outputs, self.code.message_bytes), converged)

    def parts(self, words: NDArray, seed: int) -> Iterator[Case]:
        encoder = ProductEncoderReference(ProductEncoder(self.core.spec.encoder))
        yield encoder.case(encoder.stimulus(len(words), seed))


class SisoReference(_SoftReference):
    name, promise = "line decoder", Promise.EVERY_CLOCK

    def stimulus(self, count: int, seed: int) -> NDArray[np.int16]:
        """Corners, and then words at every level, from clean ones to those with several errors."""
        rng = np.random.default_rng(seed)
        bits = model.encode(self.code, make_messages(self.code, count, seed))
        sizes = np.where(
            rng.random(count) < 0.1, 1 << self.core.soft_bits - 2, rng.uniform(1, 12, count)
        )
        words = _samples(bits, self.core.soft_bits, sizes, rng.uniform(0, 0.7, count), seed)
        return self._with_corners(words, 1)

    def expect(self, words: NDArray) -> Packets:
        ratios = self.results(words)["extrinsic"].ravel()
        last = np.arange(1, len(ratios) + 1) % self.code.n == 0
        return Packets.even(pack_fields(self.layout, {"ratio": ratios, "last": last}), len(words))

    def read(self, outputs: Packets) -> Extrinsics:
        return Extrinsics(unpack(outputs.beats, self.layout)["ratio"].reshape(-1, self.code.n))
