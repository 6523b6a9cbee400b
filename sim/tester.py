"""The on-chip tester in software: the settings for a measurement, and the counts they must give.

Like the golden model, this knows nothing of Amaranth.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from greenmachine.codes import Code, InputError
from greenmachine.codes.errors import require_range
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.tester import (
    CELL_BITS,
    ENTRY_BITS,
    FLIP_BITS,
    RUN_BITS,
    TABLE_ENTRIES,
    TesterLayout,
    generator_lags,
)
from greenmachine.sim import channels, model
from greenmachine.sim.model.decoders import make_model

__all__ = ["Counts", "predict"]

_BLOCK_BITS = 1 << 22  # Random bits in the works at a time.


@dataclass(frozen=True)
class Counts:
    """What the on-chip tester counted.

    Attributes
    ----------
    words : int
        Words sent.
    word_errors : int
        Those decoded to another message.
    bit_errors : int
        Wrong message bits.
    scale : float or None
        The quantizer's; ``None`` for hard bits.
    """

    words: int
    word_errors: int
    bit_errors: int
    scale: float | None = None


@dataclass(frozen=True)
class Noise:
    """A channel as the tester takes it: a flip threshold, or the entries of the noise table."""

    setting: int
    scale: float | None


def predict(
    code: Code | str,
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    channel: str,
    point: float,
    words: int,
    seed: int = 0,
    scale: float | None = None,
    **options: Option,
) -> Counts:
    """Compute exactly what ``BoardEngine.run_tester`` returns, with no board.

    Parameters
    ----------
    code : Code or str
    soft_bits : int, optional
        The width of a sample; ``None`` for hard bits.
    lanes : int
        The board's. The random numbers depend on them.
    channel : {"awgn", "bsc"}
    point : float
        Eb/N0 in dB for ``"awgn"``, and the flip probability for ``"bsc"``.
    words : int
        How many to send.
    seed : int
        The same seed gives the same messages and noise.
    scale : float, optional
        The sample that a noiseless 0 bit becomes; by default, as ``ber`` chooses it.
    **options
        Those of ``model.decode`` that the board was built with.

    Returns
    -------
    Counts
    """
    spec = DecoderSpec.of(code, soft_bits=soft_bits, **options)
    code = spec.code
    layout = TesterLayout(code.k, soft_bits, lanes)
    noise = plan_noise(code, soft_bits, channel, point, scale)
    planned = plan_runs(layout, noise, words, seed)
    runs = [count_errors(spec, layout, settings) for _, settings in planned]
    return Counts(words, sum(run[0] for run in runs), sum(run[1] for run in runs), noise.scale)


def plan_noise(
    code: Code, soft_bits: int | None, channel: str, point: float, scale: float | None
) -> Noise:
    """The tester's version of a channel of ``greenmachine.sim.channels``."""
    channels.check_point(channel, point)
    layout = TesterLayout(code.k, soft_bits, 1)
    flip = channels.flip_probability(code, channel, point)
    if channel == "bsc":
        _require_resolution(flip, FLIP_BITS if soft_bits is None else layout.lane_bits)
    if soft_bits is None:
        return Noise(min(round(flip * 2**FLIP_BITS), 2**FLIP_BITS - 1), None)

    if scale is None:
        scale = channels.choose_scale(code, channel, point, soft_bits)
    least = _step(layout) // 2  # Below it, the coarser steps would lose what the core could use.
    if not least < scale < np.inf:
        raise InputError(
            f"the tester's {soft_bits}-bit samples come in steps of {_step(layout)}, so the scale "
            f"must be a number above {least}, not {scale:g}"
        )
    half = 1 << layout.level_bits - 1
    # The received values at which the quantizer goes from one level to the next.
    edges = np.array([-np.inf, *np.arange(-half + 0.5, half - 1), np.inf]) * _step(layout) / scale
    entries = []
    for sent in (1, -1):
        if channel == "awgn":
            below = ndtr((edges - sent) / channels.noise_sigma(code, point))
            probabilities = np.diff(below)
        else:
            levels = channels.quantize(
                [sent * scale / _step(layout), -sent * scale / _step(layout)], layout.level_bits
            )
            probabilities = np.bincount(levels + half, [1 - flip, flip], 2 * half)
        entries += alias_table(probabilities, layout)
    return Noise(sum(entry << ENTRY_BITS * n for n, entry in enumerate(entries)), scale)


def _require_resolution(flip: float, bits: int) -> None:
    least = 50 / 2**bits
    if 0 < flip < least:
        raise InputError(
            f"the tester's flip probabilities are multiples of 2^-{bits}, and below {least:.2g} "
            f"that is more than 1% out; {flip:g} is too small"
        )


