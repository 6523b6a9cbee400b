"""Streams of DVB-S2 frames as a receiver sees them, to try the synchronizer."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes.dvbs2 import HEADER, NUMBERS, frame_length, header_symbols
from greenmachine.codes.samples import sample_range
from greenmachine.design.sync import BLOCK, closing_symbol

KNOWN = tuple(number for number in range(NUMBERS) if frame_length(number))
SHORTEST = tuple(number for number in KNOWN if (frame_length(number) or 0) < 4000)
"""The PLS numbers that have a length, and those of S2 and S2X whose frames are the shortest."""


def payload(count: int, rng: np.random.Generator, points: int = 4) -> NDArray[np.complex64]:
    """Random PSK symbols, which is what scrambled data and pilots look like."""
    circle = np.exp(2j * np.pi * np.arange(points) / points).astype(np.complex64)
    symbols = circle[rng.integers(0, points, count, np.uint8)]
    if points == 2:  # That is π/2-BPSK, as in a header.
        symbols[1::2] *= 1j
    return symbols


def transmit(
    numbers: Sequence[int], rng: np.random.Generator, lead: int = 0
) -> tuple[NDArray[np.complex64], NDArray[np.int64]]:
    """``lead`` symbols of payload and then frames; and where each of those begins.

    A frame with a reserved number is as long as a dummy frame.
    """
    lengths = [frame_length(number) or frame_length(0) for number in numbers]
    *starts, end = lead + np.cumsum([0, *filter(None, lengths)])
    symbols = payload(end, rng)
    symbols[np.add.outer(starts, np.arange(HEADER))] = header_symbols()[np.asarray(numbers)]
    return symbols, np.array(starts)


def receive(
    symbols: NDArray,
    rng: np.random.Generator,
    es_n0_db: float,
    frequency: ArrayLike = 0.0,
    *,
    inverted: bool = False,
    jitter: ArrayLike = 0.0,
) -> NDArray[np.complex64]:
    """``symbols`` at a random phase and off ``frequency``, in noise, and then perhaps conjugated.

    The frequency may change with each symbol. ``jitter`` is added to the phase, in cycles.
    """
    cycles = np.cumsum(np.broadcast_to(frequency, len(symbols))) + rng.random() + jitter
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    noise = rng.standard_normal(2 * len(symbols), np.float32).view(np.complex64)
    sigma = float(np.sqrt(10 ** (-es_n0_db / 10) / 2))
    received = symbols * (np.cos(angles) + 1j * np.sin(angles)) + sigma * noise
    return received.conj() if inverted else received


def digitize(symbols: NDArray, soft_bits: int, level: float = 0.4) -> NDArray[np.int16]:
    """Rows of I and Q from a converter, with the RMS magnitude at ``level`` of its full scale."""
    low, high = sample_range(soft_bits)
    values = symbols.astype(np.complex64).view(np.float32).reshape(-1, 2)
    gain = level * -low / np.sqrt(2 * np.mean(values**2))
    return np.clip(np.rint(values * gain), low, high).astype(np.int16)


def varied_stream(frames: int, seed: int, soft_bits: int) -> Iterator[NDArray[np.int16]]:
    """Pieces of one stream that tries a synchronizer. It ends with the last header's block.

    Its first frames are clean. Every few frames the carrier jumps, the level and the noise change,
    and there may be a gap, silence, or a number with no length.
    """
    rng, sent = np.random.default_rng(seed), 0
    for es_n0_db in cycle((30, -2.35, 3, -4, 10, 0)):
        numbers = rng.choice(SHORTEST, min(frames, int(rng.integers(3, 9)) if sent else 2))
        lead = int(rng.integers(2) * rng.integers(2 * BLOCK) if sent else rng.integers(300))
        if sent and rng.random() < 0.3:
            numbers[-1] = rng.choice([n for n in range(NUMBERS) if n not in KNOWN])
        symbols, starts = transmit(numbers.tolist(), rng, lead)
        offset, inverted = rng.uniform(-0.2, 0.2), rng.random() < 0.5
        received = receive(symbols, rng, es_n0_db, offset, inverted=inverted)
        received[:lead] *= rng.random() < 0.7
        piece = digitize(received, soft_bits, rng.choice([0.1, 0.5, 4]) if sent else 0.5)
        if not (frames := frames - len(numbers)):
            yield piece[: closing_symbol(sent + starts[-1]) + 1 - sent]
            return
        sent += len(piece)
        yield piece
