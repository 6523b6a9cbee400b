"""Long messages, which pass a port a byte a beat, byte 0 first."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.sim.bench.payloads import Packets, to_octets


def as_bytes(message: int | bytes, size: int) -> bytes:
    """A message of the wrong length is given as its ``bytes``."""
    return message if isinstance(message, bytes) else int(message).to_bytes(size, "little")


def byte_beats(messages: NDArray, size: int) -> tuple[dict[str, NDArray], NDArray[np.int64]]:
    """Each beat's ``data`` and ``last``, and how many beats each message has."""
    packets = [as_bytes(message, size) for message in messages]
    lengths = np.array([len(packet) for packet in packets], np.int64)
    octets = np.frombuffer(b"".join(packets), np.uint8)
    return {"data": octets, "last": np.isin(np.arange(len(octets)), lengths.cumsum() - 1)}, lengths


def read_messages(outputs: Packets, size: int) -> NDArray:
    rows = to_octets(outputs.beats)[:, 0].reshape(-1, size)
    return np.array([int.from_bytes(row.tobytes(), "little") for row in rows], object)
