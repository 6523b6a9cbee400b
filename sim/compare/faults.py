"""The usual ways in which two implementations of one decoder misunderstand each other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, LinearCode
from greenmachine.codes.noncoherent import rotations
from greenmachine.sim.model.scoring import quarter_turns


@dataclass(frozen=True)
class Fault:
    text: str
    apply: Callable[[NDArray], NDArray]


def _reverse_bits(values: NDArray, width: int) -> NDArray:
    return sum(((values >> j & 1) << width - 1 - j for j in range(width)), 0 * values)


def sample_faults(code: Code, soft_bits: int | None, lanes: int, iq: bool) -> Iterator[Fault]:
    """Each turns signed samples, one word a row, into what the other decoder took them for."""
    n, places = code.n, np.arange(code.n)

    def reorder(text: str, order: NDArray) -> Fault:
        return Fault(text, lambda words: words[:, order])

    meaning = "its 0 and 1 are swapped" if soft_bits is None else "it takes positive for bit 1"
    if iq:
        yield from _complex_faults(code)
    else:
        yield Fault(f"inverted sign: {meaning}", np.negative)
    if n > 1:
        yield reorder("reversed bits: it reads each word from its end", places[::-1])
    for group, what in {8: "byte", lanes: "beat"}.items():
        if 1 < group < n and n % group == 0:
            yield reorder(f"reversed bits: it reads each {what} from its end", places ^ group - 1)
    if n > 2 and n & n - 1 == 0:
        order = _reverse_bits(places, n.bit_length() - 1)
        yield reorder("it takes each word's samples in bit-reversed order", order)
    if n > 1:
        yield Fault("its words begin one sample late", lambda words: np.roll(words, -1))
        yield Fault("its words begin one sample early", lambda words: np.roll(words, 1))
    if isinstance(code, LinearCode) and code.scramble:
        signs = np.array([1 - 2 * (code.scramble >> at & 1) for at in range(n)], np.int16)
        yield Fault("it does not undo the scrambling", lambda words: words * signs)
    if soft_bits is not None:
        for fault in _number_faults(1 << soft_bits - 1):
            yield _in_both_parts(fault) if iq else fault


def _number_faults(half: int) -> Iterator[Fault]:
    yield Fault("it uses only the sign of each sample", lambda w: np.where(w < 0, -1, 1))
    yield Fault("it takes the samples as unsigned", lambda words: words % (2 * half))
    yield Fault("it takes the samples as offset binary", lambda w: w % (2 * half) - half)
    yield Fault(
        "it takes the samples as sign and magnitude",
        lambda words: np.where(words < 0, -half - words, words),
    )


def _in_both_parts(fault: Fault) -> Fault:
    return Fault(fault.text, lambda words: fault.apply(words.real) + 1j * fault.apply(words.imag))


def _complex_faults(code: Code) -> Iterator[Fault]:
    turns = quarter_turns(code)
    yield Fault("it uses only I", lambda words: (words / turns).real * turns)
    yield Fault("it uses only Q", lambda words: (words / turns).imag * turns)
    if rotations(code):  # Without one, I and Q play the same part.
        yield Fault("it swaps I and Q, or rotates the wrong way", np.conj)
        yield Fault("it does not undo the rotation", lambda words: words * turns)


def message_faults(code: Code, difference: int) -> Iterator[Fault]:
    """Each turns the other decoder's messages into those that it meant.

    ``difference`` has the bits in which one wrong message differs from the right one.
    """
    k, ones = code.k, (1 << code.k) - 1
    # Inverting the all-ones word's message is the inverted sign over again.
    sign = code.all_ones if isinstance(code, LinearCode) else None
    if sign != ones:
        yield Fault("every bit of its messages is inverted", lambda m: m ^ ones)
    if difference not in (ones, sign):
        text = f"its messages are inverted in the bits {difference:#b}"
        yield Fault(text, lambda m: m ^ difference)
    if k > 1:
        text = "reversed bits: its messages have their bits in the opposite order"
        yield Fault(text, lambda m: _reverse_bits(m, k))
        yield Fault("it numbers the messages from 1", lambda m: m - 1 & ones)
    if k > 2:
        top = 1 << k - 1
        yield Fault(
            "reversed bits: all but the top bit of its messages are in the opposite order",
            lambda m: m & top | _reverse_bits(m, k - 1),
        )
        yield Fault("its messages have the top bit at the bottom", lambda m: m >> 1 | (m & 1) * top)
        yield Fault(
            "its messages have the bottom bit at the top", lambda m: m << 1 & ones | m // top
        )
        yield Fault("it numbers the messages in sequency order", lambda m: _from_sequency(m, code))


def _from_sequency(messages: NDArray, code: Code) -> NDArray:
    order = min((code.n - 1).bit_length(), code.k)
    low = messages & (1 << order) - 1
    return messages ^ low | _reverse_bits(low ^ low >> 1, order)
