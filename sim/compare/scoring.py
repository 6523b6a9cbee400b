"""The scores of signed samples, one word a row. Complex samples are of unknown phase."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.codes.noncoherent import rotations
from greenmachine.sim import model
from greenmachine.sim.model.correlation import bits


def quarter_turns(code: Code) -> NDArray:
    """What each symbol is multiplied by: 1 or j."""
    return np.where(bits(rotations(code), code.n), 1j, 1)


def scores_of(code: Code, samples: NDArray, codewords: NDArray) -> NDArray[np.int64]:
    """Each word's score with its own row of ``codewords``."""
    terms = np.where(codewords, -samples, samples)
    if not np.iscomplexobj(samples):
        return terms.sum(axis=1, dtype=np.int64)
    return (_parts(terms @ quarter_turns(code).conj()) ** 2).sum(axis=1)


def best_of(code: Code, samples: NDArray, hard: bool = False, **options: Any) -> model.Results:
    """The model's results, in whole numbers. ``hard`` samples stand for bits."""
    if hard:
        return model.decode(code, (samples < 0).astype(np.uint8), **options)
    iq = np.iscomplexobj(samples)
    return model.decode(code, _parts(samples) if iq else samples, soft=True, iq=iq, **options)


def _parts(values: NDArray) -> NDArray[np.int64]:
    return np.stack([values.real, values.imag], axis=-1).astype(np.int64)
