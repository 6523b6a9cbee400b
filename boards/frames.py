"""The serial link's frames and what they carry, as ``docs/link.md`` describes them.

Plain Python, which the host runs and from which the hardware takes its constants.
"""

import hashlib
import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, LinearCode
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import sample_bits, score_bits
from greenmachine.design.tester import TesterLayout
from greenmachine.sim.model.results import Results, unscored

__all__ = ["Frame", "Kind", "fingerprint"]

VERSION = 1
DEFAULT_BAUD = 1_000_000
HEADER = struct.Struct("<BBHB")
"""Version, type, sequence number, and length in items."""
CRC_BYTES = 4
MAX_ITEMS = 255
COUNTS = struct.Struct("<II")
"""The reply to ``TEST``: word errors, then bit errors."""
SMALLEST_BUFFER = 512
"""Bytes; one block RAM."""

_LONGEST_WITH_ITS_SCORE = 64  # The reply to DECODE has a longer message alone.
_IDENTITY = struct.Struct("<IBBII8s40s??")
IDENTITY_BYTES = _IDENTITY.size


class Mark(IntEnum):
    """The bytes on the wire that have their top bit set. Any other carries 7 bits of a frame."""

    START = 0x81
    END = 0x82
    DAMAGED = 0x84
    REFUSED = 0x88
    BUSY = 0xFF


class Kind(IntEnum):
    """A frame's type: ``IDENTIFY``, ``ENCODE``, ``DECODE``, ``TEST`` or ``SCORE``."""

    IDENTIFY = 1
    ENCODE = 2
    DECODE = 3
    TEST = 4
    SCORE = 5


