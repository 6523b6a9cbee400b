"""Received words from a file, in batches, as the samples that a core takes."""

import logging
import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.hardware.layout import require_lanes
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import require_soft_bits, sample_bits, sample_range
from greenmachine.files import formats, readmem, scaling
from greenmachine.files.arrays import PACKED, RAW_TYPES
from greenmachine.files.code_names import split_variable
from greenmachine.files.columns import Wanted
from greenmachine.files.samples import Unit
from greenmachine.files.text import NotTextError, Source, open_source
from greenmachine.files.values import read_values

_log = logging.getLogger(__name__)

_COLUMN_NAMES = ("word", "codeword", "received", "bit", "sample")

Scale = float | Literal["auto"] | None


def read_words(
    path: str | os.PathLike[str],
    code: Code | str,
    *,
    soft_bits: int | None = None,
    format: str | None = None,
    scale: Scale = None,
    invert: bool = False,
    offset: float = 0,
    transpose: bool = False,
    header: bool | None = None,
    lanes: int = 1,
) -> Iterator[NDArray[np.int16]]:
    """Read received words, as ``greenmachine decode`` does with the flags of the same names.

    The file streams. ``decode`` takes the batches as they are, and ``np.vstack(list(...))`` makes
    one array of them. Notices go to the logger ``greenmachine``.

    Parameters
    ----------
    path : str or path-like
        The file; ``-`` for standard input, or ``FILE.mat:NAME`` for one of MATLAB's variables.
    code : Code or str
        A code, or its name.
    soft_bits : int, optional
        The width of a sample, 2 to 12. Without it, the words are hard bits.
    format : str, optional
        By default, the file's contents or its ending tell.
    scale : float or "auto", optional
        What to multiply samples by. By default it is chosen if there are fractions.
    invert : bool
        Whether positive samples mean bit 1. Unscaled samples are negated exactly, so a word may
        hold ``2 ** (soft_bits - 1)``, which is one more than a core takes.
    offset : float
        Subtracted from every sample first.
    transpose : bool
        Whether words are columns.
    header : bool, optional
        Whether the first row of a text file is a header.
    lanes : int
        The samples in each number of a ``$readmemh`` or ``$readmemb`` file.

    Yields
    ------
    ndarray of int16, shape (words, n)
        A batch of words.

    Raises
    ------
    InputError
        For a file that is damaged or has two readings, with its line and the cause.
    """
    code, soft_bits = as_code(code), require_soft_bits(soft_bits)
    _require_options(soft_bits, scale, offset)
    unit = Unit("word", code.name, code.n, soft_bits is not None)
    wanted = Wanted("words", code.n, sample_range(soft_bits)[1], _COLUMN_NAMES, header=header)
    name, variable = split_variable(os.fspath(path))
    with open_source(name) as source:
        chosen = _format(source, format, code, soft_bits, require_lanes(lanes, code.n))
        if transpose and chosen not in ("text", "npy", "mat"):
            raise InputError(f"{chosen} has no columns; leave out --transpose")

        def values() -> Iterator[NDArray]:
            count = 0
            if chosen in readmem.BASES:
                base = readmem.BASES[chosen]
                batches = readmem.memory_words(source, base, code.n, soft_bits, int(lanes))
            else:
                batches = read_values(source, chosen, unit, wanted, variable, transpose)
            for batch in filter(len, batches):
                count += len(batch)
                yield np.subtract(batch, offset, dtype=np.float64) if offset else batch
            if not count:
                raise InputError(f"{source.name} holds no words")

        try:
            if soft_bits is None:
                yield from (batch.astype(np.int16) ^ bool(invert) for batch in values())
            else:
                yield from _samples(source, chosen, values, soft_bits, scale, offset, invert)
        except NotTextError as error:
            raw = [*RAW_TYPES] if soft_bits else [*PACKED, "u8"]
            advice = f"a raw capture of real samples needs --format, one of {', '.join(raw)}"
            raise InputError(f"{error}; {advice}") from None


def _require_options(soft_bits: int | None, scale: Scale, offset: float) -> None:
    if soft_bits is None and (scale is not None or offset):
        flag = "--offset" if offset else "--scale"
        raise InputError(f"{flag} is for soft samples; give --soft-bits W too")
    if scale not in (None, "auto") and (isinstance(scale, str) or not 0 < (scale or 0) < math.inf):
        raise InputError(f"the scale is a number above 0, or 'auto', not {scale!r}")
    if not math.isfinite(offset):
        raise InputError(f"the offset must be a finite number, not {offset}")


def _format(
    source: Source, named: str | None, code: Code, soft_bits: int | None, lanes: int
) -> str:
    format = formats.choose_format(source, named, formats.WORD_FORMATS)
    if format in PACKED and soft_bits is not None:
        raise InputError(f"{format} holds hard bits; leave out --soft-bits")
    if named is None and format == "readmemh":
        numbers, bits = formats.mem_numbers(source), lanes * sample_bits(soft_bits)
        if formats.all_binary(numbers, bits):
            text = " (first bit last), --format text" if bits == code.n else ""
            raise InputError(
                f"{source.name} may be binary; give --format readmemb{text} or --format readmemh"
            )
        if formats.all_binary(numbers, code.n) or re.search(r"[-,;.]", "".join(numbers)):
            return formats.as_text(source)
    return format


def _samples(
    source: Source,
    format: str,
    values: Callable[[], Iterator[NDArray]],
    soft_bits: int,
    scale: Scale,
    offset: float,
    invert: bool,
) -> Iterator[NDArray[np.int16]]:
    if format == "s8" and offset >= 64:
        raise InputError("s8 is signed, and needs no such offset; unsigned bytes are --format u8")
    whole = format in readmem.BASES or (format in RAW_TYPES and RAW_TYPES[format].kind != "f")
    choose = scale == "auto" or (
        scale is None and source.seekable and not (whole and offset % 1 == 0)
    )
    factor = None if isinstance(scale, str) else scale

    def again() -> Iterator[NDArray]:
        source.seek(0)
        return values()

    with ExitStack() as stack:
        batches = values
        if choose:
            cheap = source.seekable and format in ("npy", *RAW_TYPES)
            batches = again if cheap else stack.enter_context(scaling.spooled(values()))
            if scale or any(map(scaling.has_fraction, batches())):
                factor = scaling.choose_scale(batches(), soft_bits)
                why = ":" if scale else " has fractions;"
                _log.warning("notice: %s%s using --scale %g", source.name, why, factor)
        quantize = scaling.Quantizer(soft_bits, factor, invert)
        for batch in batches():
            if factor is None and not choose and scaling.has_fraction(batch):
                raise InputError(
                    f"{source.name} has fractions, such as {batch[batch != np.rint(batch)][0]:g}; "
                    "give --scale X, or --scale auto to wait for the pipe's end and choose one"
                )
            yield quantize(batch)
        quantize.report(scale_was_chosen=choose and factor is not None, offset=offset)
