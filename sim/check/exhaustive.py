"""Every case, on the compiled hardware: ``python -m greenmachine.sim.check.exhaustive``."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from greenmachine.codes import CheckFailed, Code, parse_code
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import model
from greenmachine.sim.bench.payloads import unpack_bits
from greenmachine.sim.hardware import HardwareEngine

_BATCH = 1 << 16
_LARGE_BATCH = 1 << 19


@dataclass(frozen=True)
class Tally:
    words: int
    ambiguous: int


def _batches(patterns: NDArray[np.uint32], n: int) -> Iterator[tuple[NDArray, NDArray[np.uint8]]]:
    for start in range(0, len(patterns), _BATCH):
        batch = patterns[start : start + _BATCH]
        yield batch, unpack_bits(batch.astype(np.uint32)[:, None], n)


def _refuse(code: Code, words: NDArray, wrong: NDArray) -> None:
    if wrong.any():
        word = "".join(map(str, words[wrong.argmax()]))
        raise CheckFailed(f"{code.name}: the hardware decodes {word} wrongly")


def every_word(code: Code, *, lanes: int = 1) -> Tally:
    """Decode all ``2^n`` hard words, and hold each result to the distances to every codeword."""
    engine = HardwareEngine(code, lanes=lanes, simulator="compiled")
    messages = np.array(sorted(range(code.messages), key=code.tie_rank))
    codewords = np.array([code.codeword(message) for message in messages], np.uint32)
    ambiguous = 0
    for packed, words in _batches(np.arange(1 << code.n, dtype=np.uint32), code.n):
        distances = np.bitwise_count(packed[:, None] ^ codewords).astype(int)
        nearest, got = distances.min(axis=1), engine.decode(words)
        wrong = got.message != messages[distances.argmin(axis=1)]
        wrong |= got.score != code.n - 2 * nearest
        wrong |= got.ambiguous != ((distances == nearest[:, None]).sum(axis=1) > 1)
        _refuse(code, words, wrong)
        ambiguous += int(got.ambiguous.sum())
    return Tally(1 << code.n, ambiguous)


def against_the_model(code: Code, *, words: range | None = None, progress: bool = False) -> Tally:
    """Hold message, score and ``ambiguous`` to the model for all hard words, or for these."""
    engine, ambiguous = HardwareEngine(code, simulator="compiled"), 0
    words = range(1 << code.n) if words is None else words
    bar = tqdm(
        total=len(words), unit=" words", unit_scale=True, mininterval=5, disable=not progress
    )
    with bar:
        for start in range(0, len(words), _LARGE_BATCH):
            some = words[start : start + _LARGE_BATCH]
            packed = np.arange(some.start, some.stop, some.step).astype(np.uint32)
            batch = unpack_bits(packed[:, None], code.n)
            got, right = engine.decode(batch), model.decode(code, batch)
            wrong = (got.message != right.message) | (got.score != right.score)
            _refuse(code, batch, wrong | (got.ambiguous != right.ambiguous))
            ambiguous += int(np.count_nonzero(got.ambiguous))
            bar.update(len(some))
    return Tally(len(words), ambiguous)


def blocks_against_the_transform(code: Code) -> Tally:
    """Hold the two decoders to one score and one ``ambiguous`` for all hard words.

    The blocks' message must have that score, so it is the transform's unless it is ambiguous.
    """
    blocks = HardwareEngine(DecoderSpec.of(code, method="blocks", lanes=4), simulator="compiled")
    transform = HardwareEngine(code, lanes=4, transform_lanes=16, simulator="compiled")
    codewords = np.array([code.codeword(message) for message in range(code.messages)], np.uint32)
    ambiguous = 0
    for packed, batch in _batches(np.arange(1 << code.n, dtype=np.uint32), code.n):
        got, right = blocks.decode(batch), transform.decode(batch)
        own = code.n - 2 * np.bitwise_count(packed ^ codewords[got.message]).astype(int)
        wrong = (got.score != right.score) | (own != right.score)
        _refuse(code, batch, wrong | (got.ambiguous != right.ambiguous))
        ambiguous += int(np.count_nonzero(got.ambiguous))
    return Tally(1 << code.n, ambiguous)


def error_patterns(n: int, weight: int) -> NDArray[np.uint32]:
    """Every number of ``n`` bits, at most 32, with ``weight`` ones, in ascending order."""
    patterns = np.zeros(1, np.uint32)
    for _ in range(weight):
        below = np.searchsorted(patterns, 1 << np.arange(n))
        patterns = np.concatenate([patterns[:count] | 1 << top for top, count in enumerate(below)])
    return patterns


def every_error(code: Code, weight: int, *, may_tie: bool = False, lanes: int = 1) -> Tally:
    """Put every pattern of ``weight`` errors on a random message's word. Each must decode right.

    With ``may_tie``, another message will do if it is as near, and flagged ``ambiguous``.
    """
    engine = HardwareEngine(code, lanes=lanes, simulator="compiled")
    patterns, rng, ambiguous = error_patterns(code.n, weight), np.random.default_rng(weight), 0
    for _, errors in _batches(patterns, code.n):
        messages = rng.integers(0, code.messages, len(errors))
        words = model.encode(code, messages) ^ errors
        got = engine.decode(words)
        right = np.where(got.ambiguous, may_tie, got.message == messages)
        _refuse(code, words, ~right | (got.score != code.n - 2 * weight))
        ambiguous += int(got.ambiguous.sum())
    return Tally(len(patterns), ambiguous)


def main() -> None:
    def show(what: str, tally: Tally) -> None:
        print(
            f"{what}: {tally.words:,} words, {tally.ambiguous:,} ambiguous, none wrong", flush=True
        )

    for name in ("rm:4", "projectors:1..7x3"):
        show(f"{name}, every hard word", every_word(parse_code(name)))
    show("golay24 by blocks, every hard word", blocks_against_the_transform(parse_code("golay24")))
    for weight in range(9):
        tally = every_error(parse_code("mariner9"), weight, may_tie=weight == 8)
        show(f"mariner9, every pattern of {weight} errors", tally)
    show("mariner9, every hard word", against_the_model(parse_code("mariner9"), progress=True))


if __name__ == "__main__":
    try:
        main()
    except CheckFailed as error:
        sys.exit(str(error))
