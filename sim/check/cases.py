"""For each core: what to put in, and what the golden model says must come out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import LinearCode, hadamard, rm
from greenmachine.codes.hardware.layout import log2
from greenmachine.codes.samples import sample_bits
from greenmachine.rtl import Accumulator, Decoder, Encoder, PeakFinder, Transform
from greenmachine.rtl.core import Core
from greenmachine.sim import model
from greenmachine.sim.bench.payloads import Payloads, pack, pack_words
from greenmachine.sim.check.stimulus import make_messages, make_words

_JUNK = -3  # For the unused lanes of a last beat, which a core must ignore.


@dataclass(frozen=True)
class Case:
    """``inputs`` and ``outputs`` are indexed by word, then by beat."""

    name: str
    core: Core
    inputs: Payloads
    outputs: Payloads


def _case(name: str, core: Core, words: int, inputs: Payloads, outputs: Payloads) -> Case:
    by_word = (beats.reshape(words, -1, beats.shape[1]) for beats in (inputs, outputs))
    return Case(name, core, *by_word)


def _pack_struct(core: Core, **fields: NDArray | None) -> Payloads:
    layout = core.o.payload.shape()
    return pack([(np.asarray(fields[name]), field.width) for name, field in layout])


def make_cases(decoder: Decoder, count: int, seed: int, *, parts: bool = True) -> Iterator[Case]:
    """With ``parts``, the encoder and the three parts as the plan has them; then the decoder."""
    code, soft_bits, lanes = decoder.code, decoder.soft_bits, decoder.lanes
    words = make_words(code, soft_bits, count, seed)
    samples = pack_words(words, lanes, sample_bits(soft_bits), filler=_JUNK)
    if parts:
        yield _encoder_case(Encoder(code, lanes=lanes), make_messages(code, count, seed))
    if parts and isinstance(code, LinearCode):
        yield from _part_cases(decoder, code, words, samples, seed)
    results = model.decode(code, words, soft=soft_bits is not None, runner_up=decoder.runner_up)
    yield _case("decoder", decoder, count, samples, _pack_struct(decoder, **vars(results)))


def _encoder_case(core: Encoder, messages: NDArray) -> Case:
    words = model.encode(core.code, messages)
    beats = np.pad(words, ((0, 0), (0, -core.code.n % core.lanes))).reshape(-1, core.lanes)
    last = np.arange(1, len(beats) + 1) % core.clocks_per_word == 0
    outputs = pack([(bit, 1) for bit in (*beats.T, last)])
    return _case("encoder", core, len(messages), pack([(messages, core.code.k)]), outputs)


def _part_cases(
    decoder: Decoder, code: LinearCode, words: NDArray, samples: Payloads, seed: int
) -> Iterator[Case]:
    plan, count = decoder.plan, len(words)
    if plan.order:  # Otherwise the decoder has no transform, and the code's own table is tried.
        addresses = plan.addresses
        code = LinearCode(addresses, max(addresses).bit_length(), code.scramble)
    lanes = min(decoder.transform_lanes, code.messages)
    accumulator = Accumulator(
        code.projectors,
        scramble=code.scramble,
        soft_bits=decoder.soft_bits,
        lanes=decoder.lanes,
        table_lanes=lanes,
    )
    tables = model.table(code, words, soft=decoder.soft_bits is not None)
    width = accumulator.width
    yield _case("accumulator", accumulator, count, samples, pack_words(tables, lanes, width))

    tables = _with_extremes(tables, width, seed)
    transform = Transform(points=code.messages, width=width, lanes=lanes)
    spectra, wider = model.transform(tables), width + code.k
    inputs, outputs = pack_words(tables, lanes, width), pack_words(spectra, lanes, wider)
    yield _case("transform", transform, count, inputs, outputs)

    finder = PeakFinder(points=code.messages, width=wider, lanes=lanes, magnitude=bool(plan.sign))
    yield _peak_case(finder, _with_extremes(spectra, wider, seed))


def _with_extremes(rows: NDArray, width: int, seed: int) -> NDArray:
    """``rows`` with some replaced, for a core alone must take all that its width allows."""
    rng = np.random.default_rng(seed)
    low, high = -1 << width - 1, (1 << width - 1) - 1
    rows = rows.copy()
    rows[3::8] = rng.integers(low, high + 1, rows[3::8].shape)
    # Two values that differ in one bit: ties, near ties, and rows with nothing above zero.
    for near in (rows[1::8], rows[5::8]):
        level = rng.integers(low, high + 1, (len(near), 1)) * rng.integers(0, 2, (len(near), 1))
        bit = np.array([*(1 << j for j in range(width - 1)), low])[np.arange(len(near)) % width]
        near[:] = level ^ bit[:, None] * (rng.random(near.shape) < 1.5 / near.shape[1])
    rows[7::8] = rng.choice([low, high], rows[7::8].shape)
    rows[:1] = low
    return rows


def _peak_case(core: PeakFinder, spectra: NDArray) -> Case:
    if core.magnitude:
        best = model.peak(rm(log2(core.points)), np.hstack([spectra, -spectra]))
    else:
        best = model.peak(hadamard(log2(core.points)), spectra)
    negative, index = np.divmod(best.message, core.points)
    outputs = _pack_struct(
        core, index=index, score=best.score, negative=negative, ambiguous=best.ambiguous
    )
    inputs = pack_words(spectra, core.lanes, core.width)
    return _case("peak finder", core, len(spectra), inputs, outputs)
