"""A capture as one endless stream of symbols, for a core that looks only at their phases."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.codes.samples import sample_range
from greenmachine.files.captures import Tuning
from greenmachine.files.levels import Levels
from greenmachine.files.values import checked
from greenmachine.files.words import open_words


def read_symbols(
    path: str | os.PathLike[str], code: Code, levels: Levels, tuning: Tuning, **layout: Any
) -> Iterator[NDArray[np.int16]]:
    """Pieces with a row of I and Q for each symbol."""
    with open_words(path, code, levels, tuning, **layout) as file:
        unit = replace(file.unit, noun="symbol", width=2)
        for piece in filter(len, checked(file.source, unit, file.symbols())):
            if levels.scale in (None, "auto"):
                yield _at_full_scale(piece, *sample_range(levels.soft_bits))
            else:
                yield levels.fit(piece).samples
    levels.report("symbols")


def _at_full_scale(pairs: NDArray, low: int, high: int) -> NDArray[np.int16]:
    """Whole numbers that fit stay. Any other symbol gets a gain of its own."""
    i, q = parts = np.nan_to_num(np.ascontiguousarray(pairs.T, np.float64))
    fits = parts == np.clip(np.rint(parts), low, high)
    peaks = np.where(fits[0] & fits[1], high, np.maximum(abs(i), abs(q)))
    return np.rint(parts / peaks * high).astype(np.int16).T
