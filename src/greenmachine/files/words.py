"""Received words from a file, in batches, as the samples that a core takes."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError, LinearCode
from greenmachine.codes.naming import as_code
from greenmachine.codes.noncoherent import require_complex_samples
from greenmachine.codes.samples import require_soft_bits
from greenmachine.design.layout import require_lanes
from greenmachine.design.methods import default_method
from greenmachine.files.binary.arrays import COMPLEX_TYPES, PACKED, RAW_TYPES
from greenmachine.files.binary.recordings import recording_files
from greenmachine.files.captures import Tuning, Window
from greenmachine.files.headers import HeaderSearch
from greenmachine.files.levels import Levels, Scale, Words, reach_amplitude
from greenmachine.files.source import ComplexError, NotTextError, open_source, split_variable
from greenmachine.files.word_file import WordFile

_log = logging.getLogger(__name__)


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
    conjugate: bool = False,
    frequency: float | None = None,
    samples_per_symbol: int | None = None,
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
        What to multiply samples by. By default, and with ``"auto"``, a word of whole numbers
        that fit is taken as it is, and any other gets a gain of its own.
    invert : bool
        Whether positive samples mean bit 1. Unscaled samples are negated exactly, so a word may
        hold ``2 ** (soft_bits - 1)``, which is one more than a core takes.
    offset : float, optional
        Subtracted from every sample first. By default 0, or the middle of an unsigned capture.
        Samples that are never negative are refused without it; 0 confirms them.
    transpose : bool
        Whether words are columns.
    header : bool, optional
        Whether the first row of a text file is a header.
    lanes : int
        The samples in each number of a ``$readmemh`` or ``$readmemb`` file.
    iq : bool
        Whether the samples are complex. A word is then ``2n`` values, I then Q.
    start, count : int, optional
        Of a capture: the sample, counted from 0, at which the first word begins, and the most words
        to read. With either, the file need not end with a whole word.
    conjugate : bool
        With ``iq``: whether to negate Q, for an inverted spectrum.
    frequency : float, optional
        With ``iq``: the offset to remove after that, in cycles a sample.
    samples_per_symbol : int, optional
        Of a capture: keep one sample in so many, from ``start`` on, with no filtering.

    Yields
    ------
    ndarray of int16, shape (words, n)
        A batch of words.

    Raises
    ------
    InputError
        For a file that is damaged or has two readings, with its line and the cause.
    """
    levels = Levels(require_soft_bits(soft_bits), scale, invert, offset)
    tuning = Tuning(iq, start, samples_per_symbol, conjugate, frequency)
    layout = {"format": format, "header": header, "transpose": transpose, "lanes": lanes}
    for words in scaled_words(path, as_code(code), levels, tuning, count, None, **layout):
        yield words.samples


def scaled_words(
    path: str | os.PathLike[str],
    code: Code,
    levels: Levels,
    tuning: Tuning,
    count: int | None = None,
    search: HeaderSearch | None = None,
    **layout: Any,
) -> Iterator[Words]:
    """The batches of ``read_words``, with the gain of each word. A ``search`` tunes each first."""
    window, empty = Window(count, placed=count is not None or tuning.start is not None), True
    if tuning.iq and levels.invert:
        _log.warning("notice: --invert changes nothing with --iq, where the phase is unknown")
        levels = replace(levels, invert=False)
    if levels.soft_bits and (size := default_method(code, {})().amplitude(code, levels.soft_bits)):
        levels = replace(levels, aim=partial(reach_amplitude, size))
    with open_words(path, code, levels, tuning, **layout) as file:
        for batch in filter(len, file.words(window)):
            empty = False
            if search and not file.is_from_vectors:
                tuned, found = search.tune(file.source.name, batch)
                yield levels.fit(tuned)._replace(found=found)
            else:
                yield levels.fit(batch)
    if empty:
        where = f" from sample {tuning.start} on" if tuning.start else ""
        raise InputError(f"{file.source.name} holds no words{where}")
    levels.report("words")
    if window.left_over:
        notice = "notice: left out the last %d samples of %s, which make no whole word"
        _log.warning(notice, window.left_over, file.source.name)


@contextmanager
def open_words(
    path: str | os.PathLike[str],
    code: Code,
    levels: Levels,
    tuning: Tuning,
    *,
    format: str | None = None,
    header: bool | None = None,
    transpose: bool = False,
    lanes: int = 1,
) -> Iterator[WordFile]:
    """An open file, whose ``symbols`` are a capture's one stream, before any gain."""
    iq, soft_bits = tuning.iq, levels.soft_bits
    if iq:
        require_complex_samples(soft_bits)
    (name, variable), lanes = split_variable(os.fspath(path)), require_lanes(lanes, code.n)
    try:
        with ExitStack() as stack:
            source = stack.enter_context(open_source(name))
            file = WordFile(source, variable, code, levels, tuning, header, transpose, lanes)
            file.open(format, stack)
            yield file
    except NotTextError as error:
        raw = [*COMPLEX_TYPES] if iq else [*RAW_TYPES] if soft_bits else [*PACKED, "u8"]
        advice = f"a raw capture of {'complex' if iq else 'real'} samples needs --format"
        raise InputError(f"{error}; {advice}, one of {', '.join(raw)}") from None
    except ComplexError as error:
        advice = f"only real samples are read for {code.name}, so demodulate it first"
        if isinstance(code, LinearCode) and not code.all_ones:
            advice = "give --iq" if soft_bits else "give --iq and --soft-bits W"
        raise InputError(f"{error}; {advice}") from None


def files_behind(name: str) -> list[str]:
    """The files that are read for a name, which may be a MATLAB variable's or a recording's."""
    file = split_variable(name)[0]
    return [file, *recording_files(file)]
