"""From received values to the soft samples that a core takes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes.samples import sample_range


def quantize(values: ArrayLike, soft_bits: int) -> NDArray[np.int16]:
    """Round to the nearest integer, halves to even, and clip to the range of a sample.

    Parameters
    ----------
    values : array_like
        Scaled values.
    soft_bits : int
        The width of a sample, 2 to 12.

    Returns
    -------
    ndarray of int16
        Of the same shape.
    """
    return np.clip(np.rint(values), *sample_range(soft_bits)).astype(np.int16)


def round_scale(scale: float) -> float:
    """Three digits, so that a scale that was reported gives the same samples when passed back."""
    return float(f"{scale:.3g}")
