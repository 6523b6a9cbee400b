"""The runs that one core is put through."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.sim.bench import PAUSE_INPUT, PAUSE_OUTPUT, Run
from greenmachine.sim.check.cases import Case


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
        rounds = (len(words) + 2) * word_time // int((pattern == 0).sum()) + 2
        clocks = 2 * rounds * len(pattern) if cut is None else cut
        run = Run(inputs, len(words) * case.outputs.shape[1], clocks, core.latency + 2, pattern)
        return Scenario(name, words, run, cut is not None)

    def some() -> NDArray:
        return rng.integers(0, count, max(2, count // 4))

    none = np.zeros(1, np.uint8)
    flood = core.capacity + 2
    stall = np.repeat(
        np.array([PAUSE_OUTPUT, 0], np.uint8), flood * core.clocks_per_word + word_time
    )
    scenarios = [
        scenario("full rate", np.arange(max(count, 3)) % count, none),
        scenario("input pauses", some(), pauses(PAUSE_INPUT)),
        scenario("output pauses", some(), pauses(PAUSE_OUTPUT)),
        scenario("pauses on both sides", some(), both()),
        scenario("long stall", rng.integers(0, count, flood), stall),
    ]
    # Given enough words, a reset falls on every clock of a word while the pipeline is full.
    for turn in range(max(3, min(count // 8, 3 * core.clocks_per_word + 30))):
        pattern = (none, both(), stall)[turn % 3]
        filled = (word_time, rng.integers(1, 2 * word_time), rng.integers(1, len(stall) // 2))
        cut = int(filled[turn % 3]) + turn // 3
        scenarios.append(
            scenario(f"before reset {turn}", rng.integers(0, count, flood), pattern, cut)
        )
        # What a reset left behind shows in the next word, or as an output while all is idle.
        idle = np.repeat(
            np.array([PAUSE_INPUT, 0], np.uint8), [turn % 2 * word_time, 4 * word_time]
        )
        scenarios.append(scenario(f"after reset {turn}", rng.integers(0, count, 2), idle))
    return scenarios
