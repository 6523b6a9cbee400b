"""Turbo decoding of product codes, in the hardware's integers and in floating point.

A *ratio* is the logarithm to base 2 of the odds that a bit is 0. A bit's *extrinsic* ratio is what
the other bits of its line say about it. Both models find it by Hartmann and Rudolph's rule, as a
plain sum over the words of the dual code, with no fast transform.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import LinearCode, gf2
from greenmachine.codes.product import HARD_RATIO, RATIO_BITS, ProductCode
from greenmachine.codes.samples import sample_range
from greenmachine.design.methods.turbo import Turbo
from greenmachine.sim.model.base import Model
from greenmachine.sim.model.results import Results, unscored

_SUREST = 8  # The hardware takes any larger ratio for this.
_SUREST_FLOAT = 24  # Past this, the sums for a line with two errors would drown in rounding.
_FLOAT_GAIN = 1.4  # Exact posteriors err least with samples this much louder than the hardware's.
_SAMPLES_AT_ONCE = 1 << 15  # Bounds the working memory.

_Pass = Callable[[LinearCode, NDArray, float], tuple[NDArray, NDArray]]
"""From lines of ratios and a damping, to the ratios for the next pass and the decided bits."""


def _bits(vectors: list[int] | tuple[int, ...], width: int) -> NDArray[np.float64]:
    return np.array([[vector >> i & 1 for i in range(width)] for vector in vectors], float)


@cache
def _dual_words(line: LinearCode) -> NDArray[np.float64]:
    """Every parity check that a line must pass, as a row of 0 and 1."""
    basis = gf2.null_space(line.rows, line.n)
    return _bits([gf2.combine(basis, choice) for choice in range(1 << len(basis))], line.n)


@cache
def _generator(line: LinearCode) -> NDArray[np.float64]:
    return _bits(line.rows, line.n)


def _parities(bits: NDArray, checks: NDArray) -> NDArray[np.int32]:
    return (bits @ checks.T).astype(np.int32) & 1


def extrinsic(line: LinearCode, ratios: NDArray) -> NDArray[np.float64]:
    """Each bit's extrinsic ratio, in floating point. The last axis of ``ratios`` is a line."""
    checks = _dual_words(line)
    means = np.tanh(np.clip(ratios, -_SUREST_FLOAT, _SUREST_FLOAT) * (np.log(2) / 2))
    sizes = np.maximum(abs(means), 1e-30)  # An erasure's is divided out again below.
    products = np.exp(np.log(sizes) @ checks.T) * (1 - 2 * _parities(means < 0, checks))
    without, within = (
        products @ (1 - checks),
        products @ checks / np.where(means < 0, -sizes, sizes),
    )
    least = np.finfo(float).eps
    return np.log2(np.maximum(without + within, least) / np.maximum(without - within, least))


def _support(line: LinearCode, ratios: NDArray) -> tuple[NDArray, NDArray]:
    """How far the other bits bear out each bit's sign, and the size that its own ratio counts for.

    This is the hardware's arithmetic. Every value is a whole number or a half, so floating point
    holds it exactly.
    """
    checks, sizes = _dual_words(line), np.clip(abs(ratios), 1, _SUREST).astype(np.int32)
    odds = 2.0 ** np.arange(1, _SUREST + 1)
    doubts = np.floor(64 * np.log2((odds + 1) / (odds - 1)))
    powers = np.floor(255.99 * 2 ** (-np.arange(513) / 64)) + 0.5
    totals = np.minimum(doubts[sizes - 1] @ checks.T, 512).astype(np.int32)
    products = powers[totals] * (1 - 2 * _parities(ratios < 0, checks))
    # The chances of the signs' syndrome, and of that syndrome with each bit in turn flipped.
    as_is = products.sum(axis=-1, keepdims=True).astype(np.int32)
    flipped = (products @ (1 - 2 * checks)).astype(np.int32)
    right, wrong = as_is - (flipped >> sizes), flipped - (as_is >> sizes)
    return np.frexp(np.maximum(right, 1))[1] - np.frexp(np.maximum(wrong, 1))[1], sizes


def integer_extrinsic(line: LinearCode, ratios: NDArray, soft_bits: int) -> NDArray[np.int32]:
    """What ``--core siso`` gives for these whole ``ratios``, whose last axis is a line."""
    support, _ = _support(line, ratios.astype(np.int32))
    _, most = sample_range(soft_bits)
    return np.clip(np.where(ratios < 0, -support, support), -most, most)


