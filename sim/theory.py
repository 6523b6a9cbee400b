"""Word error rates of maximum-likelihood decoding, by formula."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.special import betainc, log_ndtr, logsumexp, ndtr

from greenmachine.codes import Code
from greenmachine.codes.facts import facts
from greenmachine.codes.naming import as_code
from greenmachine.sim.channels import check_point, flip_probability, noise_sigma

__all__ = ["Prediction", "uncoded_bit_error_rate", "word_error_rate"]


@dataclass(frozen=True)
class Prediction:
    """A word error rate by formula.

    Attributes
    ----------
    rate : float
        The word error rate if ``exact``, and else the union bound on it.
    exact : bool
    """

    rate: float
    exact: bool


def uncoded_bit_error_rate(channel: str, point: float) -> float:
    """The chance that a bit sent with no code is wrong.

    Parameters
    ----------
    channel : {"bsc", "awgn"}
        Bit flips, or Gaussian noise.
    point : float
        The flip probability, or Eb/N0 in dB.

    Returns
    -------
    float
    """
    check_point(channel, point)
    return point if channel == "bsc" else float(ndtr(-math.sqrt(2 * 10 ** (point / 10))))


def word_error_rate(code: Code | str, *, channel: str, point: float, soft: bool) -> Prediction:
    """The word error rate of maximum-likelihood decoding for random messages, or a bound on it.

    It is exact in Gaussian noise with soft samples where the code is biorthogonal (``rm``,
    ``paley``, HQC), or all its words are equally far apart (``hadamard``, ``simplex``).

    Parameters
    ----------
    code : Code or str
    channel : {"bsc", "awgn"}
        Bit flips, or Gaussian noise.
    point : float
        The flip probability, or Eb/N0 in dB.
    soft : bool
        Whether the decoder gets samples that are not quantized, or else hard bits.

    Returns
    -------
    Prediction
    """
    code = as_code(code)
    check_point(channel, point)
    weights = {weight: count for weight, count in facts(code).weights.items() if weight}
    distance = np.array(list(weights))
    if channel == "bsc" or not soft:
        flip = flip_probability(code, channel, point)
        # More than half of the bits that differ are flipped; a tie is lost half of the time.
        odd = distance - 1 + distance % 2
        with np.errstate(divide="ignore"):
            log_confusion = np.log(betainc((odd + 1) / 2, (odd + 1) / 2, flip))
    else:
        sigma = noise_sigma(code, point)
        if len(weights) == 1:
            peak = math.sqrt(2 * distance[0]) / sigma
            return Prediction(_beaten(peak, code.messages - 1, either_sign=False), True)
        if weights == {code.n / 2: code.messages - 2, code.n: 1}:
            peak = math.sqrt(code.n) / sigma
            return Prediction(_beaten(peak, code.messages // 2 - 1, either_sign=True), True)
        log_confusion = log_ndtr(-np.sqrt(distance) / sigma)
    log_bound = logsumexp(log_confusion + [math.log(count) for count in weights.values()])
    return Prediction(math.exp(min(log_bound, 0)), code.messages == 2)


def _beaten(peak: float, rivals: int, *, either_sign: bool) -> float:
    """The chance that N(peak, 1) loses to one of ``rivals`` N(0, 1), or to their magnitudes."""

    def density(x: float) -> float:
        tail = ndtr(-x) * (2 if either_sign else 1)
        loses = -math.expm1(rivals * math.log1p(-tail)) if tail < 1 else 1.0
        return loses * math.exp(-((x - peak) ** 2) / 2) / math.sqrt(2 * math.pi)

    # At low rates the errors come from near peak / 2, far out in the tail.
    low, high = min(peak / 2, peak - 5) - 10, peak + 10
    marks = [x for x in (0, peak / 2, peak) if low < x < high]
    return min(quad(density, low, high, points=marks, epsabs=0, epsrel=1e-8, limit=200)[0], 1.0)