def alias_table(probabilities: NDArray, layout: TesterLayout) -> list[int]:
    """Entries that draw each level, from the lowest up, with these probabilities.

    This is Walker's alias method. A draw picks a cell at random, and takes the cell's own level
    with the probability of its threshold, or else its alias.
    """
    levels, cells, full = len(probabilities), 1 << CELL_BITS, 1 << layout.threshold_bits
    # Rounding the running total keeps every tail, as a whole, within half a step.
    edges = np.rint(np.cumsum(probabilities) / np.sum(probabilities) * cells * full)
    weights = np.roll(np.diff(edges, prepend=0).astype(int), levels // 2)  # Two's complement.
    shares = [int(weights[c % levels] + c // levels) // (cells // levels) for c in range(cells)]
    entries = [cell % levels << layout.threshold_bits for cell in range(cells)]
    short = [cell for cell in range(cells) if shares[cell] < full]
    while short:
        cell, donor = short.pop(), max(range(cells), key=shares.__getitem__)
        entries[cell] = shares[cell] | donor % levels << layout.threshold_bits
        shares[donor] -= full - shares[cell]
        if shares[donor] < full:
            short.append(donor)
    return entries


def plan_runs(
    layout: TesterLayout, noise: Noise, words: int, seed: int
) -> Iterator[tuple[int, bytes]]:
    """The words and the settings of each run of a measurement. Every run has a seed of its own."""
    require_range("the number of words", words, 1, 2**63 - 1)
    for first in range(0, words, 1 << RUN_BITS):
        count = min(words - first, 1 << RUN_BITS)
        digest = hashlib.shake_256(f"{seed},{first}".encode()).digest(layout.seed_bits // 8 + 1)
        random = int.from_bytes(digest, "little") % (1 << layout.seed_bits)
        settings = noise.setting | (random | count - 1 << layout.seed_bits) << layout.channel_bits
        yield count, settings.to_bytes(layout.settings_bits // 8, "little")


def count_errors(spec: DecoderSpec, layout: TesterLayout, settings: bytes) -> tuple[int, int]:
    """The word errors and bit errors of one run."""
    word_errors = bit_errors = 0
    for messages, samples in transmissions(spec.code, layout, settings):
        wrong = make_model(spec).decode(samples).message ^ messages
        word_errors += int(np.count_nonzero(wrong))
        bit_errors += sum(bits.bit_count() for bits in wrong[wrong != 0].tolist())
    return word_errors, bit_errors


def transmissions(
    code: Code, layout: TesterLayout, settings: bytes
) -> Iterator[tuple[NDArray, NDArray]]:
    """The messages of one run and the words that the decoder receives for them, in batches."""
    bits = np.unpackbits(np.frombuffer(settings, np.uint8), bitorder="little")
    words = int(_numbers(bits[-RUN_BITS - 1 :])) + 1
    beats, width = -(-code.n // layout.lanes), layout.lanes * layout.lane_bits
    sources, noise = Generator(code.k, bits), Generator(width, bits)
    # A sample's second number is drawn when the pipeline needs it, some beats after its first.
    lag = 2 if layout.soft_bits else 1
    split = CELL_BITS if layout.soft_bits else FLIP_BITS // 2
    draws = noise.draw(lag)
    batch = max(_BLOCK_BITS // (beats * width), 1)
    for done in range(0, words, batch):
        count = min(batch, words - done)
        messages = _numbers(sources.draw(count))
        messages[messages >= code.messages] -= 1 << code.k - 1
        sent = model.encode(code, messages)
        draws = np.concatenate([draws[-lag:], noise.draw(count * beats)])
        first, second = (
            _numbers(part.reshape(count, -1, layout.lane_bits)[:, : code.n, columns])
            for part, columns in ((draws[:-lag], slice(split)), (draws[lag:], slice(split, None)))
        )
        if layout.soft_bits:
            yield messages, _look_up(layout, bits, sent, first, second)
        else:
            flips = first + (second << split) + _numbers(bits[:FLIP_BITS]) >= 1 << FLIP_BITS
            yield messages, sent ^ flips


def _look_up(
    layout: TesterLayout, settings: NDArray, sent: NDArray, cells: NDArray, fractions: NDArray
) -> NDArray:
    table = _numbers(settings[: layout.channel_bits].reshape(TABLE_ENTRIES, ENTRY_BITS))
    full, levels = 1 << layout.threshold_bits, 1 << layout.level_bits
    aliases, thresholds = np.divmod(table[cells + (sent << CELL_BITS)], full)
    level = np.where(thresholds + fractions >= full, cells % levels, aliases)
    return np.where(level < levels // 2, level, level - levels) * _step(layout)


def _step(layout: TesterLayout) -> int:
    return 1 << (layout.soft_bits or 1) - layout.level_bits


def _numbers(bits: NDArray) -> NDArray:
    """The numbers whose bits lie along the last axis, least significant first."""
    width = bits.shape[-1]
    places: NDArray = np.arange(width, dtype="i4" if width < 31 else "i8" if width < 63 else object)
    return bits @ (1 << places)


class Generator:
    """The draws of a ``RandomBits`` of this ``width`` that has taken in the bits ``seed``."""

    def __init__(self, width: int, seed: NDArray) -> None:
        self._width = width
        self._lags = generator_lags(width)
        self._history = np.zeros(self._lags[-1], np.uint8)
        for bit in seed:
            self.draw(1)
            self._history[0] ^= bit

    def draw(self, count: int) -> NDArray[np.uint8]:
        """The next ``count`` draws, a row of bits each."""
        length = known = len(self._history)
        bits = np.concatenate([self._history, np.zeros(count * self._width, np.uint8)])
        while known < len(bits):
            # Squaring a polynomial over GF(2) doubles its exponents, so the recurrence also
            # holds with every lag doubled, and the stride can grow with what is known.
            stretch = 1 << (known // length).bit_length() - 1
            new = bits[known : known + self._lags[0] * stretch]
            for lag in self._lags:
                new ^= bits[known - lag * stretch :][: len(new)]
            known += len(new)
        self._history = bits[-length:].copy()
        return bits[length - self._width : -self._width].reshape(count, self._width)
