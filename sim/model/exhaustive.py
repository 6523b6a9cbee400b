"""The maximum-likelihood decision: score every message, and take the best."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.design.limits import require_few_messages
from greenmachine.sim.model import correlation, noncoherent
from greenmachine.sim.model.base import Arrays, Model, in_chunks
from greenmachine.sim.model.detection import detect
from greenmachine.sim.model.results import Results, given_fields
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


def decide(code: Code, batch: NDArray, *, soft: bool) -> Results:
    """The decision alone, for each real word of a checked batch."""
    halved = correlation.without_inverting_bit(code)
    if halved is None:
        return best_of(code, correlation.scores(code, batch, soft), False, False)
    spectra = correlation.scores(halved, batch, soft)
    message, score, ambiguous = correlation.peak_by_magnitude(halved, spectra)
    return Results(message, correlation.widened(score), ambiguous)


class TransformModel(Model):
    def decode(self, batch: NDArray) -> Results:
        require_few_messages(self.code, hardware=False)
        return Results(**in_chunks(self.code, self._decide, batch))

    def _decide(self, chunk: NDArray) -> Arrays:
        code, soft, samples, outputs = self.code, self.soft, self.spec.samples, self.spec.outputs
        if samples.iq or outputs.runner_up or outputs.soft_output:
            spectra = spectra_of(code, chunk, soft, samples.iq)
            found = given_fields(best_of(code, spectra, outputs.runner_up, outputs.soft_output))
        else:
            found = given_fields(decide(code, chunk, soft=soft))
        if outputs.false_alarm is not None:
            words = chunk.reshape(len(chunk), code.n, 2) if samples.iq else chunk
            found["detected"] = detect(
                code,
                words,
                found["score"],
                outputs.false_alarm,
                soft=soft,
                soft_bits=samples.soft_bits,
            )
        return found
