"""The references of the 5G cores.

A decoder's word is a row of K, Qm and then the samples; an encoder's is K, Qm, E and the message.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.samples import sample_range
from greenmachine.codes.uci import MAX_K, MODULATION_ORDERS, is_possible
from greenmachine.design.layout import ceil_div
from greenmachine.design.timing import Timing
from greenmachine.rtl.uci import UciEncoder
from greenmachine.sim.bench.payloads import Packets, pack_fields, unpack
from greenmachine.sim.check.cases import Case, Reference
from greenmachine.sim.model import uci as model

_BRIEF = 64  # Clocks; the packets that take no more are used again and again.
_RANGES_OF_K = ((1, 3), (1, 3), (3, 8), (3, 8), (3, MAX_K + 1))
_IMPOSSIBLE = ((0, 2), (12, 2), (15, 1), (1, 3), (2, 0), (7, 5), (2, 15))  # K and Qm


def _random_headers(rng: np.random.Generator, max_e: int) -> Iterator[tuple[int, int, int]]:
    """K, Qm and E. Most packets are short, a few are bad, and some come in runs."""
    while True:
        k = int(rng.integers(*_RANGES_OF_K[rng.integers(len(_RANGES_OF_K))]))
        qm = int(rng.choice(MODULATION_ORDERS))
        if rng.random() < 0.08:
            k, qm = _IMPOSSIBLE[rng.integers(len(_IMPOSSIBLE))]
        most = rng.choice([9, 40, 80, 300, 1200], p=[0.2, 0.4, 0.3, 0.08, 0.02])
        e = int(rng.integers(1, min(most, max_e + 8) + 1))
        yield from [(k, qm, e)] * rng.choice([1, 1, 1, 3])


class UciDecoderReference(Reference):
    name, even = "5G decoder", False

    def stimulus(self, count: int, seed: int) -> NDArray:
        rng, most = np.random.default_rng(seed), self.core.max_e
        low, _ = sample_range(self.core.soft_bits)
        corners = [
            [3, 2, *[0] * min(32, most)],
            [MAX_K, 1, *[low] * min(5, most)],
            [2, 4],
            [1, 2, *[low] * most],  # The largest sums that an entry can hold.
            [4, 2, *[low] * (most + 1)],
        ]
        mix = (self._received(rng, *header) for header in _random_headers(rng, most))
        return model.as_rows(list(islice(chain(corners, mix), count)))

    def _received(self, rng: np.random.Generator, k: int, qm: int, e: int) -> NDArray:
        """A packet at any level, and often near the limit of detection. An x holds junk."""
        low, high = sample_range(self.core.soft_bits)
        sigma = np.exp(rng.uniform(-1, np.log(high + 1)))
        samples = rng.normal(0, sigma, e)
        if is_possible(k, qm):
            sent = model.encode(k, qm, e, int(rng.integers(1 << k)))
            signs = 1 - 2 * np.array(list(model.fill_placeholders(sent)), int)
            junk = np.array(list(sent)) == "x"
            samples += signs * sigma * rng.choice([0, 3, 4, 6, 30]) / np.sqrt(e - junk.sum())
            samples[junk] = rng.integers(low, high + 1, junk.sum())
        return np.concatenate([[k, qm], np.clip(np.rint(samples), low, high)])

    def send(self, words: NDArray) -> Packets:
        lanes, sizes = self.core.lanes, np.array([len(word) - 2 for word in words])
        lengths = np.maximum(-(-sizes // lanes), 1)
        beat = np.concatenate([np.arange(length) for length in lengths])
        keep = beat[:, None] * lanes + np.arange(lanes) < np.repeat(sizes, lengths)[:, None]
        samples = np.full(keep.shape, self.filler)
        samples[keep] = np.concatenate([word[2:] for word in words])
        # After the first beat the header changes, and must not be read again.
        k, qm = (np.repeat([word[at] for word in words], lengths) + beat for at in (0, 1))
        last = beat == np.repeat(lengths, lengths) - 1
        members = {"samples": samples, "keep": keep, "last": last, "k": k, "qm": qm}
        return Packets(pack_fields(self.core.i.payload.shape(), members), lengths)

    def results(self, words: NDArray) -> model.PacketResults:
        return model.PacketModel(self.core.spec).decode(words)

    def expect(self, words: NDArray) -> Packets:
        return Packets.even(pack_fields(self.layout, vars(self.results(words))), len(words))

    def read(self, outputs: Packets) -> model.PacketResults:
        results = model.PacketResults.zeros(len(outputs))
        for name, values in unpack(outputs.beats, self.layout).items():
            getattr(results, str(name))[:] = values
        return results

    def clocks(self, words: NDArray) -> NDArray[np.int64]:
        """A bound on what each word adds to a run at full rate."""
        steps = [self.core.layout.steps(min(int(word[0]), MAX_K)) for word in words]
        return np.array([ceil_div(len(word) - 2, self.core.lanes) for word in words]) + steps

    def brief(self, words: NDArray) -> tuple[NDArray[np.int64], Timing]:
        quick = np.flatnonzero(self.clocks(words) <= 2 * _BRIEF)
        latency = self.timing.latency + _BRIEF
        return quick, replace(self.timing, clocks_per_word=_BRIEF, max_latency=latency)

    @property
    def usual_clocks(self) -> int:
        return 2 * _BRIEF

    def parts(self, words: NDArray, seed: int) -> Iterator[Case]:
        encoder = UciEncoderReference(UciEncoder(max_e=self.core.max_e, lanes=self.core.lanes))
        yield encoder.case(encoder.stimulus(len(words), seed))


class UciEncoderReference(Reference):
    name, even = "5G encoder", False

    def stimulus(self, count: int, seed: int) -> NDArray:
        rng, most = np.random.default_rng(seed), self.core.max_e
        corners = [(1, 4, min(most, 9)), (3, 1, 0), (2, 6, most), (MAX_K, 2, most + 1)]
        headers = list(islice(chain(corners, _random_headers(rng, most)), count))
        return np.column_stack([headers, rng.integers(0, 1 << MAX_K, count)])

    def send(self, words: NDArray) -> Packets:
        members = dict(zip(("k", "qm", "e", "message"), words.T, strict=True))
        return Packets.even(pack_fields(self.core.i.payload.shape(), members), len(words))

    def expect(self, words: NDArray) -> Packets:
        lanes, sent = self.core.lanes, model.encode_requests(words, self.core.max_e)
        lengths = self.output_beats(words)
        text = "".join(word.ljust(n * lanes) for word, n in zip(sent, lengths, strict=True))
        marks, bits = (
            np.array(list(t)).reshape(-1, lanes) for t in (text, model.fill_placeholders(text))
        )
        members = {"bits": bits == "1", "keep": marks != " ", "x": marks == "x", "y": marks == "y"}
        members["last"] = np.isin(np.arange(len(marks)), np.cumsum(lengths) - 1)
        members["bad"] = marks[:, 0] == " "
        return Packets(pack_fields(self.layout, members), lengths)

    def read(self, outputs: Packets) -> list[str]:
        members = unpack(outputs.beats, self.layout)
        bits, keep, x, y = (
            members[name][:, None] >> np.arange(self.core.lanes) & 1 == 1
            for name in ("bits", "keep", "x", "y")
        )
        marks = np.select([~keep, x, y, bits], ["", "x", "y", "1"], "0")
        return ["".join(word.ravel()) for word in np.split(marks, outputs.starts)[1:]]

    def output_beats(self, words: NDArray) -> NDArray[np.int64]:
        lanes, most = self.core.lanes, self.core.max_e
        sizes = [e if is_possible(k, qm) and e <= most else 0 for k, qm, e, _ in words.tolist()]
        return np.array([max(ceil_div(size, lanes), 1) for size in sizes], np.int64)

    clocks = output_beats

    def brief(self, words: NDArray) -> tuple[NDArray[np.int64], Timing]:
        quick = np.flatnonzero(self.clocks(words) <= _BRIEF)
        return quick, replace(self.timing, clocks_per_word=_BRIEF // 2)

    @property
    def timed_by_last_beat(self) -> bool:
        return False

    @property
    def usual_clocks(self) -> int:
        return 2 * _BRIEF
