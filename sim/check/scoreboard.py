"""The verdict on what a core did in one scenario: its values, and their clocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from greenmachine.sim.bench import PAUSE_OUTPUT, Trace
from greenmachine.sim.bench.payloads import Payloads, to_ints
from greenmachine.sim.check.cases import Case
from greenmachine.sim.check.handshake import predict
from greenmachine.sim.check.scenarios import Scenario

_PREDICTED_CLOCKS = (
    20_000  # Of each run with pauses; predicting is slower than compiled simulation.
)

_Finding = tuple[int, int, str]  # Which word of the run, the clock, and the problem.


@dataclass(frozen=True)
class Mismatch:
    """``clock`` counts from the start of the ``scenario``, and ``word`` through the stimulus."""

    core: str
    scenario: str
    word: int
    clock: int
    problem: str

    def __str__(self) -> str:
        return f"{self.core}, {self.scenario}: word {self.word}, clock {self.clock}: {self.problem}"


def judge(case: Case, scenario: Scenario, trace: Trace) -> Iterator[Mismatch]:
    """Every word that came out wrong, and the first breach of each other promise."""
    judges = (_values, _bounds, _clocks)
    for word, clock, problem in chain.from_iterable(f(case, scenario, trace) for f in judges):
        named = scenario.words[min(word, len(scenario.words) - 1)]
        yield Mismatch(case.name, scenario.name, int(named), int(clock), problem)


def _values(case: Case, scenario: Scenario, trace: Trace) -> Iterator[_Finding]:
    per_word, clocks = case.outputs.shape[1], trace.output_clocks
    expected = case.outputs[scenario.words].reshape(-1, case.outputs.shape[2])
    seen = min(len(trace.outputs), len(expected))
    wrong = np.flatnonzero((trace.outputs[:seen] != expected[:seen]).any(axis=1))
    for beat in wrong[np.unique(wrong // per_word, return_index=True)[1]]:
        got, want = (_describe(case, payloads[beat]) for payloads in (trace.outputs, expected))
        where = f"beat {beat % per_word} is" if per_word > 1 else "the result is"
        yield beat // per_word, clocks[beat], f"{where} {got}; the model has {want}"
    if len(trace.outputs) > seen:
        yield seen // per_word, clocks[seen], "an output too many came after it"
    elif seen < len(expected) and not scenario.cut:
        yield seen // per_word, scenario.run.clocks, "its output has not come"
    if trace.unstable >= 0:
        word = int(np.searchsorted(clocks, trace.unstable)) // per_word
        yield word, trace.unstable, "an offered output changed before it was taken"


def _describe(case: Case, payload: Payloads) -> str:
    layout = case.core.o.payload.shape()
    value = layout.from_bits(to_ints(payload[None])[0])
    return ", ".join(
        f"{key}={value[key]}" if isinstance(key, str) else f"{value[key]}" for key, _ in layout
    )


def _bounds(case: Case, scenario: Scenario, trace: Trace) -> Iterator[_Finding]:
    """The stated capacity and range of latencies."""
    core, per_word = case.core, case.outputs.shape[1]
    ends = trace.input_clocks[core.beats - 1 :: core.beats]
    gone = np.searchsorted(trace.output_clocks[per_word - 1 :: per_word], ends, "right")
    for word in np.flatnonzero(np.arange(len(ends)) - gone >= core.capacity)[:1]:
        yield word, ends[word], f"more than {core.capacity} words are inside"
    if not (scenario.run.pauses & PAUSE_OUTPUT).any():
        starts = trace.output_clocks[::per_word][: len(ends)]
        waits = starts - ends[: len(starts)]
        for word in np.flatnonzero((waits < core.latency) | (waits > core.max_latency))[:1]:
            stated = f"{core.latency} to {core.max_latency}"
            yield word, starts[word], f"its latency is {waits[word]}, not {stated}"


def _clocks(case: Case, scenario: Scenario, trace: Trace) -> Iterator[_Finding]:
    """The very clock of each beat: by formula at full rate, and by prediction otherwise."""
    core, per_word, run = case.core, case.outputs.shape[1], scenario.run
    if not run.pauses.any():
        word, beat = np.divmod(np.arange(len(trace.outputs)), per_word)
        due = core.beats - 1 + core.latency + word * core.clocks_per_word + beat
        for at in np.flatnonzero(trace.output_clocks != due)[:1]:
            yield word[at], trace.output_clocks[at], f"its output was due at clock {due[at]}"
    if not hasattr(core, "pace"):  # Somebody else's decoder may stall as it likes.
        return
    horizon = min(run.clocks, _PREDICTED_CLOCKS)
    inputs, outputs = predict(core.pace, per_word, run, horizon)
    for side, actual, predicted, beats in (
        ("input", trace.input_clocks, inputs, core.beats),
        ("output", trace.output_clocks, outputs, per_word),
    ):
        pairs = zip_longest(actual[actual < horizon].tolist(), predicted, fillvalue=horizon)
        for at, (clock, wanted) in enumerate(pairs):
            if clock != wanted:
                yield at // beats, min(clock, wanted), f"its {side} was due at clock {wanted}"
                break
