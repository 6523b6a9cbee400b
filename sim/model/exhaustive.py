"""The maximum-likelihood decision: score every message, and take the best."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.sim.model import correlation, noncoherent
from greenmachine.sim.model.results import Results
from greenmachine.sim.model.soft_output import of_message_bits


def spectra_of(code: Code, batch: NDArray, soft: bool, iq: bool) -> NDArray:
    """The scores of a checked batch, in an array (messages, words)."""
    return noncoherent.energies(code, batch) if iq else correlation.scores(code, batch, soft)


def best_of(code: Code, spectra: NDArray, runner_up: bool, soft_output: bool) -> Results:
    """The result for each column of scores."""
    message, score, ambiguous = correlation.peak(code, spectra)
    second = correlation.widened(np.partition(spectra, -2, axis=0)[-2]) if runner_up else None
    llr = of_message_bits(code, spectra) if soft_output else None
    return Results(message, correlation.widened(score), ambiguous, second, llr)


def decide(
    code: Code,
    batch: NDArray,
    *,
    soft: bool,
    runner_up: bool = False,
    iq: bool = False,
    soft_output: bool = False,
) -> Results:
    """The result for each word of a checked batch."""
    halved = correlation.without_inverting_bit(code)
    if halved is None or runner_up or soft_output:
        return best_of(code, spectra_of(code, batch, soft, iq), runner_up, soft_output)
    spectra = correlation.scores(halved, batch, soft)
    message, score, ambiguous = correlation.peak_by_magnitude(halved, spectra)
    return Results(message, correlation.widened(score), ambiguous)
