"""The golden model of 5G's small blocks: it correlates a packet with every codeword."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.uci import MAX_SOFT_BITS, block, detection_rule, is_possible
from greenmachine.sim.model import detection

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
