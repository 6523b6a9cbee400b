"""The runs that one core is put through."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.sim.bench import PAUSE_INPUT, PAUSE_OUTPUT, Run
from greenmachine.sim.check.cases import Case


@dataclass(frozen=True)
class Scenario:
    """A run of some of a case's ``words``. One that is ``cut`` ends in a reset at any moment.

    In one that ``stalls``, some output must be offered before it is wanted.
    """

    words: NDArray[np.int64]
    run: Run
    cut: bool = False
    stalls: bool = False


def make_scenarios(case: Case, seed: int, *, stalls: bool = True) -> list[Scenario]:
    """Full rate first; then pauses on either side and long stalls. Most end in mid-word.

    Without ``stalls`` the output is always taken, for a design that has no ``ready``.
    """
    rng = np.random.default_rng(seed)
    (quick, timing), count = case.reference.brief(case.words), len(case.inputs)
    slowest = case.reference.timing  # Any word may have to wait for a wipe.
    longest = slowest.clocks_per_word + slowest.max_latency + slowest.wipe
    word_time = timing.clocks_per_word + timing.max_latency
    pause_output = PAUSE_OUTPUT if stalls else 0

    def pauses(kind: int) -> NDArray[np.uint8]:
        """Stretches of different lengths, each with its own share of pauses."""
        lengths = rng.integers(1, 2 * timing.clocks_per_word + 8, 61)
        shares = np.repeat(rng.choice([0, 0.1, 0.5, 0.9, 1], len(lengths)), lengths)
        return np.append(rng.random(len(shares)) < shares, False).astype(np.uint8) * kind

    def both() -> NDArray[np.uint8]:
        outputs = pauses(pause_output)
        return np.append(np.resize(pauses(PAUSE_INPUT), len(outputs)) | outputs, np.uint8(0))

    def close_behind() -> NDArray[np.uint8]:
        """Three words about a clock apart run into a stall, and then drain, time and again."""
        clocks = 2 * timing.clocks_per_word + word_time
        gaps = rng.random((31, clocks)) < 1 / (timing.clocks_per_word + 1)
        draining = np.full(gaps.shape, PAUSE_INPUT)
        draining[:, -timing.clocks_per_word :] = 0
        return np.hstack([gaps * PAUSE_INPUT | PAUSE_OUTPUT, draining]).astype(np.uint8).ravel()

    def scenario(
        name: str, words: NDArray, pattern: NDArray, cut: int | None = None, *, half: bool = False
    ) -> Scenario:
        inputs, first = case.inputs[words].beats, case.inputs[words[:1]].beats
        if half:
            inputs = np.concatenate([inputs, first[: len(first) // 2]])
        elif (case.outputs.lengths == 1).all():  # A result must not wait for the next word.
            inputs = np.concatenate([inputs, first[: rng.integers(len(first))]])
        if (clocks := cut) is None:
            # Every round of the pattern has clocks with no pause, and those alone would do.
            rounds = (len(words) + 2) * longest // int((pattern == 0).sum()) + 2
            clocks = 2 * rounds * len(pattern)
        outputs = int(case.outputs.lengths[words].sum())
        run = Run(inputs, outputs, clocks, linger, pattern, name=name)
        return Scenario(words, run, cut is not None, stalls=stalls and pattern is stop)

    def some(words: int = max(2, count // 4), among: NDArray = quick) -> NDArray:
        return among[rng.integers(0, len(among), words)]

    def after(name: str, idle: int) -> Scenario:
        """What a reset left behind shows in the next word, or as an output while all is idle."""
        pattern = np.repeat(np.array([PAUSE_INPUT, 0], np.uint8), [idle, 4 * word_time])
        return scenario(name, some(2), pattern)

    linger, flood = timing.latency + 2, timing.capacity + 2
    filling = timing.wipe + flood * timing.clocks_per_word + word_time
    none, stop = np.zeros(1, np.uint8), np.full(1, pause_output, np.uint8)
    stall = np.repeat(np.array([pause_output, 0], np.uint8), filling)
    scenarios = [
        scenario("full rate", case.reference.at_full_rate(count), none, half=True),
        after("after a reset when empty", 0),
        scenario("input pauses", some(), pauses(PAUSE_INPUT)),
    ]
    if stalls:
        scenarios += [
            scenario("output pauses", some(), pauses(PAUSE_OUTPUT)),
            scenario("pauses on both sides", some(among=np.arange(count)), both()),
            scenario("long stall", some(flood), stall),
        ]
        if count >= 16:  # A decoder's last words are ties that a stall finds in its search.
            words = some(count // 8, np.append(some(4), quick[-4:]))
            scenarios.append(scenario("stalls with a word close behind", words, close_behind()))
    # Given enough words, a reset falls on every clock of a word while the pipeline is full.
    for turn in range(max(3, min(count // 8, 3 * timing.clocks_per_word + 30))):
        pattern = (none, both(), stall)[turn % 3]
        paused = rng.integers(1, timing.wipe + 2 * word_time)
        filled = (timing.wipe + word_time, paused, rng.integers(1, filling))
        cut = int(filled[turn % 3]) + turn // 3
        scenarios += [
            scenario(f"before reset {turn}", some(flood), pattern, cut),
            after(f"after reset {turn}", turn % 2 * word_time),
        ]
    return [
        *scenarios,
        scenario(
            "before a reset when full", some(max(timing.capacity, 1)), stop, filling, half=True
        ),
        after("after a reset when full", word_time),
    ]


def stream_scenarios(case: Case, seed: int) -> list[Scenario]:
    """For a core that takes one endless stream, so that every run is a beginning of that."""
    rng, timing = np.random.default_rng(seed), case.reference.timing
    giving = np.flatnonzero(case.outputs.lengths)
    first_due = (giving[0] + 1) * timing.clocks_per_word + timing.latency

    def scenario(name: str, outputs: int, pauses: NDArray, cut: int | None = None) -> Scenario:
        words = np.arange(giving[:outputs][-1] + 1 if outputs else len(case.words))
        clocks = 4 * (len(words) * timing.clocks_per_word + timing.latency + len(pauses))
        due = int(case.outputs.lengths[words].sum())
        beats, linger = case.inputs[words].beats, 2 if outputs else timing.latency + 2
        run = Run(beats, due, cut or clocks, linger, pauses.astype(np.uint8), name=name)
        return Scenario(words, run, cut is not None, stalls=pauses is stop)

    none, stop = np.zeros(1), np.full(1, PAUSE_OUTPUT)
    # The first result waits until the input has had to, and then both sides pause at random.
    stall = np.full(2 * first_due, PAUSE_OUTPUT)
    stall = np.append(stall, rng.integers(0, 4, 2 * first_due))
    return [
        scenario("full rate", 0, none),
        scenario("before a reset at work", 1, none, first_due - rng.integers(1, timing.latency)),
        scenario("a long stall, then pauses", max(len(giving) // 4, 2), stall),
        scenario("before a reset when full", 1, stop, first_due + 2),
        scenario("after a reset when full", 1, none),
    ]
