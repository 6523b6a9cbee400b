"""Between NumPy batches and stream payloads, which are rows of 32-bit chunks, low bits first."""

from collections.abc import Iterator, Sequence

import numpy as np
from amaranth import Shape
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.codes.hardware.layout import ceil_div

Payloads = NDArray[np.uint32]


def chunks(width: int) -> int:
    return ceil_div(width, 32)


def _pieces(offset: int, width: int) -> Iterator[tuple[int, int, int, int]]:
    """A field's pieces: the chunk, the place in it, the place in the field, and the mask."""
    done = 0
    while done < width:
        chunk, at = divmod(offset + done, 32)
        size = min(32 - at, width - done)
        yield chunk, at, done, (1 << size) - 1
        done += size


def pack(fields: Sequence[tuple[NDArray, int]]) -> Payloads:
    """Payloads from each field's values and width. Negative values become two's complement."""
    payloads = np.zeros((len(fields[0][0]), chunks(sum(w for _, w in fields))), np.uint32)
    offset = 0
    for values, width in fields:
        wide = values if values.dtype == object else values.astype(np.int64)
        for chunk, at, done, mask in _pieces(offset, width):
            payloads[:, chunk] |= (wide >> done & mask).astype(np.uint32) << at
        offset += width
    return payloads


def pack_words(words: NDArray, lanes: int, width: int, *, filler: int = 0) -> Payloads:
    """Each word as whole beats, with ``filler`` in the unused lanes of its last."""
    spare = -words.shape[1] % lanes
    if spare:
        words = np.pad(words.astype(np.int64), ((0, 0), (0, spare)), constant_values=filler)
    return pack([(lane, width) for lane in words.reshape(-1, lanes).T])


def unpack_field(payloads: Payloads, offset: int, shape: Shape) -> NDArray[np.int64]:
    values = np.zeros(len(payloads), np.int64)
    for chunk, at, done, mask in _pieces(offset, shape.width):
        values |= (payloads[:, chunk] >> at & mask).astype(np.int64) << done
    spare = 64 - shape.width
    return values << spare >> spare if shape.signed else values


def unpack(payloads: Payloads, layout: data.Layout) -> dict[str | int, NDArray[np.int64]]:
    """Every field of ``layout``; none may be wider than 64 bits."""
    return {key: unpack_field(payloads, f.offset, Shape.cast(f.shape)) for key, f in layout}


def unpack_bits(payloads: Payloads, count: int) -> NDArray[np.uint8]:
    """The low ``count`` bits of each payload."""
    octets = payloads.astype("<u4", copy=False).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little")


def to_int(payload: NDArray[np.uint32]) -> int:
    return int.from_bytes(payload.astype("<u4").tobytes(), "little")


def from_ints(values: Sequence[int], width: int) -> Payloads:
    octets = b"".join(value.to_bytes(4 * chunks(width), "little") for value in values)
    return np.frombuffer(octets, "<u4").reshape(-1, chunks(width)).astype(np.uint32)
