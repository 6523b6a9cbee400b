"""Telling HQC's revisions apart. Their words look alike, and no decoder signals a failure."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from greenmachine.codes import Code, InputError
from greenmachine.codes.hqc import HqcCode
from greenmachine.sim import model
from greenmachine.sim.model.hqc import decodable


def of_this_revision(
    code: Code, batches: Iterable[Any], *, soft: bool, samples: Callable[[Any], Any] = np.asarray
) -> Iterator[Any]:
    """``batches`` of words, up to one that fails under ``code`` and decodes under HQC's other.

    That raises ``InputError``. The words of any other code pass unread. ``samples`` takes
    the words out of a batch that holds more.
    """
    if not isinstance(code, HqcCode):
        yield from batches
        return
    before = 0
    for batch in batches:
        words = model.as_words(code, samples(batch), soft=soft)
        failed = np.flatnonzero(~decodable(code, words, soft=soft))
        if len(failed):
            other = code.other_revision
            for at in failed[decodable(other, words[failed], soft=soft)]:
                raise InputError(
                    f"word {before + at + 1} fails as {code.name}, and decodes under the revision "
                    f"{other.revision.name} of HQC; name the code {other.name}"
                )
        before += len(words)
        yield batch
