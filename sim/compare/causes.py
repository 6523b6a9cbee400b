"""Guessing why a decoder's results are wrong."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import model
from greenmachine.sim.compare.faults import Fault, message_faults, sample_faults
from greenmachine.sim.model.scoring import parts, scores_of

_SHIFTS = (1, -1, 2, -2, 3, -3, 4, -4)
_REACH = max(_SHIFTS)
_FIT = 0.9  # The share of the wrong results that a cause must explain.


@dataclass
class Evidence:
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


def _best_of(code: Code, samples: NDArray) -> model.Results:
    iq = np.iscomplexobj(samples)
    words = parts(samples) if iq else samples
    return model.decode(code, words, soft=True, iq=iq, method="transform")


def _shift_text(shift: int, first: int) -> str:
    amount = "one word" if abs(shift) == 1 else f"{abs(shift)} words"
    how = "late, as if there were an extra one" if shift > 0 else "early, as if one were lost"
    where = f" near result {first + 1}" if first > _REACH else " at the start"
    return f"the results are off by {amount}: they come {how}{where}"


class Causes:
    """Keeps a bounded amount of evidence, for a code whose every message the model can score."""

    def __init__(self, spec: DecoderSpec) -> None:
        self._spec, code = spec, spec.code
        self._size = min(max((1 << 19) // max(code.n, code.messages >> 4), 32), 512)
        # That many words from the first with a worse message on, and the few before it.
        self._seen = Evidence(np.zeros((0, code.n), np.int16), np.zeros(0, np.int64))
        self._first_worse: int | None = None
        self._wins, self._words = Wins(code), 0
        # Right messages, from the first wrong score on: the terms of the sum, and the score.
        self._scored = np.zeros((0, code.n + 1), np.int64)

    def judged(self, given: NDArray, best: NDArray, known: NDArray, worse: NDArray) -> None:
        """Note the messages of the words that ``add`` gets next."""
        self._wins.add(given[known], best[known], worse[known])
        if self._first_worse is None and worse.any():
            self._first_worse = self._words + int(worse.argmax())

    def scored(self, samples: NDArray, messages: NDArray, scores: NDArray) -> None:
        """Note the scores that were given with right messages."""
        if not np.iscomplexobj(samples) and (room := self._size - len(self._scored)):
            codewords, samples = model.encode(self._spec.code, messages[:room]), samples[:room]
            terms = np.where(codewords, -samples, samples)
            self._scored = np.vstack([self._scored, np.column_stack([terms, scores[:room]])])

    def add(self, samples: NDArray, messages: NDArray) -> None:
        start, self._words = self._words, self._words + len(samples)
        if self._first_worse is None:
            self._seen.add(samples, messages, start, self._words, 0)
        else:
            self._seen.add(samples, messages, start, self._first_worse, self._size)

    def likely(self) -> list[str]:
        spec, soft_bits, found = self._spec, self._spec.samples.soft_bits, []
        if self._first_worse is not None:
            found = _message_causes(spec.code, self._seen, self._wins, soft_bits, spec.shape.lanes)
        return found or _score_causes(self._scored[:, :-1], self._scored[:, -1], soft_bits)


def _message_causes(
    code: Code, seen: Evidence, wins: "Wins", soft_bits: int | None, lanes: int
) -> list[str]:
    """The simplest faults, alone or combined, that would give these results."""
    samples, messages = seen.samples, seen.messages
    judged = np.arange(seen.first - seen.start, min(len(samples), len(messages)))
    best = _best_of(code, samples)
    wrong = (
        scores_of(code, samples[judged], model.encode(code, messages[judged])) != best.score[judged]
    )
    none = Fault("", lambda values: values)
    difference = int(messages[judged[0]] ^ best.message[judged[0]])
    misreadings = sample_faults(code, soft_bits, lanes, np.iscomplexobj(samples))
    views = {f.text: f.apply(samples) for f in [none, *misreadings]}
    tops = {text: _best_of(code, view).score for text, view in views.items()}
    meant = {f.text: f.apply(messages) for f in [none, *message_faults(code, difference)]}
    codewords = {text: model.encode(code, m % code.messages) for text, m in meant.items()}

    def fits(view: str, reading: str, shift: int, faults: int) -> bool:
        inside = (judged >= shift) & (judged - shift < len(samples))
        results, words = judged[inside], judged[inside] - shift
        right = (
            scores_of(code, views[view][words], codewords[reading][results]) == tops[view][words]
        )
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
    return (
        wins.never_wins()
        or _one_position(code, samples[judged], messages[judged], best.message[judged], wrong)
        or _patterns(code, samples[judged], best.score[judged], wrong, soft_bits)
    )


class Wins:
    """For each message: how often it was given, how often it was best, and how often missed."""

    def __init__(self, code: Code) -> None:
        self._given, self._best, self._missed = np.zeros((3, code.messages), np.int64)

    def add(self, given: NDArray, best: NDArray, wrong: NDArray) -> None:
        np.add.at(self._given, given, 1)
        np.add.at(self._best, best, 1)
        np.add.at(self._missed, best[wrong], 1)

    def never_wins(self) -> list[str]:
        """A search that skips an index loses one message, or that and its complement."""
        missed = np.flatnonzero(self._missed)
        share = self._best[missed].sum() / self._best.sum()
        by_chance = share ** (self._missed.sum() - len(missed))
        if len(missed) > 2 or self._given[missed].any() or by_chance > 0.05:
            return []
        names = " and ".join(map(str, missed))
        text = f"message {names} never wins" if len(missed) == 1 else f"messages {names} never win"
        return [f"{text}, as if the search skipped an index"]


def _position_text(position: int) -> str:
    return f"position {position} (counted from 0) has the wrong sign"


def _one_position(
    code: Code, samples: NDArray, given: NDArray, best: NDArray, wrong: NDArray
) -> list[str]:
    """Replay the words with one sample negated, at the positions where that could do the harm."""
    if np.iscomplexobj(samples):  # One sample's share of I² + Q² depends on all the others.
        return []
    theirs, ours = model.encode(code, given), model.encode(code, best)
    agreement = np.where(ours, -samples, samples)[wrong] * (theirs != ours)[wrong]
    gap = (scores_of(code, samples, ours) - scores_of(code, samples, theirs))[wrong]
    votes = (4 * agreement >= gap[:, None]).sum(axis=0)
    found = []
    for position in np.argsort(-votes, kind="stable")[:4].tolist():
        if votes[position] >= max(_FIT * wrong.sum(), 3):
            view = samples.copy()
            view[:, position] *= -1
            unexplained = scores_of(code, view, theirs) != _best_of(code, view).score
            if unexplained.sum() <= (1 - _FIT) * wrong.sum():
                found.append(_position_text(position))
    return found[:3]


def _score_causes(terms: NDArray, given: NDArray, soft_bits: int | None) -> list[str]:
    """Why right messages have the ``given`` scores. A row of ``terms`` adds up to the right one."""
    right = terms.sum(axis=1)
    if np.count_nonzero(given != right) < 2:
        return []
    size = np.abs(terms).sum(axis=1)
    guesses = {
        "its scores are negated": given == -right,
        "its scores are distances, not correlations": 2 * given == size - right,
        f"its scores are off by {given[0] - right[0]}": given - right == given[0] - right[0],
        f"its scores stop at {given.max()}": given == np.minimum(right, given.max()),
    }
    if soft_bits is None:
        guesses["its scores count the bits that agree"] = 2 * given == size + right
    for shift in range(1, 5):
        how = "halved" if shift == 1 else f"divided by {1 << shift}"
        guesses[f"its scores are {how}"] = abs((given << shift) - right) < 1 << shift
        guesses[f"its scores are multiplied by {1 << shift}"] = given == right << shift
    for bits in range(int(abs(right).max()).bit_length() + 1, 1, -1):
        if ((given - right) % (1 << bits) == 0).all() and abs(given).max() < 1 << bits:
            return [f"its scores overflow {bits} bits"]
    found = [text for text, fits in guesses.items() if fits.all()]
    positions = np.flatnonzero((2 * terms == (right - given)[:, None]).all(axis=0))
    return (found + list(map(_position_text, positions.tolist()[:3])))[:3]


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
        if only_where(((samples.real == low) | (samples.imag == low)).any(axis=1)):
            return [f"the most negative sample is mishandled: only words with a {low} go wrong"]
    errors = (code.n - scores) // 2
    if soft_bits is None and errors[wrong].min() and only_where(errors >= errors[wrong].min()):
        return [
            "it is not a maximum-likelihood decoder: only words with "
            f"{errors[wrong].min()} or more errors go wrong"
        ]
    return []