def _in_integers(line: LinearCode, ratios: NDArray, damping: float) -> tuple[NDArray, NDArray]:
    support, sizes = _support(line, ratios)
    damped = np.sign(support) * (damping * abs(support) + 0.5).astype(np.int32)
    return np.where(ratios < 0, -damped, damped), (ratios < 0) ^ (sizes + support < 0)


def _in_floats(line: LinearCode, ratios: NDArray, damping: float) -> tuple[NDArray, NDArray]:
    others = extrinsic(line, ratios)
    return damping * others, np.clip(ratios, -_SUREST_FLOAT, _SUREST_FLOAT) + others < 0


def _iterate(
    code: ProductCode, ratios: NDArray, iterations: int, decode_lines: _Pass
) -> tuple[NDArray, NDArray[np.bool_]]:
    """The message of each word, and whether the bits that were decided are a codeword."""
    rows, columns = code.row_code, code.column_code
    messages, converged = np.empty(len(ratios), object), np.empty(len(ratios), bool)
    step = max(_SAMPLES_AT_ONCE // code.n, 1)
    for some in (slice(at, at + step) for at in range(0, len(ratios), step)):
        frames = ratios[some].reshape(-1, columns.n, rows.n)
        from_rows = np.zeros_like(frames)
        for eighths in code.dampings(iterations):
            from_columns, _ = decode_lines(
                columns, (frames + from_rows).swapaxes(1, 2), eighths / 8
            )
            from_rows, bits = decode_lines(rows, frames + from_columns.swapaxes(1, 2), eighths / 8)
        message = bits[:, : columns.k, : rows.k]
        octets = np.packbits(message.reshape(-1, code.k), axis=1, bitorder="little")
        messages[some] = [int.from_bytes(row.tobytes(), "little") for row in octets]
        converged[some] = (_frames(code, message) == bits).all(axis=(1, 2))
    return messages, converged


def decide(
    code: ProductCode, batch: NDArray, *, soft_bits: int | None, iterations: int
) -> tuple[NDArray, NDArray[np.bool_]]:
    """As the hardware: for hard bits, or for samples of ``soft_bits`` at the code's amplitude."""
    if soft_bits is None:
        ratios = np.where(batch, -HARD_RATIO, HARD_RATIO)
    else:
        scaled = batch * 2.0 ** (RATIO_BITS - soft_bits)
        ratios = np.clip(np.trunc(scaled + np.sign(scaled) / 2), *sample_range(RATIO_BITS))
    return _iterate(code, ratios.astype(np.int32), iterations, _in_integers)


def decide_unquantized(
    code: ProductCode, batch: NDArray, *, iterations: int
) -> tuple[NDArray, NDArray[np.bool_]]:
    """In floating point, for samples at any level: each word is brought to the amplitude."""
    sizes = abs(batch.astype(float))
    peaks = np.maximum(sizes.max(axis=1, keepdims=True, initial=0), np.finfo(float).tiny)
    levels = np.maximum((sizes / peaks).mean(axis=1, keepdims=True), 1 / code.n)
    gains = _FLOAT_GAIN * code.amplitude() / levels
    return _iterate(code, batch / peaks * gains, iterations, _in_floats)


def _frames(code: ProductCode, message_bits: NDArray) -> NDArray[np.uint8]:
    counts = _generator(code.column_code).T @ (message_bits @ _generator(code.row_code))
    return (counts.astype(np.int32) & 1).astype(np.uint8)


class TurboModel(Model):
    def decode(self, batch: NDArray) -> Results:
        samples, method = self.spec.samples, self.spec.method
        assert isinstance(method, Turbo)
        if samples.unquantized:
            return unscored(*decide_unquantized(self.code, batch, iterations=method.iterations))
        return unscored(
            *decide(self.code, batch, soft_bits=samples.soft_bits, iterations=method.iterations)
        )

    def encode(self, messages: NDArray) -> NDArray[np.uint8]:
        code = self.code
        octets = b"".join(int(m).to_bytes(code.message_bytes, "little") for m in messages)
        rows = np.frombuffer(octets, np.uint8).reshape(-1, code.message_bytes)
        bits = np.unpackbits(rows, axis=1, count=code.k, bitorder="little")
        frames = _frames(code, bits.reshape(-1, code.column_code.k, code.row_code.k))
        return frames.reshape(-1, code.n)


@dataclass(frozen=True)
class Extrinsics:
    """What the line decoder gives: a row for each word, with each bit's extrinsic ratio."""

    extrinsic: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.extrinsic)


class LineModel(Model):
    results = Extrinsics

    def decode(self, batch: NDArray) -> Extrinsics:
        soft_bits = self.spec.samples.soft_bits or RATIO_BITS
        return Extrinsics(integer_extrinsic(self.code, batch, soft_bits).astype(np.int64))
