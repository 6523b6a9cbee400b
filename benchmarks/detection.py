"""The detector on what a demapper gives: clipped noise, interferers, and QAM."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from benchmarks.tables import Rows, table
from greenmachine.codes.quantizer import quantize
from greenmachine.codes.standards import nr
from greenmachine.codes.uci import DEFAULT_FALSE_ALARM, MAX_E
from greenmachine.sim import model
from greenmachine.sim.model import uci

Shape = tuple[int, int]
Samples = Iterator[tuple[NDArray, int]]
"""Packets at one level after another, each batch with the bits of its samples."""

CLEAN = ((4, 16, 16), (6, 22, 4), (8, 28, 2))
"""Qm, a symbol's SNR in dB at which the decoder is always right, and a scale for 8 bits."""

_SHAPES = ((1, 24), (3, 32), (3, 512), (7, 48), (11, 32))
_PACKETS = 40_000


def demapped(bits: NDArray, qm: int, snr_db: float, rng: np.random.Generator) -> NDArray:
    """Each row of ``bits``, scrambled, sent with ``qm`` bits a symbol, demapped and descrambled.

    ``qm`` is even, and the constellation that of TS 38.211 5.1. ``snr_db`` is a symbol's. Without
    noise, the least reliable bits come out as +1 or -1.
    """
    (count, e), depth = bits.shape, qm // 2
    labels = np.arange(1 << depth)[:, None] >> np.arange(depth) & 1
    levels = np.zeros(1 << depth, np.float32)
    for at in reversed(range(depth)):
        levels = ((1 - 2 * labels[:, at]) * (2 ** (depth - 1 - at) - levels)).astype(np.float32)
    flips = rng.integers(0, 2, (count, e + -e % qm), np.int8)
    sent = (np.pad(bits, ((0, 0), (0, -e % qm))) ^ flips).reshape(count, -1, depth, 2)
    axes = levels[sum(sent[:, :, at] << at for at in range(depth))]
    sigma = float(np.mean(levels**2) / 10 ** (snr_db / 10)) ** 0.5
    received = axes + sigma * rng.standard_normal(axes.shape, np.float32)
    distances = (received - levels[:, None, None, None]) ** 2 / 4
    ratios = [distances[ones].min(axis=0) - distances[~ones].min(axis=0) for ones in labels.T == 1]
    return (np.stack(ratios, axis=2).reshape(flips.shape) * (1 - 2 * flips))[:, :e]


def gaussian(shape: Shape, rng: np.random.Generator, *, soft_bits: int) -> Samples:
    """From noise that mostly rounds to 0 up to noise that is always clipped."""
    noise, full = rng.standard_normal(shape, np.float32), 1 << soft_bits - 1
    for sigma in sorted({0.6, 1.5, full / 4, full, 100 * full}):
        yield quantize(sigma * noise, soft_bits), soft_bits


def other_data(shape: Shape, rng: np.random.Generator) -> Samples:
    """Random bits in each constellation: at a scale that fits, and at one that clips."""
    for qm, snr_db, scale in CLEAN:
        values = scale * demapped(rng.integers(0, 2, shape, np.int8), qm, snr_db, rng)
        yield from ((quantize(gain * values, 8), 8) for gain in (1, 4))


def interferer(
    shape: Shape, rng: np.random.Generator, *, levels_db: tuple[int, ...], turned: bool = False
) -> Samples:
    """QPSK so far above the noise: in the signal's phase, or ``turned`` at random each packet."""
    count, e = shape
    noise = rng.standard_normal(shape, np.float32)
    symbols = 1 - 2 * rng.integers(0, 2, (count, e + e % 2)).astype(np.float32)
    if turned:
        phases = np.exp(2j * np.pi * rng.random((count, 1))).astype(np.complex64)
        symbols = (symbols.view(np.complex64) * phases).view(np.float32)
    for level in levels_db:
        yield quantize(40 * (symbols[:, :e] + 10 ** (-level / 20) * noise), 8), 8


NOISES: dict[str, tuple[Callable[[Shape, np.random.Generator], Samples], int]] = {
    "Gaussian, 8 bits": (partial(gaussian, soft_bits=8), 1),
    "Gaussian, 4 bits": (partial(gaussian, soft_bits=4), 1),
    "Gaussian, 2 bits": (partial(gaussian, soft_bits=2), 1),
    "random QAM data": (other_data, 1),
    "interferer, 20 and 40 dB": (partial(interferer, levels_db=(20, 40)), 1),
    "interferer, 3 to 12 dB": (partial(interferer, levels_db=(3, 7, 12)), 2),
    "interferer, random phase": (partial(interferer, levels_db=(7, 20, 32), turned=True), 2),
}
"""What is no signal, and the promised share of false alarms, in units of P."""


def detected(k: int, words: NDArray, bits: int = 8, share: float = DEFAULT_FALSE_ALARM) -> float:
    """The share of ``words`` that the 5G decoder detects."""
    results = uci.decode(k, 2, words, max_e=MAX_E, false_alarm=share, soft_bits=bits)
    return float(results.detected.mean())


@table("false-alarms")
def false_alarms() -> Rows:
    yield "nothing sent, but", "promised", *(f"K = {k}, E = {e}" for k, e in _SHAPES)
    for name, (noise, times) in NOISES.items():
        rng = np.random.default_rng(0)
        worst = [max(detected(k, *x) for x in noise((_PACKETS, e), rng)) for k, e in _SHAPES]
        yield name, f"{times * DEFAULT_FALSE_ALARM:.0%}", *(f"{share:.2%}" for share in worst)


@table("qam-misses")
def qam_misses() -> Rows:
    shapes, rng = ((3, 24), (7, 24), (11, 24), (11, 32), (11, 36)), np.random.default_rng(0)
    yield "sent in", "SNR, dB", *(f"K = {k}, E = {e}" for k, e in shapes)
    for qm, snr_db, scale in CLEAN:
        missed = []
        for k, e in shapes:
            sent = model.encode(nr(k, e), rng.integers(0, 2**k, _PACKETS // 2))
            missed.append(1 - detected(k, quantize(scale * demapped(sent, qm, snr_db, rng), 8)))
        yield f"{2**qm}QAM", snr_db, *(f"{share:.2%}" for share in missed)
