"""The search for many codewords on disjoint positions.

The tie rule follows from what it finds, so it uses no chance, and its limits must not change.
"""

import numpy as np

from greenmachine.codes import LinearCode, gf2
from greenmachine.codes.facts import word_weights

_LIGHTEST = 2048  # The codewords among which blocks are sought.
_EFFORT = 200_000  # Pairs of them that are looked at.


def disjoint_words(code: LinearCode) -> list[int]:
    """The messages of as many disjoint codewords as it finds. What is left is no codeword.

    A projector counts once, however often it is sent, for the table adds its samples up.
    """
    points = [projector for projector in dict.fromkeys(code.projectors) if projector]
    rows, sent = gf2.transpose(points, code.k), np.zeros(code.messages, np.int32)
    sent[points] = 1
    lightest = np.argsort(word_weights(sent), kind="stable")[1 : 1 + _LIGHTEST].tolist()
    span, effort = gf2.Span(rows), _EFFORT
    best: list[int] = []

    def extend(chosen: list[int], free: int, words: list[int]) -> None:
        nonlocal best, effort
        whole = [*chosen, free] if span.solve(free) else chosen
        best = max(best, whole, key=len)
        for at, word in enumerate(words):
            if effort <= 0 or len(chosen) + free.bit_count() // word.bit_count() <= len(best):
                return
            effort -= len(words) - at
            extend([*chosen, word], free ^ word, [w for w in words[at:] if not w & word])

    extend([], (1 << len(points)) - 1, [gf2.combine(rows, message) for message in lightest])
    return [span.solve(word) or 0 for word in best]
