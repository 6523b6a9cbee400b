"""The scoreboard: what a core did in one scenario, against its reference and its timing."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.sim.bench import PAUSE_OUTPUT, Trace
from greenmachine.sim.bench.payloads import Packets, Payloads, unpack
from greenmachine.sim.check.cases import Case
from greenmachine.sim.check.handshake import predict
from greenmachine.sim.check.scenarios import Scenario

_PREDICTED_CLOCKS = 20_000  # Of each run; predicting is slower than compiled simulation.

_Finding = tuple[int, int, str]  # Which word of the run, the clock, and the problem.


@dataclass(frozen=True)
class Mismatch:
    """One thing that a core did wrong.

    Attributes
    ----------
    core : str
        Which core, such as ``"decoder"``.
    scenario : str
        The run in which it happened, such as ``"long stall"``.
    word : int
        The word's place in the stimulus, from 0.
    clock : int
        Counted from the start of the run.
    problem : str
        What was seen, and what should have been.
    samples : tuple of int
        That word, as it was sent.
    """

    core: str
    scenario: str
    word: int
    clock: int
    problem: str
    samples: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.core}, {self.scenario}: word {self.word}, clock {self.clock}: {self.problem}"


def judge(case: Case, scenario: Scenario, trace: Trace) -> Iterator[Mismatch]:
    """Every word that came out wrong, and the first breach of each other promise."""
    run = _Scored(case, scenario, trace, case.inputs[scenario.words], case.outputs[scenario.words])
    findings = [run.values(), run.handshake()]
    timings = (run.bounds(), run.full_rate(), run.every_clock())  # In the order of `Promise`.
    for word, clock, problem in chain(*findings, *timings[: case.reference.promise]):
        named = int(scenario.words[min(word, len(scenario.words) - 1)])
        samples = tuple(np.ravel(case.words[named]).tolist())
        yield Mismatch(case.name, scenario.run.name, named, int(clock), problem, samples)


def measure(case: Case, words: NDArray, trace: Trace) -> tuple[NDArray, NDArray]:
    """The latency of each of a run's ``words`` that came out, and the clocks between them."""
    outputs = case.outputs[words]
    giving = outputs.lengths > 0
    ends = _at(trace.input_clocks, case.inputs[words].ends[giving])
    timed = _at(trace.output_clocks, _timed_beats(case, outputs)[giving])[: len(ends)]
    return timed - ends[: len(timed)], np.diff(timed if giving.all() else trace.input_clocks)


def describe(layout: data.Layout, payload: Payloads) -> str:
    """One payload, member by member."""
    members = {key: values.tolist()[0] for key, values in unpack(payload[None], layout).items()}
    return ", ".join(f"{k}={v}" if isinstance(k, str) else f"{v}" for k, v in members.items())


