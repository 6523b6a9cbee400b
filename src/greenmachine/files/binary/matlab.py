"""MATLAB's saved variables."""

import io
import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.files.source import Source

_log = logging.getLogger(__name__)

_MAX_SPARSE = 1 << 26  # Entries of a sparse matrix, which is filled in.


def is_mat(source: Source) -> bool:
    """Version 5 and later have a mark. Version 4 has only its name, which text may have too."""
    marked = source.head.startswith(b"MATLAB ") and source.head[126:128] in (b"IM", b"MI")
    return marked or (source.ending == "mat" and b"\0\0\0" in source.head[:12])


def read_variable(source: Source, name: str | None, fits: Callable[[NDArray], bool]) -> NDArray:
    """The variable of that name; or else the only array, or the only one that ``fits``."""
    from scipy.io import loadmat  # SciPy takes long to load.

    if source.head.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source.name} is in MATLAB's HDF5 format; save it with -v7")
    data = b"".join(iter(lambda: source.read(1 << 24), b""))
    try:
        found = loadmat(io.BytesIO(data))
    except Exception as error:  # SciPy raises all kinds for a damaged file.
        raise InputError(f"{source.name} is no readable .mat file: {error}") from None
    arrays = {key: _dense(value) for key, value in found.items() if not key.startswith("__")}
    if name is None:
        numeric = [key for key, array in arrays.items() if array.dtype.kind in "biufc"]
        names = [key for key in numeric if arrays[key].size > 1] or numeric
        names = [key for key in names if fits(arrays[key])] or names
        if len(names) != 1:
            choice = f"choose one as in {source.name}:{names[0]}" if names else "none is numeric"
            raise InputError(f"{source.name} has the variables {', '.join(arrays)}; {choice}")
        name = names[0]
        if len(arrays) > 1:
            _log.warning("notice: took the variable %s; %s:NAME takes another", name, source.name)
    elif name not in arrays:
        raise InputError(f"{source.name} has no variable {name}, but {', '.join(arrays)}")
    return arrays[name]


def _dense(value: Any) -> NDArray:
    if hasattr(value, "toarray") and math.prod(value.shape) <= _MAX_SPARSE:
        return value.toarray()
    return np.asarray(value)
