"""Judging another decoder's results."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError
from greenmachine.design.limits import MAX_MODEL_BITS
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.sim import model
from greenmachine.sim.compare.causes import Causes
from greenmachine.sim.compare.verdict import Mistake, Verdict
from greenmachine.sim.model.base import Model
from greenmachine.sim.model.decoders import decoding_model, make_model

__all__ = ["Mistake", "Verdict", "compare"]

MOST_MISTAKES = 10
"""How many wrong results a verdict lists."""

_log = logging.getLogger(__name__)

# Results are held as a table with a column for each number. No score is as low as the two marks.
_OPTION_OF = {"runner_up": "runner_up", "llr": "soft_output"}
_ABSENT, _UNKNOWN = -1 << 62, (-1 << 62) + 1

Answers = ArrayLike | model.Results | Mapping[str, ArrayLike]


def compare(
    code: Specified,
    words: Iterable[ArrayLike],
    messages: Iterable[Answers],
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    strict: bool | None = None,
    iq: bool = False,
    **options: Option,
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
        The decoder's other options, its ``method``, or ``core="uci"`` for batches of packets.

    Returns
    -------
    Verdict
        The counts, the first mistakes and the causes.
    """
    spec = DecoderSpec.of(code, soft_bits=soft_bits, lanes=lanes, iq=iq, **options)
    golden = decoding_model(spec)
    judge = _Judge(golden, spec.strict if strict is None else strict)
    batches = (golden.samples(batch, negated=True) for batch in words)
    tables = (_table(golden, batch) for batch in messages)
    no_results = np.zeros((0, len(golden.columns)), np.int64)
    for batch, given in _in_step(batches, tables, golden.words([]), no_results):
        judge.add(batch, given)
    judge.verdict.causes = judge.causes()
    for name, option in {**_OPTION_OF, "detected": "false_alarm"}.items():
        if option in spec.options and name not in judge.verdict.judged:
            _log.warning("notice: the results have no %s, so none was judged", name)
    return judge.verdict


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


def _table(golden: Model, batch: Answers) -> NDArray:
    code, columns = golden.code, golden.columns
    fields = vars(batch) if is_dataclass(batch) else batch
    fields = _by_column(code, fields) if isinstance(fields, Mapping) else {"message": fields}
    given = fields["message"]
    count = len(model.as_messages(code, np.ma.filled(given, 0) if np.ma.isMA(given) else given))
    table = np.full((count, len(columns)), _ABSENT, np.int64 if code.k < 64 else object)
    for column, name in zip(table.T, columns, strict=True):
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
    """Keeps the verdict so far."""

    def __init__(self, golden: Model, strict: bool) -> None:
        self.verdict, self._golden, self._strict = Verdict(), golden, strict
        seeks = golden.spec.core == "decoder" and golden.code.k <= MAX_MODEL_BITS
        self._causes = Causes(golden.spec) if seeks else None
        self._kinds: set[str] = set()

    def add(self, batch: NDArray, given: NDArray) -> None:
        messages = np.maximum(given[:, 0], 0)
        self._golden.screen(batch, self.verdict.words)
        if len(batch) and len(given):
            self._judge(batch, given, messages)
        self.verdict.words += len(batch)
        self.verdict.results += len(given)
        if self._causes:
            self._causes.add(self._golden.signed(batch), messages)

    def _judge(self, batch: NDArray, given: NDArray, messages: NDArray) -> None:
        verdict, golden, spec = self.verdict, self._golden, self._golden.spec
        has = {name: at for at, name in enumerate(golden.columns) if given[0, at] != _ABSENT}
        if not spec.method.exact and not self._strict:  # Which ties come to light depends on it.
            has.pop("ambiguous", None)
        needed = (option for name, option in _OPTION_OF.items() if name in _fields_of(has))
        best = make_model(spec.but(**dict.fromkeys(filter(spec.takes, needed), True))).decode(batch)
        right = _by_column(spec.code, vars(best))
        has = {name: at for name, at in has.items() if right.get(name) is not None}
        verdict.judged = _fields_of(has)
        known, is_scored = given[:, 0] != _UNKNOWN, best.score is not None
        scores = np.ma.filled(golden.score(batch, messages), _ABSENT) if is_scored else messages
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
            score = score if is_scored and score != _ABSENT else None
            values = None if value == _UNKNOWN else value, int(right[name][at])
            word = verdict.words + at + 1
            verdict.mistakes.append(Mistake(word, message, score, *ours, what, *values))

        self._kinds |= {name for name, fault in faults.items() if fault.any()}
        if self._causes:
            self._causes.judged(messages, best.message, known, worse)
            if "score" in self._kinds:
                rows = ~faults["message"] & (given[:, 1] > _UNKNOWN)
                self._causes.scored(golden.signed(batch[rows]), messages[rows], given[rows, 1])

    def causes(self) -> list[str]:
        found = self._causes.likely() if self._causes else []
        if not found and self._kinds == {"tie"}:
            return ["it breaks ties by another rule than the code's"]
        return found
