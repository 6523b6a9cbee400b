"""One word's way through a decoder, step by step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError, LinearCode
from greenmachine.design.blocks.plan import plan_blocks
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.model import correlation, trellis
from greenmachine.sim.model.base import Model
from greenmachine.sim.model.decoders import decoding_model

MOST_DRAWN_BITS = 6
"""A code with more message bits has too many butterflies to show."""

Steps = dict[str, Any]
"""What there is after each step, by its name, as plain numbers and lists."""


def _transform(model: Model, word: NDArray) -> Steps:
    code, steps = model.code, {}
    if isinstance(code, LinearCode):  # Any other code has a correlator for each word instead.
        values = correlation.table(code, word, model.soft)[:, 0].astype(np.int64)
        stages: list[list[int]] = []
        steps = {"table": values.tolist(), "stages": stages}
        for bit in reversed(range(code.k if code.k <= MOST_DRAWN_BITS else 0)):
            low, high = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
            values = np.stack([low + high, low - high], axis=1).ravel()
            stages.append(values.tolist())
    return steps | _spectrum(model, word)


def _spectrum(model: Model, word: NDArray) -> Steps:
    spectrum = correlation.scores(model.code, word, model.soft)[:, 0].astype(np.int64)
    runner_up, best = np.sort(spectrum)[-2:].tolist()
    return {"spectrum": spectrum.tolist(), "margin": best - runner_up}


def _blocks(model: Model, word: NDArray) -> Steps:
    """Each block's share of the decided codeword's score."""
    terms = model.signed(word)[0] * (
        1 - 2 * model.encode(model.decode(word).message)[0].astype(int)
    )
    blocks = plan_blocks(model.code).positions()
    shares = [{"positions": block, "score": int(terms[block].sum())} for block in blocks]
    return {"blocks": shares, **_spectrum(model, word)}


def _trellis(model: Model, word: NDArray) -> Steps:
    code, samples = model.code, model.signed(word)
    hard = (samples < 0) ^ correlation.bits(code.scramble, code.n)
    return {
        "syndrome": int(trellis.syndromes(code, hard.T)[0]),
        "loss": (int(abs(samples).sum()) - int(model.decode(word).score[0])) // 2,
    }


_STEPS: dict[str, Callable[[Model, NDArray], Steps]] = {
    "transform": _transform,
    "blocks": _blocks,
    "trellis": _trellis,
}
"""By the method's name."""


def require_steps(spec: DecoderSpec) -> Model:
    """The model of ``spec``, if its way can be shown."""
    if spec.method.name not in _STEPS:
        raise InputError(
            f"--method {spec.method.name} decodes a word of {spec.code.name} by many smaller "
            f"searches, so it has no one way to show; {', '.join(_STEPS)} have"
        )
    return decoding_model(spec)


def steps(spec: DecoderSpec, word: NDArray) -> Steps:
    """``corrected`` are the positions whose signs differ from the decided codeword's."""
    model = require_steps(spec)
    batch = word[None]
    samples, result = model.signed(batch)[0], model.decode(batch)
    decided = 1 - 2 * model.encode(result.message)[0].astype(int)
    return {
        "samples": samples.tolist(),
        **_STEPS[spec.method.name](model, batch),
        "message": int(result.message[0]),
        "score": int(result.score[0]),
        "ambiguous": bool(result.ambiguous[0]),
        "corrected": np.flatnonzero(samples * decided < 0).tolist(),
    }