class Frame(NamedTuple):
    """A request or a reply.

    Attributes
    ----------
    kind : int
        A ``Kind``.
    sequence : int
        16 bits of the host's choice, which the reply repeats.
    length : int
        The number of items, 1 to 255.
    payload : bytes
        The items, each padded to whole bytes.
    version : int
        Of the protocol.
    """

    kind: int
    sequence: int
    length: int
    payload: bytes
    version: int = VERSION

    def to_bytes(self) -> bytes:
        """Header, payload and CRC."""
        body = HEADER.pack(self.version, self.kind, self.sequence, self.length) + self.payload
        return body + _crc(body)

    def to_wire(self) -> bytes:
        """What the UART sends: ``START``, the frame's bits seven to a byte, and ``END``."""
        bits = to_bits(self.to_bytes())
        septets = np.pad(bits, (0, -len(bits) % 7)).reshape(-1, 7)
        return bytes([Mark.START, *pack_rows(septets), Mark.END])

    @classmethod
    def from_septets(cls, septets: bytes) -> "Frame | None":
        """The frame that came between ``START`` and ``END``, or ``None`` if it is damaged."""
        bits = unpack_rows(septets, 1)[:, :7].ravel()
        data = pack_rows(bits[None, : len(bits) // 8 * 8])
        body, crc = data[:-CRC_BYTES], data[-CRC_BYTES:]
        if len(body) < HEADER.size or crc != _crc(body):
            return None
        version, kind, sequence, length = HEADER.unpack_from(body)
        return cls(kind, sequence, length, body[HEADER.size :], version)


def _crc(body: bytes) -> bytes:
    # Without the usual final inversion (CRC-32/JAMCRC), an intact frame leaves the board's
    # register at zero, and the zeros that fill the last septet keep it there.
    return (zlib.crc32(body) ^ 0xFFFFFFFF).to_bytes(CRC_BYTES, "little")


def to_bits(data: bytes) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def pack_rows(bits: NDArray) -> bytes:
    """Rows of bits as bytes, least significant bit first, each row padded to whole bytes."""
    return np.packbits(bits, axis=1, bitorder="little").tobytes()


def unpack_rows(data: bytes, row_bytes: int) -> NDArray[np.uint8]:
    return to_bits(data).reshape(-1, 8 * row_bytes)


def _spread(values: NDArray, width: int) -> NDArray[np.uint8]:
    """Each row of numbers as a row of bits, ``width`` for each."""
    bits = (values[..., None] >> np.arange(width, dtype=values.dtype) & 1).astype(np.uint8)
    return bits.reshape(len(values), values.shape[1] * width)


def _gather(bits: NDArray) -> NDArray:
    return bits @ (1 << np.arange(bits.shape[1], dtype=np.int64 if bits.shape[1] < 64 else object))


def fingerprint(code: Code | str) -> bytes:
    """Eight bytes that two codes share only if every message has the same word in both.

    Parameters
    ----------
    code : Code or str

    Returns
    -------
    bytes
        As a board's identity holds them.
    """
    code = as_code(code)
    linear = isinstance(code, LinearCode)
    messages = [0, *(1 << j for j in range(code.k))] if linear else range(code.messages)
    words = ",".join(f"{code.codeword(message):x}" for message in messages)
    return hashlib.sha256(f"{code.n},{code.messages},{words}".encode()).digest()[:8]


@dataclass(frozen=True)
class Identity:
    """What a board holds, and so the size and layout of every item that it takes and gives.

    ``bytewise`` says that the cores pass a message a byte a beat, and with no score. It is not on
    the wire, and neither are the upper bits of ``k``: a host knows both from the code.
    """

    n: int
    k: int
    soft_bits: int | None
    lanes: int
    buffer_bytes: int
    fingerprint: bytes
    name: str
    has_tester: bool
    self_test_passed: bool = False
    bytewise: bool = False

    def to_bytes(self) -> bytes:
        sizes = self.n, self.k % 256, self.soft_bits or 0, self.lanes, self.buffer_bytes
        name = self.name.encode(errors="replace")
        flags = self.has_tester, self.self_test_passed
        return _IDENTITY.pack(*sizes, self.fingerprint, name, *flags)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Identity":
        n, k, soft_bits, lanes, buffer_bytes, digest, padded, *flags = _IDENTITY.unpack(data)
        name = "".join(filter(str.isprintable, padded.decode(errors="ignore")))
        return cls(n, k or 256, soft_bits or None, lanes, buffer_bytes, digest, name, *flags)

    @property
    def tester(self) -> TesterLayout:
        return TesterLayout(self.k, self.soft_bits, self.lanes)

    @property
    def decoding(self) -> Kind:
        """The type whose reply has all that the decoder gives."""
        long = self.k > _LONGEST_WITH_ITS_SCORE and not self.bytewise
        return Kind.SCORE if long else Kind.DECODE

    @property
    def result_bits(self) -> int:
        return self.k if self.bytewise else self.k + 1 + score_bits(self.n, self.soft_bits)

    @property
    def word_bits(self) -> int:
        """The bits of a received word, with the unused lanes of its last beat."""
        return -(-self.n // self.lanes) * self.lanes * sample_bits(self.soft_bits)

    @property
    def item_bytes(self) -> dict[Kind, tuple[int, int]]:
        """For each type that the board serves, the size of an item in a request and in a reply."""
        bits = {
            Kind.IDENTIFY: (8, 8 * IDENTITY_BYTES),
            Kind.ENCODE: (self.k, self.n),
            Kind.DECODE: (self.word_bits, self.k),
            self.decoding: (self.word_bits, self.result_bits),
        }
        if self.has_tester:
            bits[Kind.TEST] = (self.tester.settings_bits, 8 * COUNTS.size)
        return {kind: (-(-taken // 8), -(-given // 8)) for kind, (taken, given) in bits.items()}

    def most_items(self, kind: Kind) -> int:
        """How many items one request may hold. A frame must be shorter than the buffer."""
        room = self.buffer_bytes - 1 - HEADER.size - CRC_BYTES
        return min(room // self.item_bytes[kind][0], MAX_ITEMS)

    def pack_messages(self, messages: NDArray) -> bytes:
        return pack_rows(_spread(messages[:, None], self.k))

    def unpack_codewords(self, payload: bytes) -> NDArray[np.uint8]:
        return unpack_rows(payload, self.item_bytes[Kind.ENCODE][1])[:, : self.n]

    def pack_words(self, samples: NDArray) -> bytes:
        bits = _spread(samples, sample_bits(self.soft_bits))
        return pack_rows(np.pad(bits, ((0, 0), (0, self.word_bits - bits.shape[1]))))

    def unpack_results(self, payload: bytes) -> Results:
        bits = unpack_rows(payload, self.item_bytes[self.decoding][1])
        if self.bytewise:
            return unscored(_gather(bits))
        width = score_bits(self.n, self.soft_bits)
        score = _gather(bits[:, self.k + 1 :][:, :width])
        score -= score >> width - 1 << width
        return Results(_gather(bits[:, : self.k]), score, bits[:, self.k].astype(bool))

    def pack_results(self, results: Results) -> bytes:
        if self.bytewise:
            return self.pack_messages(results.message)
        widths = {"message": self.k, "ambiguous": 1, "score": self.result_bits - self.k - 1}
        fields = (_spread(getattr(results, name)[:, None] * 1, n) for name, n in widths.items())
        return pack_rows(np.hstack(list(fields)))
