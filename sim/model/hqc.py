"""HQC's whole code, as a textbook decodes it: Berlekamp-Massey, then Forney's formula.

It is not constant-time. A polynomial is a row of coefficients from x^0, with a row for each word.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.hqc import FIELD_POLYNOMIAL, HqcCode
from greenmachine.sim.model import exhaustive
from greenmachine.sim.model.results import Results

Bytes = NDArray[np.uint8]

_WORDS_AT_ONCE = 128  # Bounds the working memory.


def _field_tables() -> tuple[Bytes, Bytes, Bytes]:
    """Powers of alpha, products and inverses. The inverse of 0 is taken as 0."""
    powers = np.ones(255, np.uint8)
    for exponent in range(1, 255):
        doubled = 2 * int(powers[exponent - 1])
        powers[exponent] = doubled if doubled < 256 else doubled ^ FIELD_POLYNOMIAL
    logarithms = np.argsort(powers)
    products = np.zeros((256, 256), np.uint8)
    products[1:, 1:] = powers[np.add.outer(logarithms, logarithms) % 255]
    return powers, products, (products == 1).argmax(axis=1).astype(np.uint8)


_POWER, _PRODUCT, _INVERSE = _field_tables()


def _dot(a: Bytes, b: Bytes) -> Bytes:
    return np.bitwise_xor.reduce(_PRODUCT[a, b], axis=-1)


def _evaluate(polynomials: Bytes, exponents: NDArray) -> Bytes:
    """Each polynomial at alpha to each of ``exponents``."""
    degrees = np.arange(polynomials.shape[1])
    return np.stack([_dot(polynomials, _POWER[e * degrees % 255]) for e in exponents], axis=1)


def _berlekamp_massey(syndromes: Bytes) -> Bytes:
    """The error locator: the shortest linear recurrence that gives each row of syndromes."""
    words, count = syndromes.shape
    locator = np.zeros((words, count + 1), np.uint8)
    locator[:, 0] = 1
    previous, length = locator.copy(), np.zeros(words, int)
    for step in range(count):
        discrepancy = _dot(locator[:, : step + 1], syndromes[:, step::-1])[:, None]
        grows = (discrepancy[:, 0] != 0) & (2 * length <= step)
        shifted = np.pad(previous[:, :-1], ((0, 0), (1, 0)))
        previous = np.where(grows[:, None], _PRODUCT[locator, _INVERSE[discrepancy]], shifted)
        locator = locator ^ _PRODUCT[shifted, discrepancy]
        length = np.where(grows, step + 1 - length, length)
    return locator


def correct(code: HqcCode, symbols: NDArray) -> NDArray:
    """The message, a Python integer, for each row of the inner decoder's ``symbols``.

    The word is read backwards, which makes the code's roots alpha^-2t to alpha^-1. Within the limit
    that changes nothing. Past it, it decides which wrong message results: every simple root of the
    locator is corrected, however many there are, and nothing tells of the failure.
    """
    backwards, count = symbols[:, ::-1].astype(np.uint8), code.parity_symbols
    syndromes = _evaluate(backwards, np.arange(-count, 0))
    locator = _berlekamp_massey(syndromes)
    evaluator = np.stack(
        [_dot(locator[:, : i + 1], syndromes[:, i::-1]) for i in range(count)], axis=1
    )
    derivative = locator[:, 1:] * (np.arange(count) % 2 == 0)
    places = np.arange(code.message_bytes)
    ratio = _PRODUCT[_evaluate(evaluator, -places), _INVERSE[_evaluate(derivative, -places)]]
    errors = _PRODUCT[ratio, _POWER[places * (1 + count) % 255]]
    corrected = backwards[:, places] ^ np.where(_evaluate(locator, -places) == 0, errors, 0)
    return np.array([int.from_bytes(row.tobytes(), "big") for row in corrected], object)


def decide(code: HqcCode, batch: NDArray, *, soft: bool) -> Results:
    """The message of each word of a checked batch. There is no score, and no flag."""
    messages = np.empty(len(batch), object)
    for at in range(0, len(batch), _WORDS_AT_ONCE):
        words = batch[at : at + _WORDS_AT_ONCE].reshape(-1, code.inner.n)
        symbols = exhaustive.decide(code.inner, words, soft=soft).message
        messages[at : at + _WORDS_AT_ONCE] = correct(code, symbols.reshape(-1, code.symbols))
    return results_of(messages)


def results_of(messages: NDArray) -> Results:
    absent: Any = None
    return Results(messages, absent, absent)
