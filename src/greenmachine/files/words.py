"""Received words from a file, in batches, as the samples that a core takes."""

import logging
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError, LinearCode
from greenmachine.codes.errors import require_range
from greenmachine.codes.hardware.layout import require_lanes
from greenmachine.codes.naming import as_code
from greenmachine.codes.noncoherent import require_complex_samples
from greenmachine.codes.samples import require_soft_bits
from greenmachine.files import scaling
from greenmachine.files.arrays import COMPLEX_TYPES, PACKED, RAW_TYPES
from greenmachine.files.captures import Window
from greenmachine.files.code_names import split_variable
from greenmachine.files.text import ComplexError, NotTextError, open_source
from greenmachine.files.word_file import WordFile

_log = logging.getLogger(__name__)

_MAX_SAMPLES = 1 << 40

Scale = float | Literal["auto"] | None


def read_words(
    path: str | os.PathLike[str],
    code: Code | str,
    *,
    soft_bits: int | None = None,
    format: str | None = None,
    scale: Scale = None,
    invert: bool = False,
    offset: float | None = None,
    transpose: bool = False,
    header: bool | None = None,
    lanes: int = 1,
    iq: bool = False,
    start: int | None = None,
    count: int | None = None,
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
    offset : float, optional
        Subtracted from every sample first. By default 0, or the middle of an unsigned capture.
    transpose : bool
        Whether words are columns.
    header : bool, optional
        Whether the first row of a text file is a header.
    lanes : int
        The samples in each number of a ``$readmemh`` or ``$readmemb`` file.
    iq : bool
        Whether the samples are complex. A word is then ``2n`` values, I then Q.
    start, count : int, optional
        With ``iq``: the sample, counted from 0, at which the first word begins, and the most words
        to read. With either, the file need not end with a whole word.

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
    window = _window(iq, soft_bits, start, count)
    if iq and invert:
        _log.warning("notice: --invert changes nothing with --iq, where the phase is unknown")
    name, variable = split_variable(os.fspath(path))
    lanes = require_lanes(lanes, code.n)
    try:
        with ExitStack() as stack:
            source = stack.enter_context(open_source(name))
            file = WordFile(source, variable, code, soft_bits, header, transpose, lanes, window)
            file.open(format, offset, stack)
            if soft_bits is None:
                yield from (batch.astype(np.int16) ^ bool(invert) for batch in file.values())
            else:
                yield from _samples(file, soft_bits, scale, invert and not iq)
    except NotTextError as error:
        raw = [*COMPLEX_TYPES] if iq else [*RAW_TYPES] if soft_bits else [*PACKED, "u8"]
        advice = f"a raw capture of {'complex' if iq else 'real'} samples needs --format"
        raise InputError(f"{error}; {advice}, one of {', '.join(raw)}") from None
    except ComplexError as error:
        advice = f"only real samples are read for {code.name}, so demodulate it first"
        if isinstance(code, LinearCode) and not code.all_ones:
            advice = "give --iq" if soft_bits else "give --iq and --soft-bits W"
        raise InputError(f"{error}; {advice}") from None
    if window and window.left_over:
        notice = "notice: left out the last %d samples of %s, which make no whole word"
        _log.warning(notice, window.left_over, source.name)


def _require_options(soft_bits: int | None, scale: Scale, offset: float | None) -> None:
    if soft_bits is None and (scale is not None or offset):
        flag = "--offset" if offset else "--scale"
        raise InputError(f"{flag} is for soft samples; give --soft-bits W too")
    if scale not in (None, "auto") and (isinstance(scale, str) or not 0 < (scale or 0) < math.inf):
        raise InputError(f"the scale is a number above 0, or 'auto', not {scale!r}")
    if not math.isfinite(offset or 0):
        raise InputError(f"the offset must be a finite number, not {offset}")


def _window(iq: bool, soft_bits: int | None, start: int | None, count: int | None) -> Window | None:
    for flag, value, least in ("--start", start, 0), ("--count", count, 1):
        if value is not None:
            require_range(flag, value, least, _MAX_SAMPLES)
            if not iq:
                raise InputError(f"{flag} is for a capture of complex samples, with --iq")
    if not iq:
        return None
    require_complex_samples(soft_bits)
    return Window(start, count)


def _samples(
    file: WordFile, soft_bits: int, scale: Scale, invert: bool
) -> Iterator[NDArray[np.int16]]:
    source = file.source
    choose = scale == "auto" or (scale is None and source.seekable and not file.is_whole)
    factor = None if isinstance(scale, str) else scale

    def again() -> Iterator[NDArray]:
        source.seek(0)
        return file.values()

    with ExitStack() as stack:
        batches: Callable[[], Iterator[NDArray]] = file.values
        if choose:
            cheap = source.seekable and file.is_binary
            batches = again if cheap else stack.enter_context(scaling.spooled(file.values()))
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
        chosen = choose and factor is not None
        quantize.report(scale_was_chosen=chosen, offset=file.offset, iq=file.iq)
