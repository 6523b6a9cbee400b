"""Judging another decoder's results."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.hqc import is_hqc
from greenmachine.codes.naming import as_code
from greenmachine.codes.noncoherent import require_complex_samples
from greenmachine.codes.samples import sample_range
from greenmachine.codes.second_order import is_near_ml
from greenmachine.sim import model
from greenmachine.sim.compare.causes import Evidence, Wins, message_causes, score_causes
from greenmachine.sim.compare.scoring import best_of, scores_of
from greenmachine.sim.compare.verdict import Mistake, Verdict
from greenmachine.sim.revision import of_this_revision

__all__ = ["Mistake", "Verdict", "compare"]

MOST_MISTAKES = 10
"""How many wrong results a verdict lists."""

_log = logging.getLogger(__name__)

# Results are held as a table with a column for each number. No score is as low as the two marks.
_FIELDS = ("message", "score", "ambiguous", "runner_up", "detected")
_OPTION_OF = {"runner_up": "runner_up", "llr": "soft_output"}
_ABSENT, _UNKNOWN = -1 << 62, (-1 << 62) + 1

Answers = ArrayLike | model.Results | Mapping[str, ArrayLike]


def compare(
    code: Code | str,
    words: Iterable[ArrayLike],
    messages: Iterable[Answers],
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    strict: bool | None = None,
    iq: bool = False,
    **options: Any,
) -> Verdict:
    """Judge what a decoder gave for some words, and name the likely cause of wrong results.

    A message is right if it scores as high as the model's; where the model gives no score, if it
    is the model's. Each further field that is given must be the model's too. Where the model is
    only near maximum likelihood, a message may score higher, with its own true score, and
    ``ambiguous`` is judged only if ``strict``. The batches may have any sizes, and memory stays
    flat. A word of another revision of HQC than ``code``'s raises ``InputError``.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : iterable of array_like
        Batches of words.
    messages : iterable
        Batches of results. Each is an array of messages, or a ``Results``, or a mapping from
        ``message`` and any other of its fields to arrays. A masked entry (``numpy.ma``) stands for
        X or Z, and is wrong.
    soft_bits : int, optional
        The width of a sample. Without it, the words are hard bits.
    lanes : int
        The samples in one of the decoder's beats. It only serves to name a cause.
    strict : bool, optional
        Whether ties must fall by the code's rule. By default they must for HQC's codes alone.
    iq : bool
        Whether the words are complex, as for ``decode``.
    **options
        Other options of ``decode`` that the decoder has.

    Returns
    -------
    Verdict
        The counts, the first mistakes and the causes.
    """
    code = as_code(code)
    model.choose_decoder(code, soft=True, iq=iq, **options)  # Refuse before reading.
    if iq:
        require_complex_samples(soft_bits)
    strict = is_hqc(code) if strict is None else strict
    words = of_this_revision(code, words, soft=soft_bits is not None)
    judge = _Judge(code, strict, {"hard": soft_bits is None, "soft_bits": soft_bits, **options})
    word_batches = (_signed(code, batch, soft_bits, iq) for batch in words)
    tables = (_table(code, batch) for batch in messages)
    no_results = np.zeros((0, len(_columns(code))), np.int64)
    for samples, given in _in_step(word_batches, tables, judge.seen.samples, no_results):
        judge.add(samples, given)
    judge.verdict.causes = judge.causes(soft_bits, lanes)
    for name, option in {**_OPTION_OF, "detected": "false_alarm"}.items():
        if options.get(option) and name not in judge.verdict.judged:
            _log.warning("notice: the results have no %s, so none was judged", name)
    return judge.verdict


def _signed(code: Code, batch: ArrayLike, soft_bits: int | None, iq: bool) -> NDArray:
    samples = model.as_words(code, batch, soft=soft_bits is not None, iq=iq)
    if soft_bits is None:
        return 1 - 2 * samples.astype(np.int16)
    low, high = sample_range(soft_bits)  # Negated samples reach one higher.
    model.require_samples(samples, low, -low, f"a {soft_bits}-bit sample ({low} to {high})")
    return samples[:, ::2] + 1j * samples[:, 1::2] if iq else samples.astype(np.int16, copy=False)


def _columns(code: Code) -> list[str]:
    return [*_FIELDS, *(f"llr{j}" for j in range(code.k))]


def _fields_of(columns: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name.rstrip("0123456789") for name in columns))


def _by_column(code: Code, fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """``fields``, with each message bit's likelihood ratio as one of its own."""
    if fields.get("llr") is None:
        return fields
    ratios = np.ma.atleast_2d(fields["llr"])
    if ratios.shape[1:] != (code.k,):
        raise InputError(f"llr needs {code.k} ratios for each word; got shape {ratios.shape}")
    return {**fields, **{f"llr{j}": column for j, column in enumerate(ratios.T)}}


