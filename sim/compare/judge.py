"""Judging another decoder's messages, and guessing at the cause where they are wrong."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code
from greenmachine.sim import model
from greenmachine.sim.compare.faults import Fault, message_faults, sample_faults
from greenmachine.sim.engine import as_samples

__all__ = ["Mistake", "Verdict", "compare"]

MOST_MISTAKES = 10
"""How many wrong results a verdict lists."""

_SHIFTS = (1, -1, 2, -2, 3, -3, 4, -4)
_REACH = max(_SHIFTS)
_FIT = 0.9  # The share of the wrong results that a cause must explain.


@dataclass(frozen=True)
class Mistake:
    """Word number ``word``, counted from 1, got ``message``; ``best`` scores higher."""

    word: int
    message: int
    score: int
    best: int
    best_score: int


@dataclass
class Verdict:
    """``other_ties`` counts right results that are not the one that the tie rule picks."""

    words: int = 0
    results: int = 0
    wrong: int = 0
    other_ties: int = 0
    mistakes: list[Mistake] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.words == self.results and not self.wrong


def compare(
    code: Code,
    words: Iterable[ArrayLike],
    messages: Iterable[ArrayLike],
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
) -> Verdict:
    """Judge the batches of ``messages`` that a decoder gave for the batches of ``words``.

    A message is right if no other scores higher. The batches may have any sizes, and memory stays
    flat. ``lanes``, the samples in one of the decoder's beats, only serves to name a cause.
    """
    verdict = Verdict()
    size = min(max((1 << 19) // max(code.n, code.messages >> 4), 32), 512)
    # The evidence: `size` words from the first wrong one on, and the few before it.
    seen = _Evidence(np.zeros((0, code.n), np.int16), np.zeros(0, np.int64))
    first = seen.first
    word_batches = (_signed(code, batch, soft_bits) for batch in words)
    message_batches = (model.as_messages(code, batch) for batch in messages)
    for samples, given in _in_step(word_batches, message_batches, seen.samples, seen.messages):
        start, had_mistakes = verdict.words, bool(verdict.mistakes)
        if len(samples) and len(given):
            _judge(code, samples, given, verdict)
        verdict.words += len(samples)
        verdict.results += len(given)
        if not had_mistakes:
            first = verdict.mistakes[0].word - 1 if verdict.mistakes else verdict.words
        seen.add(samples, given, start, first, size if verdict.mistakes else 0)
    if verdict.wrong:
        verdict.causes = _causes(code, seen, soft_bits, lanes)
    return verdict


def _signed(code: Code, batch: ArrayLike, soft_bits: int | None) -> NDArray:
    samples = as_samples(code, batch, soft_bits)
    return 1 - 2 * samples if soft_bits is None else samples


def _in_step(
    left: Iterator[NDArray], right: Iterator[NDArray], no_left: NDArray, no_right: NDArray
) -> Iterator[tuple[NDArray, NDArray]]:
    """Pairs of batches of one length; and once a side has ended, the other beside an empty one."""
    a, b = no_left, no_right
    while True:
        a = a if len(a) else next((batch for batch in left if len(batch)), no_left)
        b = b if len(b) else next((batch for batch in right if len(batch)), no_right)
        count = min(len(a), len(b)) or max(len(a), len(b))
        if not count:
            return
        yield a[:count], b[:count]
        a, b = a[count:], b[count:]


def _scores(samples: NDArray, codewords: NDArray) -> NDArray:
    return np.where(codewords, -samples, samples).sum(axis=1, dtype=np.int64)


def _judge(code: Code, samples: NDArray, given: NDArray, verdict: Verdict) -> None:
    best = model.decode(code, samples, soft=True)
    scores = _scores(samples, model.encode(code, given))
    wrong = np.flatnonzero(scores != best.score).tolist()
    verdict.wrong += len(wrong)
    verdict.other_ties += int(np.count_nonzero(given != best.message)) - len(wrong)
    for at in wrong[: MOST_MISTAKES - len(verdict.mistakes)]:
        facts = (int(column[at]) for column in (given, scores, best.message, best.score))
        verdict.mistakes.append(Mistake(verdict.words + at + 1, *facts))


@dataclass
class _Evidence:
    """Words and results from number ``start`` on. Result ``first`` is the first wrong one."""

    samples: NDArray
    messages: NDArray
    start: int = 0
    first: int = 0

    def add(self, samples: NDArray, messages: NDArray, at: int, first: int, size: int) -> None:
        if size and at >= first + size:
            return
        start = max(first - _REACH, 0)
        kept = slice(start - self.start, first + size - self.start)
        self.samples = np.concatenate([self.samples, samples])[kept]
        self.messages = np.concatenate([self.messages, messages])[kept]
        self.start, self.first = start, first


def _shift_text(shift: int, first: int) -> str:
    amount = "one word" if abs(shift) == 1 else f"{abs(shift)} words"
    how = "late, as if there were an extra one" if shift > 0 else "early, as if one were lost"
    where = f" near result {first + 1}" if first > _REACH else " at the start"
    return f"the results are off by {amount}: they come {how}{where}"


def _causes(code: Code, seen: _Evidence, soft_bits: int | None, lanes: int) -> list[str]:
    """The simplest faults, alone or combined, that would give these results."""
    samples, messages = seen.samples, seen.messages
    judged = np.arange(seen.first - seen.start, min(len(samples), len(messages)))
    best = model.decode(code, samples, soft=True)
    wrong = _scores(samples[judged], model.encode(code, messages[judged])) != best.score[judged]
    none = Fault("", lambda values: values)
    difference = int(messages[judged[0]] ^ best.message[judged[0]])
    views = {f.text: f.apply(samples) for f in [none, *sample_faults(code, soft_bits, lanes)]}
    tops = {text: model.decode(code, view, soft=True).score for text, view in views.items()}
    meant = {f.text: f.apply(messages) for f in [none, *message_faults(code, difference)]}
    codewords = {text: model.encode(code, m % code.messages) for text, m in meant.items()}

    def fits(view: str, reading: str, shift: int, faults: int) -> bool:
        inside = (judged >= shift) & (judged - shift < len(samples))
        results, words = judged[inside], judged[inside] - shift
        right = _scores(views[view][words], codewords[reading][results]) == tops[view][words]
        right &= meant[reading][results] < code.messages
        explained = np.count_nonzero(right & wrong[inside])
        # Each result holds k bits of evidence, and each fault that is tried uses some up.
        enough = explained >= 2 and explained * code.k >= 6 + 4 * faults
        return bool(enough and (~right).sum() <= (1 - _FIT) * wrong[inside].sum())

    shifts = {"": 0} | {_shift_text(shift, seen.first): shift for shift in _SHIFTS}
    for faults in (1, 2, 3):
        found = [
            "; and ".join(filter(None, guess))
            for guess in product(views, meant, shifts)
            if sum(map(bool, guess)) == faults and fits(*guess[:2], shifts[guess[2]], faults)
        ]
        if found:
            return found[:3]
    return _patterns(code, samples[judged], best.score[judged], wrong, soft_bits)


def _patterns(
    code: Code, samples: NDArray, scores: NDArray, wrong: NDArray, soft_bits: int | None
) -> list[str]:
    """Causes that do not say what a result would be, only which words go wrong."""

    def only_where(suspect: NDArray) -> bool:
        # The wrong ones would all fall among the suspects by chance less than once in 1,000.
        return bool(suspect[wrong].all() and suspect.mean() ** wrong.sum() < 1e-3)

    limit = 1 << int(scores[wrong].min()).bit_length() >> 1
    if limit and only_where(scores >= limit):
        return [f"a sum overflows: only words that score {limit} or more go wrong"]
    if soft_bits is not None:
        low = -1 << soft_bits - 1
        if only_where((samples == low).any(axis=1)):
            return [f"the most negative sample is mishandled: only words with a {low} go wrong"]
    errors = (code.n - scores) // 2
    if soft_bits is None and errors[wrong].min() and only_where(errors >= errors[wrong].min()):
        return [
            "it is not a maximum-likelihood decoder: only words with "
            f"{errors[wrong].min()} or more errors go wrong"
        ]
    return []
