"""The scores of complex samples whose phase is unknown, on batches that have been checked."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.noncoherent import rotations
from greenmachine.sim.model import correlation


def energies(code: Code, batch: NDArray) -> NDArray:
    """Row ``m`` is I² + Q² of each word's correlation with the symbols of message ``m``.

    A row of ``batch`` is I then Q for each symbol.
    """
    whole = batch.dtype.kind != "f"
    if whole and (code.n * max(-int(batch.min(initial=0)), int(batch.max(initial=0)))) >> 31:
        raise InputError("the samples are so large that a score would outgrow 63 bits")
    wide = np.int64 if whole else np.float64
    i, q = batch[:, ::2].astype(wide), batch[:, 1::2].astype(wide)
    rotated = correlation.bits(rotations(code), code.n)
    parts = np.where(rotated, q, i), np.where(rotated, -i, q)  # Dividing by j undoes a rotation.
    real, imaginary = (correlation.scores(code, part, True).astype(wide) for part in parts)
    return real**2 + imaginary**2