def _table(code: Code, batch: Answers) -> NDArray:
    fields = vars(batch) if isinstance(batch, model.Results) else batch
    fields = _by_column(code, fields) if isinstance(fields, Mapping) else {"message": fields}
    given = fields["message"]
    count = len(model.as_messages(code, np.ma.filled(given, 0) if np.ma.isMA(given) else given))
    table = np.full((count, len(_columns(code))), _ABSENT, np.int64 if code.k < 64 else object)
    for column, name in zip(table.T, _columns(code), strict=True):
        if (values := fields.get(name)) is not None:
            if np.size(values) != count:
                raise InputError(f"a batch has {count} messages, but {np.size(values)} of {name}")
            column[:] = np.ma.filled(np.ma.array(values, table.dtype), _UNKNOWN).ravel()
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

    def __init__(self, code: Code, strict: bool, options: Mapping[str, Any]) -> None:
        self.verdict = Verdict()
        self._code, self._strict, self._options = code, strict, options
        self._size = min(max((1 << 19) // max(code.n, code.messages >> 4), 32), 512)
        # That many words from the first with a worse message on, and the few before it.
        self.seen = Evidence(np.zeros((0, code.n), np.int16), np.zeros(0, np.int64))
        self._first_worse: int | None = None
        # A cause is sought only where the model scores every message.
        self._wins = Wins(code) if code.k <= model.MAX_MESSAGE_BITS else None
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
        verdict, columns = self.verdict, _columns(self._code)
        has = {name: at for at, name in enumerate(columns) if given[0, at] != _ABSENT}
        needed = {option: True for name, option in _OPTION_OF.items() if name in _fields_of(has)}
        if is_near_ml(self._code, self._options.get("attempts")):
            needed = {}
            if not self._strict:  # Which ties come to light depends on the method.
                has.pop("ambiguous", None)
        best = best_of(self._code, samples, **{**self._options, **needed})
        right = _by_column(self._code, vars(best))
        has = {name: at for name, at in has.items() if right.get(name) is not None}
        verdict.judged = _fields_of(has)
        codewords = model.encode(self._code, messages)
        scores, known = scores_of(self._code, samples, codewords), given[:, 0] != _UNKNOWN
        is_scored = best.score is not None
        worse = known & (scores < best.score if is_scored else messages != best.message)
        better = known & (scores > best.score if is_scored else False)
        tied = known & ~worse & ~better & (messages != best.message)
        if better.any():
            right = {**right, "score": np.where(better, scores, best.score)}
        faults = {"message": worse | ~known, "tie": tied & self._strict}
        for name, at in has.items():
            if name != "message":
                faults[name] = (given[:, at] != right[name]) & (given[:, at] != _ABSENT)
        if "ambiguous" in faults:
            faults["ambiguous"] &= ~better
        wrong = np.flatnonzero(np.any(list(faults.values()), axis=0)).tolist()
        verdict.wrong += len(wrong)
        verdict.other_ties += int(tied.sum())
        verdict.better += int(better.sum())
        for at in wrong[: MOST_MISTAKES - len(verdict.mistakes)]:
            what = next(name for name, fault in faults.items() if fault[at])
            name = "message" if what == "tie" else what
            value = int(given[at, has[name]])
            message, score = (int(messages[at]), int(scores[at])) if known[at] else (None, None)
            ours = int(best.message[at]), int(best.score[at]) if is_scored else None
            score = score if is_scored else None
            values = None if value == _UNKNOWN else value, int(right[name][at])
            word = verdict.words + at + 1
            verdict.mistakes.append(Mistake(word, message, score, *ours, what, *values))

        self._kinds |= {name for name, fault in faults.items() if fault.any()}
        if self._wins is None:
            return
        self._wins.add(messages[known], best.message[known], worse[known])
        if self._first_worse is None and worse.any():
            self._first_worse = verdict.words + int(worse.argmax())
        is_a_sum = not np.iscomplexobj(samples)
        if "score" in self._kinds and is_a_sum and (room := self._size - len(self._scored)):
            rows = np.flatnonzero(~faults["message"] & (given[:, 1] > _UNKNOWN))[:room]
            terms = np.where(codewords[rows], -samples[rows], samples[rows])
            self._scored = np.vstack([self._scored, np.column_stack([terms, given[rows, 1]])])

    def causes(self, soft_bits: int | None, lanes: int) -> list[str]:
        found = []
        if self._wins and self._first_worse is not None:
            found = message_causes(self._code, self.seen, self._wins, soft_bits, lanes)
        found = found or score_causes(self._scored[:, :-1], self._scored[:, -1], soft_bits)
        if not found and self._kinds == {"tie"}:
            return ["it breaks ties by another rule than the code's"]
        return found
