"""The values of a file of words, or of messages as bits, in any format and as they stand."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.binary.arrays import PACKED, RAW_TYPES, open_array, packed_rows, raw_rows
from greenmachine.files.source import Source
from greenmachine.files.text.columns import Wanted
from greenmachine.files.text.hex_bytes import byte_rows
from greenmachine.files.text.samples import TextSamples, Unit


def read_values(
    source: Source, format: str, unit: Unit, wanted: Wanted, variable: str | None, transpose: bool
) -> Iterator[NDArray]:
    """Batches with one ``unit`` a row. No value is NaN, and hard bits are 0 or 1."""
    if format == "text":
        return TextSamples(source, unit, wanted, transpose).batches()
    if format in ("npy", "mat"):
        return checked(source, unit, array_rows(source, format, unit, variable, transpose))
    if format == "hex-bytes":
        return byte_rows(source, unit, wanted.header)
    if format in PACKED:
        return packed_rows(source, format, unit.width)
    return checked(source, unit, raw_rows(source, RAW_TYPES[format], unit.width))


def array_rows(
    source: Source, format: str, unit: Unit, variable: str | None, transpose: bool
) -> Iterator[NDArray]:
    """The values of an array that is flat or has a ``unit`` in each row; if complex, I then Q."""
    n = unit.width >> unit.iq
    step = 1 if unit.iq else n  # A capture may end anywhere.

    def fits(values: NDArray) -> bool:
        has_shape = n in values.shape or (1 in values.shape and values.size % step == 0)
        return has_shape and (values.dtype.kind == "c" or not unit.iq)

    array = open_array(source, format, variable, fits, unit.iq)
    stored, array = array.shape, array.transposed() if transpose else array
    if array.size % step if array.is_flat else array.shape[1] != n:
        advice = "; leave out --transpose" if transpose else "; for columns, give --transpose"
        advice *= not array.is_flat and array.shape[0] == n
        raise InputError(f"{source.name} has shape {stored}, but {unit}{advice}")
    batches = array.rows(step if array.is_flat else n)
    return (np.dstack([rows.real, rows.imag]) for rows in batches) if unit.iq else batches


def checked(source: Source, unit: Unit, batches: Iterator[NDArray]) -> Iterator[NDArray]:
    """``batches``, unless a value is none of the ``unit``'s kind."""
    done = 0
    for batch in batches:
        if (bad := unit.invalid(batch)).any():
            row, place = np.argwhere(bad)[0]
            raise InputError(
                f"{source.name}, {unit.noun} {done + row + 1}, {unit.item} {place + 1}: "
                f"{batch[row, place]!s} {unit.why_invalid(batch[row, place])}"
            )
        done += len(batch)
        yield batch
