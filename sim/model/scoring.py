"""The scores of signed samples, one word a row. Complex samples are of unknown phase."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.codes.noncoherent import rotations
from greenmachine.sim.model.correlation import bits


def quarter_turns(code: Code) -> NDArray:
    """What each symbol is multiplied by: 1 or j."""
    return np.where(bits(rotations(code), code.n), 1j, 1)


def scores_of(code: Code, samples: NDArray, codewords: NDArray) -> NDArray:
    """Each word's score with its own row of ``codewords``."""
    terms = np.where(codewords, -samples, samples)
    if not np.iscomplexobj(samples):
        return terms.sum(axis=1, dtype=np.float64 if terms.dtype.kind == "f" else np.int64)
    return (parts(terms @ quarter_turns(code).conj()) ** 2).sum(axis=1)


def parts(values: NDArray) -> NDArray[np.int64]:
    """Complex whole numbers as pairs of I and Q."""
    return np.stack([values.real, values.imag], axis=-1).astype(np.int64)