@dataclass(frozen=True)
class _Scored:
    case: Case
    scenario: Scenario
    trace: Trace
    inputs: Packets
    outputs: Packets

    def values(self) -> Iterator[_Finding]:
        reference, trace, outputs = self.case.reference, self.trace, self.outputs
        got = trace.outputs[: len(outputs.beats)]
        word_of = outputs.word_of(np.arange(len(got)))
        expected = outputs.beats[: len(got)]
        if (got != expected).any():
            expected = reference.amend(self.case.words[self.scenario.words[word_of]], got, expected)
        wrong, starts = np.flatnonzero((got != expected).any(axis=1)), outputs.starts
        for beat in wrong[np.unique(word_of[wrong], return_index=True)[1]]:
            seen, wanted = (describe(reference.layout, side[beat]) for side in (got, expected))
            word = word_of[beat]
            what = f"beat {beat - starts[word]}" if outputs.lengths[word] > 1 else "the result"
            yield word, trace.output_clocks[beat], f"{what} is {seen}; the model has {wanted}"

    def handshake(self) -> Iterator[_Finding]:
        trace, outputs, given = self.trace, self.outputs, len(self.trace.outputs)
        word = int(outputs.word_of(given))
        if trace.halted:
            yield word, trace.clocks, trace.halted
        elif given > len(outputs.beats):
            yield word, trace.output_clocks[-1], "an output too many came after it"
        elif given < len(outputs.beats) and not self.scenario.cut:
            yield word, trace.clocks, "its output has not come"
        elif self.scenario.stalls and not trace.waited:
            yield word, trace.clocks, "its output is not offered while ready is low"
        if trace.unstable >= 0:
            word = int(outputs.word_of(np.searchsorted(trace.output_clocks, trace.unstable)))
            yield word, trace.unstable, "an offered output changed before it was taken"

    def bounds(self) -> Iterator[_Finding]:
        """The stated capacity and range of latencies."""
        timing, trace = self.case.reference.timing, self.trace
        giving = np.flatnonzero(self.outputs.lengths)
        ends = _at(trace.input_clocks, self.inputs.ends[giving])
        gone = np.searchsorted(_at(trace.output_clocks, self.outputs.ends[giving]), ends, "right")
        for at in np.flatnonzero(np.arange(len(ends)) - gone >= timing.capacity)[:1]:
            yield giving[at], ends[at], f"more than {timing.capacity} words are inside"
        if not (self.scenario.run.pauses & PAUSE_OUTPUT).any():
            waits, _ = measure(self.case, self.scenario.words, trace)
            for at in np.flatnonzero((waits < timing.latency) | (waits > timing.max_latency))[:1]:
                stated = f"{timing.latency} to {timing.max_latency}"
                yield giving[at], ends[at] + waits[at], f"its latency is {waits[at]}, not {stated}"
        if len(giving) < len(self.outputs) and not self.scenario.run.pauses.any():
            # Where few words give anything, only the input shows the rate.
            due = np.arange(len(trace.input_clocks)) * timing.clocks_per_word
            for word in np.flatnonzero(trace.input_clocks != due)[:1]:
                yield word, trace.input_clocks[word], f"its input was due at clock {due[word]}"

    def full_rate(self) -> Iterator[_Finding]:
        """With no pauses, words leave evenly, and the beats of one with no gap."""
        if self.scenario.run.pauses.any():
            return
        reference, clocks = self.case.reference, self.trace.output_clocks
        timing, timed = reference.timing, _timed_beats(self.case, self.outputs)
        beats = timed if reference.timed_by_last_beat else np.arange(len(self.outputs.beats))
        beats = beats[beats < len(clocks)]
        word = self.outputs.word_of(beats)
        first = timing.wipe + timing.beats - 1 + timing.latency
        extra = np.cumsum(np.maximum(self.inputs.lengths - timing.beats, 0))  # Of overlong words.
        due = first + extra[word] + word * timing.clocks_per_word + beats - timed[word]
        for at in np.flatnonzero(clocks[beats] != due)[:1]:
            yield word[at], clocks[beats[at]], f"its output was due at clock {due[at]}"

    def every_clock(self) -> Iterator[_Finding]:
        run, trace = self.scenario.run, self.trace
        horizon = min(run.clocks, _PREDICTED_CLOCKS)
        timing, beats_a_word = self.case.reference.timing, int(self.outputs.lengths[0])
        inputs, outputs = predict(timing, beats_a_word, run, horizon)
        for side, actual, predicted, packets in (
            ("input", trace.input_clocks, inputs, self.inputs),
            ("output", trace.output_clocks, outputs, self.outputs),
        ):
            pairs = zip_longest(actual[actual < horizon].tolist(), predicted, fillvalue=horizon)
            for at, (clock, wanted) in enumerate(pairs):
                if clock != wanted:
                    word = int(packets.word_of(at))
                    yield word, min(clock, wanted), f"its {side} was due at clock {wanted}"
                    break


def _timed_beats(case: Case, outputs: Packets) -> NDArray:
    return outputs.ends if case.reference.timed_by_last_beat else outputs.starts


def _at(clocks: NDArray, beats: NDArray) -> NDArray:
    """The clocks of those ``beats`` that passed."""
    return clocks[beats[beats < len(clocks)]]
