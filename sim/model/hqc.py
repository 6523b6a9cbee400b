"""HQC's whole code, as a textbook decodes it: Berlekamp-Massey, then Forney's formula.

It is not constant-time. A polynomial is a row of coefficients from x^0, with a row for each word.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.hqc import Gf256, HqcCode
from greenmachine.sim.model import exhaustive
from greenmachine.sim.model.base import Model
from greenmachine.sim.model.results import Results, unscored

Bytes = NDArray[np.uint8]

_WORDS_AT_ONCE = 128  # Bounds the working memory.


class _Tables:
    """A field's powers of alpha, products and inverses. The inverse of 0 is taken as 0."""

    def __init__(self, gf: Gf256) -> None:
        elements = np.arange(256)
        products, shifted = np.zeros((256, 256), int), elements
        for bit in range(8):  # Long multiplication, of every pair at once.
            products ^= np.outer(shifted, elements >> bit & 1)
            shifted = np.where(shifted < 128, 2 * shifted, 2 * shifted ^ gf.polynomial)
        self.product: Bytes = products.astype(np.uint8)
        self.inverse: Bytes = (products == 1).argmax(axis=1).astype(np.uint8)
        self.power: Bytes = np.ones(255, np.uint8)
        for exponent in range(1, 255):
            self.power[exponent] = products[self.power[exponent - 1], gf.primitive]

    def dot(self, a: Bytes, b: Bytes) -> Bytes:
        return np.bitwise_xor.reduce(self.product[a, b], axis=-1)

    def divide(self, a: Bytes, b: Bytes) -> Bytes:
        return self.product[a, self.inverse[b]]

    def evaluate(self, polynomials: Bytes, exponents: NDArray) -> Bytes:
        """Each polynomial at alpha to each of ``exponents``."""
        degrees = np.arange(polynomials.shape[1])
        values = [self.dot(polynomials, self.power[e * degrees % 255]) for e in exponents]
        return np.stack(values, axis=1)


_tables = cache(_Tables)


def _berlekamp_massey(gf: _Tables, syndromes: Bytes) -> Bytes:
    """The error locator: the shortest linear recurrence that gives each row of syndromes."""
    words, count = syndromes.shape
    locator = np.zeros((words, count + 1), np.uint8)
    locator[:, 0] = 1
    previous, length = locator.copy(), np.zeros(words, int)
    for step in range(count):
        discrepancy = gf.dot(locator[:, : step + 1], syndromes[:, step::-1])[:, None]
        grows = (discrepancy[:, 0] != 0) & (2 * length <= step)
        shifted = np.pad(previous[:, :-1], ((0, 0), (1, 0)))
        previous = np.where(grows[:, None], gf.divide(locator, discrepancy), shifted)
        locator = locator ^ gf.product[shifted, discrepancy]
        length = np.where(grows, step + 1 - length, length)
    return locator


def correct(code: HqcCode, symbols: NDArray) -> NDArray:
    """The message, a Python integer, for each row of the inner decoder's ``symbols``.

    The word is read backwards, which makes the code's roots alpha^-2t to alpha^-1. Within the limit
    that changes nothing. Past it, it decides which wrong message results: every simple root of the
    locator is corrected, however many there are, and nothing tells of the failure.
    """
    gf = _tables(code.gf)
    backwards, count = symbols[:, ::-1].astype(np.uint8), code.parity_symbols
    syndromes = gf.evaluate(backwards, np.arange(-count, 0))
    locator = _berlekamp_massey(gf, syndromes)
    evaluator = np.stack(
        [gf.dot(locator[:, : i + 1], syndromes[:, i::-1]) for i in range(count)], axis=1
    )
    derivative = locator[:, 1:] * (np.arange(count) % 2 == 0)
    places = np.arange(code.message_bytes)
    ratio = gf.divide(gf.evaluate(evaluator, -places), gf.evaluate(derivative, -places))
    errors = gf.product[ratio, gf.power[places * (1 + count) % 255]]
    corrected = backwards[:, places] ^ np.where(gf.evaluate(locator, -places) == 0, errors, 0)
    return np.array([int.from_bytes(row.tobytes(), "big") for row in corrected], object)


def _symbols(code: HqcCode, batch: NDArray, soft: bool) -> Iterator[NDArray]:
    """What the inner decoder gives, a row a word, for a few words at a time."""
    for at in range(0, len(batch), _WORDS_AT_ONCE):
        words = batch[at : at + _WORDS_AT_ONCE].reshape(-1, code.inner.n)
        yield exhaustive.decide(code.inner, words, soft=soft).message.reshape(-1, code.symbols)


class ConcatenatedModel(Model):
    def decode(self, batch: NDArray) -> Results:
        """The message of each word. There is no score, and no flag."""
        code = self.code
        messages = [correct(code, symbols) for symbols in _symbols(code, batch, self.soft)]
        return unscored(np.concatenate([np.empty(0, object), *messages]))

    def screen(self, batch: NDArray, before: int) -> None:
        """The words of HQC's two revisions look alike, and no decoder signals a failure."""
        failed = np.flatnonzero(~decodable(self.code, batch, soft=self.soft))
        if len(failed):
            other = self.code.other_revision
            for at in failed[decodable(other, batch[failed], soft=self.soft)]:
                raise InputError(
                    f"word {before + at + 1} fails as {self.code.name}, and decodes under the "
                    f"revision {other.revision.name} of HQC; name the code {other.name}"
                )


def decodable(code: HqcCode, batch: NDArray, *, soft: bool) -> NDArray[np.bool_]:
    """Whether each word of a checked batch has no more wrong symbols than are corrected."""
    found = [np.empty(0, bool)]
    for symbols in _symbols(code, batch, soft):
        wrong = (_outer_words(code, correct(code, symbols)) != symbols).sum(axis=1)
        found.append(wrong <= code.corrects_symbols)
    return np.concatenate(found)


def _outer_words(code: HqcCode, messages: NDArray) -> Bytes:
    """Each message's Reed-Solomon word, whose parity is the remainder of a long division."""
    gf, count = _tables(code.gf), code.parity_symbols
    words = np.zeros((len(messages), code.symbols), np.uint8)
    words[:, count:] = [list(m.to_bytes(code.message_bytes, "little")) for m in messages]
    rest = words.copy()
    for top in range(code.symbols - 1, count - 1, -1):
        rest[:, top - count : top + 1] ^= gf.product[rest[:, top, None], np.array(code.generator)]
    return words ^ rest
