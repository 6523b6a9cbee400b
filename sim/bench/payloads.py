"""The one bit packer: between NumPy batches and payloads, rows of 32-bit chunks, low bits first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from amaranth import Shape
from amaranth.lib import data
from numpy.typing import ArrayLike, NDArray

from greenmachine.design.layout import ceil_div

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
    """Payloads from each field's values and width. Negative values become two's complement.

    A field with a row of values for each payload is an array, and its width is that of them all.
    """
    payloads = np.zeros((len(fields[0][0]), chunks(sum(w for _, w in fields))), np.uint32)
    offset = 0
    for values, whole in fields:
        columns = values.T if values.ndim > 1 else [values]
        width = whole // len(columns)
        for column in columns:
            wide = column if column.dtype == object else column.astype(np.int64)
            for chunk, at, done, mask in _pieces(offset, width):
                payloads[:, chunk] |= (wide >> done & mask).astype(np.uint32) << at
            offset += width
    return payloads


def pack_words(words: NDArray, lanes: int, width: int, *, filler: int = 0) -> Payloads:
    """Each word as whole beats, with ``filler`` in the unused lanes of its last.

    With a third axis, such as I and Q, a lane holds that many values of ``width`` bits.
    """
    values = words if words.ndim > 2 else words[:, :, None]
    if spare := -values.shape[1] % lanes:
        padding = ((0, 0), (0, spare), (0, 0))
        values = np.pad(values.astype(np.int64), padding, constant_values=filler)
    count = lanes * values.shape[2]
    return pack([(values.reshape(-1, count), count * width)])


def pack_fields(layout: data.Layout, fields: Mapping[str, ArrayLike]) -> Payloads:
    """Payloads of a struct, from the values of its members."""
    return pack([(np.asarray(fields[name]), field.width) for name, field in layout])


def unpack_field(payloads: Payloads, offset: int, width: int, *, signed: bool = False) -> NDArray:
    """One field of each payload; as Python integers where it outgrows 64 signed bits."""
    kind = object if width - signed > 63 else np.int64
    values: NDArray = np.zeros(len(payloads), kind)
    for chunk, at, done, mask in _pieces(offset, width):
        values |= (payloads[:, chunk] >> at & mask).astype(kind) << done
    return values - (values >> width - 1 << width) if signed else values


def unpack(payloads: Payloads, layout: data.Layout, offset: int = 0) -> dict[str | int, NDArray]:
    """Every member of ``layout``. One that is an array has a row for each payload."""

    def member(field: data.Field) -> NDArray:
        at = offset + field.offset
        if isinstance(field.shape, data.Layout):
            return np.stack(list(unpack(payloads, field.shape, at).values()), axis=1)
        return unpack_field(payloads, at, field.width, signed=Shape.cast(field.shape).signed)

    return {key: member(field) for key, field in layout}


def to_octets(payloads: Payloads) -> NDArray[np.uint8]:
    """The bytes of each payload, lowest first."""
    return np.ascontiguousarray(payloads, "<u4").view(np.uint8)


def unpack_bits(payloads: Payloads, count: int) -> NDArray[np.uint8]:
    """The low ``count`` bits of each payload."""
    return np.unpackbits(to_octets(payloads), axis=1, count=count, bitorder="little")


def to_ints(payloads: Payloads) -> list[int]:
    if payloads.shape[1] == 1:
        return payloads[:, 0].tolist()
    return [int.from_bytes(row.tobytes(), "little") for row in to_octets(payloads)]


def from_ints(values: Sequence[int], width: int) -> Payloads:
    octets = b"".join(value.to_bytes(4 * chunks(width), "little") for value in values)
    return np.frombuffer(octets, "<u4").reshape(-1, chunks(width)).astype(np.uint32)


@dataclass(frozen=True)
class Packets:
    """The beats of some words, end to end, and how many each has. Indexing selects words."""

    beats: Payloads
    lengths: NDArray[np.int64]

    @classmethod
    def even(cls, beats: Payloads, words: int) -> "Packets":
        return cls(beats, np.full(words, len(beats) // max(words, 1)))

    @property
    def ends(self) -> NDArray[np.int64]:
        """The place of each word's last beat."""
        return np.cumsum(self.lengths) - 1

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum(self.lengths) - self.lengths

    def word_of(self, beats: ArrayLike) -> NDArray[np.int64]:
        """The word to which each of these beats belongs."""
        return np.searchsorted(self.ends, beats)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, words: slice | Sequence[int] | NDArray) -> "Packets":
        lengths = self.lengths[words]
        shifts = self.starts[words] - (np.cumsum(lengths) - lengths)
        return Packets(self.beats[np.repeat(shifts, lengths) + np.arange(lengths.sum())], lengths)
