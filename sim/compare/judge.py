"""Judging another decoder's results."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import sample_range
from greenmachine.sim import model
from greenmachine.sim.compare.causes import Evidence, Wins, correlate, message_causes, score_causes
from greenmachine.sim.compare.verdict import Mistake, Verdict

__all__ = ["Mistake", "Verdict", "compare"]

MOST_MISTAKES = 10
"""How many wrong results a verdict lists."""

# Results are held as a table with these columns. No score is as low as the two marks.
_FIELDS = ("message", "score", "ambiguous", "runner_up")
_ABSENT, _UNKNOWN = -1 << 62, (-1 << 62) + 1

Answers = ArrayLike | model.Results | Mapping[str, ArrayLike]


def compare(
    code: Code | str,
    words: Iterable[ArrayLike],
    messages: Iterable[Answers],
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    strict: bool = False,
) -> Verdict:
    """Judge what a decoder gave for some words, and name the likely cause of wrong results.

    A message is right if no other scores higher. Each further field that is given must be the
    model's. The batches may have any sizes, and memory stays flat.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : iterable of array_like
        Batches of words.
    messages : iterable
        Batches of results. Each is an array of messages, or a ``Results``, or a mapping from
        ``message`` and any of ``score``, ``ambiguous`` and ``runner_up`` to arrays. A masked entry
        (``numpy.ma``) stands for X or Z, and is wrong.
    soft_bits : int, optional
        The width of a sample. Without it, the words are hard bits.
    lanes : int
        The samples in one of the decoder's beats. It only serves to name a cause.
    strict : bool
        Whether ties must fall by the code's rule.

    Returns
    -------
    Verdict
        The counts, the first mistakes and the causes.
    """
    code = as_code(code)
    model.require_decodable(code)
    judge = _Judge(code, strict)
    word_batches = (_signed(code, batch, soft_bits) for batch in words)
    tables = (_table(code, batch) for batch in messages)
    no_results = np.zeros((0, len(_FIELDS)), np.int64)
    for samples, given in _in_step(word_batches, tables, judge.seen.samples, no_results):
        judge.add(samples, given)
    judge.verdict.causes = judge.causes(soft_bits, lanes)
    return judge.verdict


def _signed(code: Code, batch: ArrayLike, soft_bits: int | None) -> NDArray:
    samples = model.as_words(code, batch, soft=soft_bits is not None)
    if soft_bits is None:
        return 1 - 2 * samples.astype(np.int16)
    low, high = sample_range(soft_bits)  # Negated samples reach one higher.
    model.require_samples(samples, low, -low, f"a {soft_bits}-bit sample ({low} to {high})")
    return samples.astype(np.int16, copy=False)


def _table(code: Code, batch: Answers) -> NDArray[np.int64]:
    fields = vars(batch) if isinstance(batch, model.Results) else batch
    fields = fields if isinstance(fields, Mapping) else {"message": fields}
    given = fields["message"]
    count = len(model.as_messages(code, np.ma.filled(given, 0) if np.ma.isMA(given) else given))
    table = np.full((count, len(_FIELDS)), _ABSENT, np.int64)
    for column, name in zip(table.T, _FIELDS, strict=True):
        if (values := fields.get(name)) is not None:
            if np.size(values) != count:
                raise InputError(f"a batch has {count} messages, but {np.size(values)} of {name}")
            column[:] = np.ma.filled(np.ma.array(values, np.int64), _UNKNOWN).ravel()
    return table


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


class _Judge:
    """Keeps the verdict so far, and a bounded amount of evidence for its causes."""

    def __init__(self, code: Code, strict: bool) -> None:
        self.verdict = Verdict()
        self._code, self._strict = code, strict
        self._size = min(max((1 << 19) // max(code.n, code.messages >> 4), 32), 512)
        # That many words from the first with a worse message on, and the few before it.
        self.seen = Evidence(np.zeros((0, code.n), np.int16), np.zeros(0, np.int64))
        self._first_worse: int | None = None
        self._wins = Wins(code)
        # Right messages, from the first wrong score on: the terms of the sum, and the score.
        self._scored = np.zeros((0, code.n + 1), np.int64)
        self._kinds: set[str] = set()

    def add(self, samples: NDArray, given: NDArray) -> None:
        start, messages = self.verdict.words, np.maximum(given[:, 0], 0)
        if len(samples) and len(given):
            self._judge(samples, given, messages)
        self.verdict.words += len(samples)
        self.verdict.results += len(given)
        if self._first_worse is None:
            self.seen.add(samples, messages, start, self.verdict.words, 0)
        else:
            self.seen.add(samples, messages, start, self._first_worse, self._size)

    def _judge(self, samples: NDArray, given: NDArray, messages: NDArray) -> None:
        verdict, has = self.verdict, dict(zip(_FIELDS, given[0] != _ABSENT, strict=True))
        verdict.judged = [name for name in _FIELDS if has[name]]
        best = model.decode(self._code, samples, soft=True, runner_up=bool(has["runner_up"]))
        codewords = model.encode(self._code, messages)
        scores, known = correlate(samples, codewords), given[:, 0] != _UNKNOWN
        worse = known & (scores != best.score)
        tied = known & ~worse & (messages != best.message)
        faults = {"message": worse | ~known, "tie": tied & self._strict}
        for at, name in enumerate(_FIELDS[1:], 1):
            if has[name]:
                faults[name] = (given[:, at] != getattr(best, name)) & (given[:, at] != _ABSENT)
        wrong = np.flatnonzero(np.any(list(faults.values()), axis=0)).tolist()
        verdict.wrong += len(wrong)
        verdict.other_ties += int(tied.sum())
        for at in wrong[: MOST_MISTAKES - len(verdict.mistakes)]:
            what = next(name for name, fault in faults.items() if fault[at])
            name = "message" if what == "tie" else what
            value = int(given[at, _FIELDS.index(name)])
            message, score = (int(messages[at]), int(scores[at])) if known[at] else (None, None)
            ours = int(best.message[at]), int(best.score[at])
            values = None if value == _UNKNOWN else value, int(getattr(best, name)[at])
            word = verdict.words + at + 1
            verdict.mistakes.append(Mistake(word, message, score, *ours, what, *values))

        self._kinds |= {name for name, fault in faults.items() if fault.any()}
        self._wins.add(messages[known], best.message[known], worse[known])
        if self._first_worse is None and worse.any():
            self._first_worse = verdict.words + int(worse.argmax())
        if "score" in self._kinds and (room := self._size - len(self._scored)):
            rows = np.flatnonzero(~faults["message"] & (given[:, 1] > _UNKNOWN))[:room]
            terms = np.where(codewords[rows], -samples[rows], samples[rows])
            self._scored = np.vstack([self._scored, np.column_stack([terms, given[rows, 1]])])

    def causes(self, soft_bits: int | None, lanes: int) -> list[str]:
        found = []
        if self._first_worse is not None:
            found = message_causes(self._code, self.seen, self._wins, soft_bits, lanes)
        found = found or score_causes(self._scored[:, :-1], self._scored[:, -1], soft_bits)
        if not found and self._kinds == {"tie"}:
            return ["it breaks ties by another rule than the code's"]
        return found
