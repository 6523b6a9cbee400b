"""Exact decoding of negated samples, on an engine whose range has no room for all of them.

Negating W-bit samples turns -2^(W-1) into 2^(W-1), which no core takes. A word's opposite has the
same scores with the complements of the codewords, so such a word is decoded as its opposite.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError, LinearCode
from greenmachine.codes.samples import sample_range
from greenmachine.sim.engines import Engine, ModelEngine
from greenmachine.sim.model.correlation import bits
from greenmachine.sim.model.results import Results, given_fields
from greenmachine.sim.model.uci import as_rows


class EitherSign:
    """Decodes words that fit ``engine`` as they are, or once they are negated.

    ``open_engine`` starts a second engine, for the complements of a code that lacks them.
    """

    def __init__(self, engine: Engine, open_engine: Callable[[Code], Engine]) -> None:
        self._engine, self._open_engine = engine, open_engine

    def decode(self, words: NDArray) -> Results:
        if words.dtype == object:
            return _decode_packets(self._engine, words)
        high = sample_range(self._engine.soft_bits)[1]
        if words.max(initial=0) <= high:
            return self._engine.decode(words)
        code, turned = self._engine.code, words.max(axis=1) > high
        if isinstance(code, LinearCode) and not code.all_ones:
            results = self._engine.decode(np.where(turned[:, None], 0, words))
            others = self._complemented.decode(-words[turned])
            for name, values in given_fields(others).items():
                getattr(results, name)[turned] = values
            return results
        results = self._engine.decode(np.where(turned[:, None], -words, words))
        if not isinstance(results, Results):  # Extrinsic ratios, which are opposite too.
            results.extrinsic[turned] *= -1
            return results
        if isinstance(code, LinearCode):
            complements = results.message ^ code.all_ones
        else:
            complements = (results.message + code.n) % code.messages
        # The tie rule picks a complementary pair first. Its two words tie only if all score 0.
        message = np.where(turned & (results.score != 0), complements, results.message)
        if results.llr is not None:  # Its signs follow the bits in which complements differ.
            if not isinstance(code, LinearCode):
                raise InputError(
                    f"--invert takes the most negative sample out of range, and the ratios of "
                    f"{code.name} do not follow from its opposite's; --scale 0.999 clips it"
                )
            results.llr[np.ix_(turned, bits(code.all_ones, code.k) == 1)] *= -1
        return replace(results, message=message)

    @cached_property
    def _complemented(self) -> Engine:
        code = self._engine.code
        assert isinstance(code, LinearCode)
        return self._open_engine(code.inverted())


def _decode_packets(engine: Engine, words: NDArray) -> Results:
    """The same for 5G's packets. Message bit 0 inverts their words, but for K = 2."""
    high = sample_range(engine.soft_bits)[1]
    turned = np.array([word[2:].max() > high for word in words])
    if isinstance(engine, ModelEngine) or not turned.any():  # The model's arithmetic has room.
        return engine.decode(words)
    if any(word[0] == 2 for word in words[turned]):
        raise InputError(
            "--invert takes the most negative sample out of the core's range, and K = 2 has no "
            "complements to decode it by; use --engine model, or --scale 0.999 clips it"
        )
    opposites = [
        np.r_[word[:2], word[2:] * (1 - 2 * turn)] for word, turn in zip(words, turned, strict=True)
    ]
    results = engine.decode(as_rows(opposites))
    return replace(results, message=results.message ^ (turned & (results.score != 0)))
