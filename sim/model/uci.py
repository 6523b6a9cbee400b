"""The golden model of 5G's small blocks: it correlates a packet with every codeword."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import sample_bits, sample_range
from greenmachine.codes.uci import (
    DEFAULT_FALSE_ALARM,
    HEADER_BITS,
    MAX_E,
    MAX_K,
    MAX_SOFT_BITS,
    block,
    detection_rule,
    is_possible,
)
from greenmachine.sim.model import detection
from greenmachine.sim.model.base import Model

_CHUNK = 256  # Packets whose scores are held at once.


@dataclass(frozen=True)
class PacketResults:
    """What the 5G decoder gives, with one entry for each packet.

    Attributes
    ----------
    message : ndarray of int64
        The lowest of the messages that score best.
    score : ndarray of int64
        Its codeword's correlation with the samples.
    ambiguous : ndarray of bool
        Whether another message scores the same.
    bad : ndarray of bool
        Whether K or Qm is impossible, or the packet too long. All else is then 0.
    detected : ndarray of bool
        Whether the score is too good for noise.
    """

    message: NDArray[np.int64]
    score: NDArray[np.int64]
    ambiguous: NDArray[np.bool_]
    bad: NDArray[np.bool_]
    detected: NDArray[np.bool_]

    @classmethod
    def zeros(cls, count: int) -> "PacketResults":
        numbers, flags = np.zeros((2, count), np.int64), np.zeros((3, count), np.bool_)
        return cls(*numbers, *flags)

    def __len__(self) -> int:
        return len(self.message)


def encode(k: int, qm: int, e: int, message: int) -> str:
    """The ``e`` bits that are sent, as 0, 1 and the placeholders x and y."""
    once = "".join(
        position if isinstance(position, str) else str((position & message).bit_count() % 2)
        for position in block(k, qm)
    )
    return (once * (e // len(once) + 1))[:e]


def fill_placeholders(codeword: str) -> str:
    """With each y as the bit before it, and each x as 1."""
    return codeword.replace("0y", "00").replace("1y", "11").replace("x", "1")


@cache
def _signs(k: int, qm: int) -> NDArray[np.float64]:
    """Each message's block as +1 and -1, with 0 for an x."""
    words = [encode(k, qm, len(block(k, qm)), message) for message in range(1 << k)]
    bits = np.array([list(map(int, fill_placeholders(word))) for word in words])
    return (1.0 - 2 * bits) * [position != "x" for position in block(k, qm)]


def decode(
    k: int,
    qm: int,
    words: NDArray,
    *,
    max_e: int,
    false_alarm: float,
    soft_bits: int = MAX_SOFT_BITS,
) -> PacketResults:
    """Decode like packets, one in each row of ``words``."""
    (count, e), results = words.shape, PacketResults.zeros(len(words))
    if not is_possible(k, qm) or e > max_e:
        results.bad[:] = True
        return results
    signs = _signs(k, qm if k < 3 else 1)
    n, counted = signs.shape[1], np.resize(signs[0] != 0, e)
    rule = detection_rule(k, false_alarm, soft_bits)
    for at in (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)):
        samples = np.pad(words[at] * counted, ((0, 0), (0, -e % n)))
        scores = samples.reshape(len(samples), -1, n).sum(axis=1, dtype=np.float64) @ signs.T
        best = scores.max(axis=1)
        results.message[at], results.score[at] = scores.argmax(axis=1), best
        results.ambiguous[at] = (scores == best[:, None]).sum(axis=1) > 1
        results.detected[at] = best > detection.thresholds(rule, samples)
    return results


def as_rows(rows: Sequence[ArrayLike]) -> NDArray:
    """Rows of any lengths, as an array of them."""
    return np.fromiter((np.asarray(row, np.int16) for row in rows), object, len(rows))


class PacketModel(Model):
    """A word is a row of K, Qm and then the samples; a message, of K, Qm, E and the number."""

    results = PacketResults

    def words(self, given: Any) -> NDArray:
        """From packets, from a batch, or from a table of samples with the K of the code."""
        if isinstance(given, np.ndarray) and given.ndim == 2:
            return as_rows(np.c_[np.tile([self.code.k, 1], (len(given), 1)), given])
        if isinstance(given, np.ndarray):
            return given
        return as_rows([self._row(f"packet {at}", *packet) for at, packet in enumerate(given)])

    def samples(self, given: Any, *, negated: bool = False) -> NDArray:
        return self.words(given)

    def _row(self, name: str, k: int, qm: int, given: ArrayLike) -> NDArray:
        samples, (low, high) = np.asarray(given), sample_range(self.spec.samples.soft_bits)
        if samples.ndim != 1 or samples.dtype.kind not in "iuf":
            raise InputError(f"the samples of {name} must be one row of numbers")
        if (wrong := (samples < low) | (samples > high) | (samples != np.rint(samples))).any():
            at = int(wrong.argmax())
            raise InputError(
                f"{name}, sample {at}: {samples[at]} is not a whole number from {low} to {high}"
            )
        return np.concatenate([_header(name, k, qm), samples])

    def decode(self, batch: NDArray) -> PacketResults:
        results, alike = PacketResults.zeros(len(batch)), defaultdict(list)
        for at, word in enumerate(batch):
            alike[int(word[0]), int(word[1]), len(word)].append(at)
        for (k, qm, _), places in alike.items():
            found = decode(
                k,
                qm,
                np.stack(list(batch[places]))[:, 2:],
                max_e=self.code.n,
                false_alarm=self.spec.outputs.false_alarm or DEFAULT_FALSE_ALARM,
                soft_bits=sample_bits(self.spec.samples.soft_bits),
            )
            for name, values in vars(found).items():
                getattr(results, name)[places] = values
        return results

    def score(self, batch: NDArray, messages: NDArray) -> NDArray:
        scores = np.ma.masked_all(len(batch), np.int64)
        for at, (word, message) in enumerate(zip(batch, messages, strict=True)):
            k, qm, samples = int(word[0]), int(word[1]), word[2:]
            if not is_possible(k, qm) or len(samples) > self.code.n:
                scores[at] = np.ma.masked if message else 0
            elif message < 1 << k:
                signs = _signs(k, qm if k < 3 else 1)[message]
                scores[at] = np.resize(signs, len(samples)) @ samples
        return scores

    def messages(self, given: Any) -> NDArray:
        rows = []
        for at, (k, qm, e, message) in enumerate(given):
            header = _header(f"request {at}", k, qm)
            e = require_range(f"E of request {at}", e, 0, 2 * MAX_E - 1)
            most = (1 << min(header[0], MAX_K)) - 1
            rows.append([*header, e, require_range(f"message {at}", message, 0, most)])
        return np.array(rows, np.int64).reshape(-1, 4)

    def encode(self, messages: NDArray) -> list[str]:
        return encode_requests(messages, self.code.n)


def encode_requests(requests: NDArray, max_e: int) -> list[str]:
    """The packet for each row of K, Qm, E and the message. That of a bad request is empty."""
    return [
        encode(k, qm, e, message % 2**k) if is_possible(k, qm) and e <= max_e else ""
        for k, qm, e, message in requests.tolist()
    ]


def _header(name: str, k: int, qm: int) -> list[int]:
    """What fits the ports is the core's to judge."""
    fields = {"K": k, "Qm": qm}.items()
    return [require_range(f"{f} of {name}", value, 0, 2**HEADER_BITS - 1) for f, value in fields]
