"""The runs that one core is put through, and the verdict on what it did in them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .bench import PAUSE_INPUT, PAUSE_OUTPUT, Run, Trace
from .cases import Case
from .payloads import Payloads, to_int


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


@dataclass(frozen=True)
class Scenario:
    """A run of some of a case's ``words``. One that is ``cut`` ends in a reset at any moment."""

    name: str
    words: NDArray[np.int64]
    run: Run
    cut: bool = False


def make_scenarios(case: Case, seed: int) -> list[Scenario]:
    """Full rate first; then pauses on either side, long stalls, and resets in mid-word."""
    rng = np.random.default_rng(seed)
    core, count = case.core, len(case.inputs)
    word_time = core.clocks_per_word + core.max_latency

    def pauses(kind: int) -> NDArray[np.uint8]:
        """Stretches of different lengths, each with its own share of pauses."""
        lengths = rng.integers(1, 2 * core.clocks_per_word + 8, 61)
        shares = np.repeat(rng.choice([0, 0.1, 0.5, 0.9, 1], len(lengths)), lengths)
        return np.append(rng.random(len(shares)) < shares, False).astype(np.uint8) * kind

    def both() -> NDArray[np.uint8]:
        outputs = pauses(PAUSE_OUTPUT)
        return np.append(np.resize(pauses(PAUSE_INPUT), len(outputs)) | outputs, np.uint8(0))

    def scenario(name: str, words: NDArray, pattern: NDArray, cut: int | None = None) -> Scenario:
        inputs = case.inputs[words].reshape(-1, case.inputs.shape[2])
        if case.outputs.shape[1] == 1:  # A result must not wait for the next word to be whole.
            inputs = np.concatenate([inputs, case.inputs[words[0], : rng.integers(core.beats)]])
        # Every round of the pattern has clocks with no pause, and those alone would do.
        rounds = (len(words) + 2) * word_time // np.count_nonzero(pattern == 0) + 2
        clocks = 2 * rounds * len(pattern) if cut is None else cut
        run = Run(inputs, len(words) * case.outputs.shape[1], clocks, word_time, pattern)
        return Scenario(name, words, run, cut is not None)

    def some(least: int, share: int = 4) -> NDArray:
        return rng.integers(0, count, max(least, count // share))

    none = np.zeros(1, np.uint8)
    flood = core.capacity + 2
    stall = np.repeat(np.uint8([PAUSE_OUTPUT, 0]), flood * core.clocks_per_word + word_time)
    scenarios = [
        scenario("full rate", np.arange(max(count, 3)) % count, none),
        scenario("input pauses", some(4), pauses(PAUSE_INPUT)),
        scenario("output pauses", some(4), pauses(PAUSE_OUTPUT)),
        scenario("pauses on both sides", some(4), both()),
        scenario("long stall", rng.integers(0, count, flood), stall),
    ]
    for turn in range(max(3, count // 24)):
        pattern = (none, both(), stall)[turn % 3]
        cut = int(rng.integers(1, len(stall) // 2 if pattern is stall else 2 * word_time))
        scenarios.append(
            scenario(f"before reset {turn}", rng.integers(0, count, flood), pattern, cut)
        )
        # What a reset left behind shows in the next word, or as an output while all is idle.
        idle = np.repeat(np.uint8([PAUSE_INPUT, 0]), [turn % 2 * word_time, 4 * word_time])
        scenarios.append(scenario(f"after reset {turn}", rng.integers(0, count, 2), idle))
    return scenarios


def judge(case: Case, scenario: Scenario, trace: Trace) -> Iterator[Mismatch]:
    """Every word that came out wrong, and the first breach of each other promise."""
    core, per_word = case.core, case.outputs.shape[1]
    expected = case.outputs[scenario.words].reshape(-1, case.outputs.shape[2])
    clocks, seen = trace.output_clocks, min(len(trace.outputs), len(expected))

    def mismatch(beat: int, clock: int, problem: str) -> Mismatch:
        word = scenario.words[min(beat // per_word, len(scenario.words) - 1)]
        return Mismatch(case.name, scenario.name, int(word), int(clock), problem)

    wrong = np.flatnonzero((trace.outputs[:seen] != expected[:seen]).any(axis=1))
    for beat in wrong[np.unique(wrong // per_word, return_index=True)[1]]:
        got, want = (_describe(case, payloads[beat]) for payloads in (trace.outputs, expected))
        where = f"beat {beat % per_word} is" if per_word > 1 else "the result is"
        yield mismatch(beat, clocks[beat], f"{where} {got}; the model has {want}")
    if len(trace.outputs) > seen:
        yield mismatch(seen, clocks[seen], "an output too many came after it")
    elif seen < len(expected) and not scenario.cut:
        yield mismatch(seen, scenario.run.clocks, "its output has not come")
    if trace.unstable >= 0:
        beat = int(np.searchsorted(clocks, trace.unstable))
        yield mismatch(beat, trace.unstable, "an offered output changed before it was taken")

    ends, starts = trace.input_clocks[core.beats - 1 :: core.beats], clocks[:seen:per_word]
    inside = np.arange(1, len(ends) + 1) - np.searchsorted(
        clocks[per_word - 1 :: per_word], ends, "right"
    )
    for word in np.flatnonzero(inside > core.capacity)[:1]:
        yield mismatch(word * per_word, ends[word], f"more than {core.capacity} words are inside")
    if not (scenario.run.pauses & PAUSE_OUTPUT).any():
        waits = starts[: len(ends)] - ends[: len(starts)]
        for word in np.flatnonzero((waits < core.latency) | (waits > core.max_latency))[:1]:
            stated = f"{core.latency} to {core.max_latency}"
            yield mismatch(
                word * per_word, starts[word], f"its latency is {waits[word]}, not {stated}"
            )
    if not scenario.run.pauses.any():
        word, beat = np.divmod(np.arange(seen), per_word)
        due = core.beats - 1 + core.latency + word * core.clocks_per_word + beat
        for late in np.flatnonzero(clocks[:seen] != due)[:1]:
            yield mismatch(late, clocks[late], f"its output was due at clock {due[late]}")


def _describe(case: Case, payload: Payloads) -> str:
    layout = case.core.o.payload.shape()
    value = layout.from_bits(to_int(payload))
    return ", ".join(
        f"{key}={value[key]}" if isinstance(key, str) else f"{value[key]}" for key, _ in layout
    )
