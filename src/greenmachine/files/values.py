"""The values of a file of words, or of messages as bits, in any format and as they stand."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.arrays import PACKED, RAW_TYPES, open_array, packed_rows, raw_rows
from greenmachine.files.columns import Wanted
from greenmachine.files.samples import TextSamples, Unit
from greenmachine.files.text import Source


def read_values(
    source: Source, format: str, unit: Unit, wanted: Wanted, variable: str | None, transpose: bool
) -> Iterator[NDArray]:
    """Batches with one ``unit`` a row. No value is NaN, and hard bits are 0 or 1."""
    if format == "text":
        return TextSamples(source, unit, wanted, transpose).batches()
    if format in ("npy", "mat"):
        return checked(source, unit, _array_rows(source, format, unit, variable, transpose))
    if format in PACKED:
        return packed_rows(source, format, unit.width)
    return checked(source, unit, raw_rows(source, RAW_TYPES[format], unit.width))


def _array_rows(
    source: Source, format: str, unit: Unit, variable: str | None, transpose: bool
) -> Iterator[NDArray]:
    def fits(values: NDArray) -> bool:
        return unit.width in values.shape or (1 in values.shape and values.size % unit.width == 0)

    array = open_array(source, format, variable, fits)
    stored, array = array.shape, array.transposed() if transpose else array
    if array.size % unit.width if array.is_flat else array.shape[1] != unit.width:
        advice = ""
        if not array.is_flat and array.shape[0] == unit.width:
            advice = "; leave out --transpose" if transpose else "; for columns, give --transpose"
        raise InputError(f"{source.name} has shape {stored}, but {unit}{advice}")
    return array.rows(unit.width)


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
