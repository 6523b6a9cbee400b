"""Words and results as the numbers on an exported core's ports."""

from collections.abc import Sequence

import numpy as np

from greenmachine.sim import model


def pack_beats(word: Sequence[int], lanes: int, width: int) -> list[int]:
    """The ``tdata`` of each of a word's beats."""
    mask = (1 << width) - 1
    return [
        sum((value & mask) << lane * width for lane, value in enumerate(word[at : at + lanes]))
        for at in range(0, len(word), lanes)
    ]


def pack_user(results: model.Results, width: int) -> list[int]:
    """The ``tuser`` of each result, for words of the right length and scores of ``width`` bits."""
    scores = [results.score] if results.runner_up is None else [results.score, results.runner_up]
    return [
        tie | pack_beats(row, len(row), width)[0] << 2
        for tie, row in zip(results.ambiguous.tolist(), np.transpose(scores).tolist(), strict=True)
    ]
