"""A check goes in rounds, which bounds its memory, and ends in a report or an error."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from greenmachine.codes import CheckFailed
from greenmachine.codes.errors import require_range
from greenmachine.sim.bench import Bench, Trace
from greenmachine.sim.check.cases import Case, Reference, make_cases
from greenmachine.sim.check.scenarios import Scenario, make_scenarios, stream_scenarios
from greenmachine.sim.check.scoreboard import Mismatch, judge, measure

MAX_WORDS = 10**9
MAX_SEED = 2**63 - 1

_SAMPLES_A_ROUND = 1 << 21
_SHOWN = 10
_SAMPLES_SHOWN = 512

_log = logging.getLogger(__name__)

Outcome = tuple[Iterator[Mismatch], Trace]
"""What one core did wrong, and its trace at full rate."""


@dataclass(frozen=True)
class CheckReport:
    """What a check found.

    Attributes
    ----------
    words : int
        How many words each core took at full rate.
    cores : tuple of str
        The cores that were tried; the one that was asked for is last.
    mismatches : tuple of Mismatch
        Empty if the check passed.
    latency : int or None
        The clocks from the first word's last beat to its result, as measured at full rate.
    clocks_per_word : int or None
        The clocks between the last two results there. Either is ``None`` if too few came.
    """

    words: int
    cores: tuple[str, ...]
    mismatches: tuple[Mismatch, ...]
    latency: int | None
    clocks_per_word: int | None


class MismatchError(CheckFailed):
    """The hardware and the model disagree.

    Parameters
    ----------
    report : CheckReport
        Has every mismatch, and is kept as an attribute. The text names the first ten.
    """

    def __init__(self, report: CheckReport) -> None:
        count, first = len(report.mismatches), report.mismatches[0]
        samples = " ".join(map(str, first.samples[:_SAMPLES_SHOWN]))
        lines = [
            f"{count} mismatch{'es' * (count > 1)}",
            str(first),
            f"  word {first.word} is {samples}{' ...' * (len(first.samples) > _SAMPLES_SHOWN)}",
            *map(str, report.mismatches[1:_SHOWN]),
        ]
        super().__init__("\n  ".join(lines))
        self.report = report


def words_a_round(reference: Reference) -> int:
    return max(_SAMPLES_A_ROUND // reference.word_size, 1)


def require_words(words: int, seed: int) -> tuple[int, int]:
    return require_range("words", words, 1, MAX_WORDS), require_range("seed", seed, 0, MAX_SEED)


def run_scenarios(case: Case, bench: Bench, scenarios: Sequence[Scenario]) -> Outcome:
    traces = bench.run([scenario.run for scenario in scenarios])
    found = (judge(case, *pair) for pair in zip(scenarios, traces, strict=False))
    return chain.from_iterable(found), traces[0]


def run_case(case: Case, bench: Bench, seed: int) -> Outcome:
    """Put one core through every scenario."""
    make = stream_scenarios if case.core.sheet.endless else make_scenarios
    return run_scenarios(case, bench, make(case, seed))


def run_rounds(
    reference: Reference,
    words: int,
    seed: int,
    run: Callable[[Case, int], Outcome],
    *,
    parts: bool = False,
) -> CheckReport:
    """Have ``run`` try each case with a seed, up to ``words`` words or a round that fails."""
    names: dict[str, None] = {}
    mismatches: list[Mismatch] = []
    done = 0
    while done < words and not mismatches:
        count = min(words - done, words_a_round(reference))
        for case in make_cases(reference, count, seed + done, parts=parts):
            found, trace = run(case, seed + done)
            mismatches += [replace(mismatch, word=done + mismatch.word) for mismatch in found]
            names[case.name] = None
        done += count
        if done < words and not mismatches:
            _log.info("%d of %d words checked", done, words)
    waits, gaps = measure(case, reference.at_full_rate(len(case.words)), trace)
    figures = (int(waits[0]) if len(waits) else None, int(gaps[-1]) if len(gaps) else None)
    report = CheckReport(done, tuple(names), tuple(mismatches), *figures)
    if mismatches:
        raise MismatchError(report)
    return report
