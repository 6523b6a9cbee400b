"""Checking the messages and words that the model is given."""

import math
import sys
from collections.abc import Iterator
from operator import index

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.errors import brief


def as_messages(code: Code, messages: ArrayLike) -> NDArray:
    """``messages`` as a checked, flat array; of Python integers where ``k`` outgrows 63 bits."""
    if isinstance(messages, Iterator):
        messages = np.concatenate([np.zeros(0, np.int64), *map(np.ravel, messages)])
    array = messages if isinstance(messages, np.ndarray) else np.array(messages, object)
    in_rows = array.ndim > 1 and array.size and array.shape[-1] == code.k > 1
    if in_rows and ((array == 0) | (array == 1)).all():
        raise InputError(
            f"these are rows of {code.k} bits, but a message is one number; with bit 0 first, "
            f"it is bits @ (1 << np.arange({code.k}))"
        )
    array = np.ravel(array)
    if array.dtype.kind not in "iu":
        try:
            array = np.array([index(message) for message in array], object)
        except TypeError as error:
            raise InputError(f"messages must be whole numbers: {error}") from None
    if array.size and not 0 <= int(array.min()) <= int(array.max()) < code.messages:
        at = next(i for i, message in enumerate(array) if not 0 <= int(message) < code.messages)
        given, last = brief(int(array[at])), brief(code.messages - 1)
        raise InputError(f"message {at} is {given}, outside 0 to {last}")
    return array.astype(np.int64 if code.k < 64 else object, copy=False)


def random_messages(code: Code, count: int, rng: np.random.Generator) -> NDArray:
    if code.k < 63:
        return rng.integers(code.messages, size=count)
    octets = rng.integers(256, size=(count, -(-code.k // 8)), dtype=np.uint8)
    drawn = [int.from_bytes(row, "little") % code.messages for row in octets]
    return np.array(drawn, np.int64 if code.k < 64 else object)


def as_words(code: Code, words: ArrayLike, *, soft: bool, iq: bool = False) -> NDArray:
    """``words`` as a checked batch. A single word makes a batch of one.

    With ``iq`` the samples are soft, and a row is I then Q for each of them.
    """
    batches = None
    if isinstance(words, Iterator):
        words = batches = list(words)
    try:
        batch = np.vstack(batches) if batches else np.asarray(words)
    except ValueError:
        raise InputError(f"the words differ in length; each needs {code.n} samples") from None
    if batch.shape == (0,):
        return np.zeros((0, 2 * code.n if iq else code.n), np.int8)
    in_parts = iq and batch.dtype.kind != "c"
    if in_parts and batch.shape[-2:] == (code.n, 2):
        batch = batch.reshape(*batch.shape[:-2], 2 * code.n)
    batch = np.atleast_2d(batch)
    if batch.ndim != 2 or batch.shape[1] != code.n * (1 + in_parts):
        samples = f"complex samples, or {2 * code.n} real values, I then Q" if iq else "samples"
        raise InputError(f"a word of {code.name} has {code.n} {samples}; got shape {batch.shape}")
    if batch.dtype.kind == "c":
        if not iq:
            raise InputError(f"samples must be real numbers, not {batch.dtype}, unless iq=True")
        batch = np.ascontiguousarray(batch).view(batch.real.dtype)
    if batch.dtype.kind not in "biuf":
        raise InputError(f"samples must be real numbers, not {batch.dtype}")
    if not soft and not iq:
        require_samples(batch, 0, 1, "a hard bit (are these soft samples?)")
    elif batch.size:
        _require_soft(batch, iq)
    return batch


def _require_soft(batch: NDArray, iq: bool) -> None:
    signed = "write 1 - 2 * bits.astype(int)"
    if batch.dtype.kind == "f":
        peak = max(-float(batch.min()), float(batch.max()))
        if not math.isfinite(peak):
            _refuse_sample(batch, ~np.isfinite(batch), "a finite number")
        # The difference of two scores must be finite too, and a complex word's are squares.
        if peak > (most := (1e153 if iq else sys.float_info.max) / 4 / batch.shape[1]):
            _refuse_sample(
                batch, abs(batch) == peak, f"within ±{most:.0e}, as a finite score needs"
            )
    # ``1 - 2 * bits`` in an unsigned type gives 255 for -1, which would be a sure bit 0.
    if batch[0].min() > 0 and batch.max() == 255 and ((batch == 1) | (batch == 255)).all():
        cause = "a signed sample: a negative value has wrapped in an unsigned type such as uint8"
        _refuse_sample(batch, batch == 255, f"{cause}; {signed}")
    if batch.dtype.kind in "bu":
        raise InputError(
            f"soft samples are signed, and these are {batch.dtype}; for hard bits, leave out "
            f"soft=True or {signed}; for unsigned samples, subtract their middle in a signed type"
        )


def require_samples(batch: NDArray, low: int, high: int, what: str) -> None:
    """Refuse ``batch`` unless it holds whole numbers from ``low`` to ``high``."""
    if batch.dtype.kind == "f" or (batch.size and not low <= batch.min() <= batch.max() <= high):
        bad = (batch < low) | (batch > high) | (batch != np.round(batch))
        if bad.any():
            _refuse_sample(batch, bad, what)


def _refuse_sample(batch: NDArray, bad: NDArray, what: str) -> None:
    word, position = np.argwhere(bad)[0]
    raise InputError(f"word {word}, sample {position}: {batch[word, position]} is not {what}")
