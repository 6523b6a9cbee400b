"""Word error rates of maximum-likelihood decoding, by formula."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.special import betainc, i0e, ive, log_ndtr, logsumexp, ndtr

from greenmachine.codes import Code, LinearCode, gf2
from greenmachine.codes.facts import facts
from greenmachine.codes.naming import as_code
from greenmachine.design.methods import default_method
from greenmachine.sim.ber.estimates import ErrorRate
from greenmachine.sim.channels import (
    MAX_DECIBELS,
    check_phase,
    check_point,
    flip_probability,
    noise_sigma,
)

__all__ = ["Prediction", "uncoded_bit_error_rate", "word_error_rate"]

_BESSEL_TERMS = 2000  # Enough for the closest two words that a code can have.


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


def word_error_rate(
    code: Code | str, *, channel: str, point: float, soft: bool, iq: bool = False
) -> Prediction:
    """The word error rate of maximum-likelihood decoding for random messages, or a bound on it.

    It is exact in Gaussian noise with soft samples where the code is biorthogonal (``rm``,
    ``paley``, HQC), or all its words are equally far apart (``hadamard``, ``simplex``). With
    unknown phase it is exact where the code is orthogonal (``hadamard``, ``walsh``).

    Parameters
    ----------
    code : Code or str
    channel : {"bsc", "awgn"}
        Bit flips, or Gaussian noise.
    point : float
        The flip probability, or Eb/N0 in dB.
    soft : bool
        Whether the decoder gets samples that are not quantized, or else hard bits.
    iq : bool
        Whether the samples are complex, of unknown phase.

    Returns
    -------
    Prediction
    """
    code = as_code(code)
    check_point(channel, point)
    check_phase(channel, iq)

    def in_the_same_noise(part: Code) -> float:
        gain = 10 * math.log10(code.k * part.n / (code.n * part.k))
        at = max(point + gain, -MAX_DECIBELS) if channel == "awgn" else point
        return word_error_rate(part, channel=channel, point=at, soft=soft).rate

    if (bound := default_method(code, {})().error_bound(code, in_the_same_noise)) is not None:
        return Prediction(bound, False)
    if isinstance(code, LinearCode) and gf2.Span(code.rows).rank < code.k:
        return Prediction(1.0, False)  # A 5G packet too short to tell its messages apart.
    weights = {weight: count for weight, count in facts(code).weights.items() if weight}
    if iq:
        return _noncoherent(code.n, weights, noise_sigma(code, point))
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


def theory_for(rate: ErrorRate, point: float | None = None) -> Prediction:
    """The prediction for what ``rate`` measured, at its own point unless another is given."""
    return word_error_rate(
        rate.code,
        channel=rate.channel,
        point=rate.point if point is None else point,
        soft=rate.unquantized or rate.soft_bits is not None,
        iq=rate.iq,
    )


def _noncoherent(n: int, weights: dict[int, int], sigma: float) -> Prediction:
    """The sent word's envelope has Rice's distribution, and an orthogonal rival's Rayleigh's."""
    peak = math.sqrt(n) / sigma
    if set(weights) == {n / 2}:

        def density(x: float) -> float:
            loses = -math.expm1(weights[n // 2] * math.log1p(-min(math.exp(-x * x / 2), 1 - 1e-16)))
            return loses * x * math.exp(-((x - peak) ** 2) / 2) * i0e(x * peak)

        marks = [peak / 2, peak]
        rate = quad(density, 0, peak + 10, points=marks, epsabs=0, epsrel=1e-8, limit=200)[0]
        return Prediction(min(rate, 1.0), True)
    apart = np.sqrt(1 - (1 - 2 * np.array(list(weights)) / n) ** 2)
    a, b = peak / 2 * np.sqrt(1 - apart), peak / 2 * np.sqrt(1 + apart)
    confusion = [_confused(x, y) for x, y in zip(a, b, strict=True)]
    bound = float(np.dot(confusion, [*map(float, weights.values())]))
    return Prediction(min(bound, 1.0), sum(weights.values()) == 1)


def _confused(a: float, b: float) -> float:
    """The chance of confusing two correlated words: Q1(a, b) - exp(-(a² + b²)/2) I0(ab)/2.

    Marcum's Q1 is the same exponential times the sum of (a/b)^k Ik(ab), which keeps the tail exact.
    """
    orders = np.arange(_BESSEL_TERMS)
    terms = (a / b) ** orders * ive(orders, a * b)
    return math.exp(-((b - a) ** 2) / 2) * float(np.nansum(terms) - np.nan_to_num(terms[0]) / 2)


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
