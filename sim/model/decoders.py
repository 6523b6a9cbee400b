"""The one place where the model picks its decoder for a code and a set of options."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.detection import require_false_alarm
from greenmachine.codes.hqc import HqcCode, refuse_options
from greenmachine.codes.naming import as_code
from greenmachine.codes.noncoherent import require_noncoherent
from greenmachine.codes.samples import require_soft_bits
from greenmachine.codes.second_order import (
    is_near_ml,
    refuse_exact_options,
    require_attempts,
    second_order_advice,
)
from greenmachine.sim.model import exhaustive, hqc, second_order
from greenmachine.sim.model.detection import detect
from greenmachine.sim.model.results import Results, given_fields

MAX_MESSAGE_BITS = 20
"""The largest ``k`` at which the model scores every message."""

_CHUNK_ENTRIES = 1 << 21  # Scores that a thread has in the works, which bounds the memory.
_CHUNK_SAMPLES = 1 << 18  # The same for a decoder that scores only a few messages.
_THREADS = min(os.cpu_count() or 1, 4)

Arrays = dict[str, NDArray]


def choose_decoder(
    code: Code, *, soft: bool, soft_bits: int | None = None, **options: Any
) -> Callable[[NDArray], Results]:
    """What decodes checked batches with ``decode``'s options. What cannot be done is refused."""
    soft_bits = require_soft_bits(soft_bits)
    if isinstance(code, HqcCode):
        refuse_options(code, **options)
        return partial(hqc.decide, code, soft=soft)
    attempts = options.pop("attempts", None)
    if is_near_ml(code, attempts):
        return _near_ml(code, soft, require_attempts(code, attempts), **options)
    return _exhaustive(code, soft, soft_bits, **options)


def _near_ml(code: Code, soft: bool, attempts: int, **options: Any) -> Callable[[NDArray], Results]:
    refuse_exact_options(code, **options)

    def decide(chunk: NDArray) -> Arrays:
        return given_fields(second_order.decide(code, chunk, soft=soft, attempts=attempts))

    return lambda batch: Results(**in_chunks(code, decide, batch, _CHUNK_SAMPLES // code.n))


def _exhaustive(
    code: Code, soft: bool, soft_bits: int | None, false_alarm: float | None = None, **options: Any
) -> Callable[[NDArray], Results]:
    iq = options.get("iq", False)
    require_decodable(code, iq=iq)
    if false_alarm is not None:
        require_false_alarm(false_alarm)

    def decide(chunk: NDArray) -> Arrays:
        found = given_fields(exhaustive.decide(code, chunk, soft=soft, **options))
        if false_alarm is not None:
            words = chunk.reshape(len(chunk), code.n, 2) if iq else chunk
            found["detected"] = detect(
                code, words, found["score"], false_alarm, soft=soft, soft_bits=soft_bits
            )
        return found

    return lambda batch: Results(**in_chunks(code, decide, batch))


def require_decodable(code: Code | str, *, iq: bool = False) -> None:
    """Raise ``InputError`` if the code has too many messages to score them all.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    iq : bool
        Whether its words must also be told apart with unknown phase.
    """
    code = as_code(code)
    if iq:
        require_noncoherent(code)
    if code.k > MAX_MESSAGE_BITS:
        raise InputError(
            f"{code.name} has k = {code.k}; the model decodes up to k = {MAX_MESSAGE_BITS} "
            f"by scoring every message{second_order_advice(code)}"
        )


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
