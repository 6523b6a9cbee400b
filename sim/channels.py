"""The two noisy channels, and the scale between a channel and a soft-decision core.

Bit 0 is sent as +1 and bit 1 as -1. A *point* is the flip probability of ``bsc``, or the Eb/N0
of ``awgn`` in dB. A soft sample is the received value times a *scale*, rounded and clipped.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.naming import as_code
from greenmachine.codes.noncoherent import rotations
from greenmachine.codes.quantizer import quantize as quantize, round_scale as round_scale
from greenmachine.codes.samples import sample_range
from greenmachine.design.methods import default_method

__all__ = ["choose_scale", "noise_sigma", "quantize", "to_samples", "transmit"]

CHANNELS = ("bsc", "awgn")
MAX_DECIBELS = 100


def check_point(channel: str, point: float) -> None:
    """Refuse a channel that does not exist, or a point that it does not have."""
    if channel not in CHANNELS:
        raise InputError(f"the channel is bsc or awgn, not {channel!r}")
    if channel == "bsc" and not 0 <= point <= 1:
        raise InputError(f"a flip probability lies from 0 to 1, not at {point:g}")
    if channel == "awgn" and not -MAX_DECIBELS <= point <= MAX_DECIBELS:
        raise InputError(f"Eb/N0 lies from -{MAX_DECIBELS} to {MAX_DECIBELS} dB, not at {point:g}")


def check_phase(channel: str, iq: bool) -> None:
    if iq and channel != "awgn":
        raise InputError("complex samples (--iq) need --channel awgn; flipped bits have no phase")


def noise_sigma(code: Code | str, ebn0_db: float) -> float:
    """The noise's standard deviation. A word carries log2(messages) bits.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    ebn0_db : float
        Eb/N0 in dB.

    Returns
    -------
    float
        For a signal of +1 and -1.
    """
    code = as_code(code)
    rate = math.log2(code.messages) / code.n
    return (2 * rate * 10 ** (ebn0_db / 10)) ** -0.5


def flip_probability(code: Code, channel: str, point: float) -> float:
    """The chance that a hard bit is wrong."""
    if channel == "bsc":
        return point
    return math.erfc(1 / (noise_sigma(code, point) * math.sqrt(2))) / 2


def choose_scale(code: Code | str, channel: str, point: float, soft_bits: int) -> float:
    """The scale that suits the noise at this point. Flipped bits simply get full scale.

    A product code gets the amplitude that its decoder expects, whatever the noise.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    channel : str
        ``bsc`` or ``awgn``.
    point : float
        The flip probability, or Eb/N0 in dB.
    soft_bits : int
        The width of a sample, 2 to 12.

    Returns
    -------
    float
        What to multiply received values by.
    """
    code = as_code(code)
    check_point(channel, point)
    if amplitude := default_method(code, {})().amplitude(code, soft_bits):
        return amplitude
    if channel == "bsc":
        return float(sample_range(soft_bits)[1])
    return best_scale(noise_sigma(code, point), soft_bits)


@lru_cache(maxsize=256)
def best_scale(sigma: float, soft_bits: int) -> float:
    """The scale that minimizes Chernoff's bound on confusing two codewords in Gaussian noise."""
    from scipy.special import ndtr  # SciPy takes long to load, and few callers come here.

    sigma = max(sigma, 0.2)  # Below this no errors are left to weigh, and the sums underflow.
    low, high = sample_range(soft_bits)
    levels = np.arange(low, high + 1)
    edges = np.concatenate([[-np.inf], levels[1:] - 0.5, [np.inf]])
    tilts = np.geomspace(0.5, 2, 25)[:, None] / sigma**2  # Unquantized, 1 / sigma^2 is best.

    def bound(scale: float) -> float:
        given_0 = np.diff(ndtr((edges / scale - 1) / sigma))
        given_1 = -np.diff(ndtr((-edges / scale - 1) / sigma))
        weights = np.exp(tilts * levels / scale)
        return float(((given_0 / weights).sum(1) * (given_1 * weights).sum(1)).min())

    reaches = np.geomspace(0.15, 1.5, 80) * (1 + 3 * sigma)  # The value at which clipping starts.
    return round_scale(min(((high + 0.5) / reach for reach in reaches), key=bound))


def transmit(
    code: Code | str,
    words: NDArray[np.uint8],
    *,
    channel: str,
    point: float,
    rng: np.random.Generator,
    iq: bool = False,
) -> NDArray[np.float32]:
    """The values received for these codewords. The noise depends on ``rng`` and the shape alone.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : ndarray
        Codewords, as bits.
    channel : str
        ``bsc`` or ``awgn``.
    point : float
        The flip probability, or Eb/N0 in dB.
    rng : numpy.random.Generator
        Draws the noise.
    iq : bool
        Turn each word by a uniformly random phase, and give I then Q for each symbol.

    Returns
    -------
    ndarray of float32
        Of the shape of ``words``; with ``iq``, twice as wide.
    """
    code = as_code(code)
    check_point(channel, point)
    check_phase(channel, iq)
    if iq:
        turns = [1j if rotations(code) >> at & 1 else 1 for at in range(code.n)]
        phases = np.exp(2j * np.pi * rng.random((*words.shape[:-1], 1)))
        values = ((1 - 2.0 * words) * turns * phases).astype(np.complex64).view(np.float32)
        return values + rng.standard_normal(values.shape, np.float32) * noise_sigma(code, point)
    if channel == "bsc":
        return 1 - 2 * (words ^ (rng.random(words.shape) < point)).astype(np.float32)
    values = rng.standard_normal(words.shape, np.float32)
    values *= noise_sigma(code, point)
    values += 1 - 2 * words.astype(np.int8)
    return values


def noise_alone(
    code: Code, count: int, *, channel: str, point: float, rng: np.random.Generator, iq: bool
) -> NDArray[np.float32]:
    """What ``count`` words look like when nothing is sent: the noise, or random bits."""
    shape = count, code.n * (1 + iq)
    if channel == "bsc":
        return 1 - 2 * rng.integers(2, size=shape).astype(np.float32)
    return rng.standard_normal(shape, np.float32) * noise_sigma(code, point)


def to_samples(values: NDArray, soft_bits: int | None, scale: float | None) -> NDArray:
    """Received values as hard bits, or as soft samples at ``scale``.

    Parameters
    ----------
    values : ndarray
        Received values.
    soft_bits : int or None
        The width of a sample, or ``None`` for hard bits.
    scale : float or None
        The factor for soft samples.

    Returns
    -------
    ndarray
        Of the same shape.
    """
    if soft_bits is None:
        return (values < 0).view(np.uint8)
    with np.errstate(over="ignore"):
        return quantize(values * np.float64(scale), soft_bits)
