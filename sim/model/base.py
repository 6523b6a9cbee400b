"""What the model of any decoder offers to the engines, the checks and the commands."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.codes.samples import sample_range
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.model import correlation, scoring
from greenmachine.sim.model.inputs import as_messages, as_words, require_samples
from greenmachine.sim.model.results import Results

_CHUNK_ENTRIES = 1 << 21  # Scores that a thread has in the works, which bounds the memory.
_THREADS = min(os.cpu_count() or 1, 4)

Arrays = dict[str, NDArray]


class Model:
    """The answers of the decoder that ``spec`` describes. A method's subclass gives ``decode``.

    A *batch* is an array with an entry for each word, as ``words`` returns it.
    """

    results: type = Results
    """What ``decode`` returns."""

    def __init__(self, spec: DecoderSpec) -> None:
        self.spec, self.soft = spec, spec.samples.soft
        self.code: Any = spec.code

    def decode(self, batch: NDArray) -> Any:
        """It refuses a code that is too large, even with no words. That may still be encoded."""
        raise NotImplementedError

    def screen(self, batch: NDArray, before: int) -> None:
        """Refuse words that are plainly another code's. So many words came ``before``."""

    def words(self, given: Any) -> NDArray:
        """What a caller has ``given``, as a batch whose samples may have any size."""
        return as_words(self.code, given, soft=self.soft, iq=self.spec.samples.iq)

    def samples(self, given: Any, *, negated: bool = False) -> NDArray:
        """The same, if the hardware can take them. Samples that were ``negated`` reach higher."""
        batch, soft_bits = self.words(given), self.spec.samples.soft_bits
        if soft_bits is not None:
            low, high = sample_range(soft_bits)
            what = f"a {soft_bits}-bit sample ({low} to {high})"
            require_samples(batch, low, high + negated, what)
        return batch

    def messages(self, given: Any) -> NDArray:
        """What a caller has ``given``, as the checked input of ``encode``."""
        return as_messages(self.code, given)

    def encode(self, messages: NDArray) -> Any:
        return correlation.codewords(self.code, messages)

    def signed(self, batch: NDArray) -> NDArray:
        """Each word as a row of signed or complex samples."""
        if self.spec.samples.iq:
            return batch[:, ::2] + 1j * batch[:, 1::2]
        if batch.dtype.kind == "f" and self.soft:
            return batch
        return batch.astype(np.int16) if self.soft else 1 - 2 * batch.astype(np.int16)

    def score(self, batch: NDArray, messages: NDArray) -> NDArray:
        """Each word's score with its own entry of ``messages``; masked if there is no such one."""
        return scoring.scores_of(self.code, self.signed(batch), self.encode(messages))

    @property
    def columns(self) -> list[str]:
        """The numbers that a result may have. Each message bit's ratio is one of its own."""
        names = [member.name for member in fields(self.results)]
        ratios = [f"llr{j}" for j in range(self.code.k)] if self.spec.takes("soft_output") else []
        return [name for name in names if name != "llr"] + ratios


def in_chunks(
    code: Code, job: Callable[[NDArray], Arrays], batch: NDArray, most: int | None = None
) -> Arrays:
    """Run ``job`` on a few words at a time. NumPy frees the GIL, so threads help."""
    most = most or max(_CHUNK_ENTRIES // max(code.messages, code.n), 32 if code.k <= 16 else 1)
    count = len(batch)
    if count <= most:
        return job(batch)
    whole = {name: np.empty((count, *a.shape[1:]), a.dtype) for name, a in job(batch[:1]).items()}
    step = math.ceil(count / _THREADS / math.ceil(count / _THREADS / most))

    def fill(start: int) -> None:
        for name, values in job(batch[start : start + step]).items():
            whole[name][start : start + step] = values

    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(fill, range(0, count, step)))
    return whole
