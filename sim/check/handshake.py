"""On which clock each beat must pass, pauses and all. It follows words, and knows no samples."""

from collections import deque
from typing import Protocol

from greenmachine.design.timing import Timing
from greenmachine.sim.bench import PAUSE_INPUT, PAUSE_OUTPUT, Run


class _Intake(Protocol):
    """What stands between a core's input and its pipeline. ``free``: no burst is under way."""

    def ready(self, advance: bool, free: bool) -> bool: ...

    def tick(self, word_ends: bool, advance: bool, free: bool) -> bool:
        """Move on a clock, and tell whether a word is launched into the pipeline."""


class _Registers:
    """Words move through the filling stages, which stop while a whole one waits for its turn."""

    def __init__(self, timing: Timing) -> None:
        self._stages = deque([False] * timing.fill)
        self._queues = timing.clocks_per_word > timing.beats

    def ready(self, advance: bool, free: bool) -> bool:
        waits = self._stages[0] if self._stages else self._queues
        return advance and (free or not waits)

    def tick(self, word_ends: bool, advance: bool, free: bool) -> bool:
        if not self.ready(advance, free):
            return False
        self._stages.append(word_ends)
        return self._stages.popleft()


class _Slots:
    """Words wait in RAM. The input learns a clock late that it is full."""

    def __init__(self, timing: Timing) -> None:
        self._stages, self._most = deque([False] * timing.fill), timing.slots - 2
        self._entered = self._written = 0
        self._room = True

    def ready(self, advance: bool, free: bool) -> bool:
        return self._room

    def tick(self, word_ends: bool, advance: bool, free: bool) -> bool:
        launch = advance and free and self._written > 0
        self._room = self._entered < self._most
        self._stages.append(word_ends)
        self._entered += word_ends - launch
        self._written += self._stages.popleft() - launch
        return launch


def predict(
    timing: Timing, outputs_a_word: int, run: Run, clocks: int
) -> tuple[list[int], list[int]]:
    """The clocks, below ``clocks``, on which the run's inputs are taken and its outputs given."""
    intake: _Intake = _Slots(timing) if timing.slots else _Registers(timing)
    to_output = timing.latency - timing.fill - bool(timing.slots) - 1
    pauses = run.pauses.tolist()
    taken: list[int] = []
    given: list[int] = []
    due: deque[int] = deque()  # By `now`, which counts only the clocks in which the pipeline moves.
    now = free_at = 0
    advance, offering, held = True, False, False
    for clock in range(clocks):
        pause, free = pauses[clock % len(pauses)], now >= free_at
        offering = offering or (len(taken) < len(run.inputs) and not pause & PAUSE_INPUT)
        accept = offering and intake.ready(advance, free)
        if accept:
            taken.append(clock)
            offering = False
        if intake.tick(accept and len(taken) % timing.beats == 0, advance, free):
            due.extend(range(now + to_output, now + to_output + outputs_a_word))
            free_at = now + timing.steps
        stuck = held and bool(pause & PAUSE_OUTPUT)
        if held and not stuck:
            given.append(clock)

        arrives = advance and bool(due) and due[0] == now
        if arrives:
            due.popleft()
        now += advance
        if timing.skid:
            waiting = arrives or not advance
            held, advance = waiting or stuck, not (waiting and stuck)
        else:
            held, advance = arrives or stuck, not (stuck and bool(due) and due[0] == now)
        if len(given) == run.outputs and len(taken) == len(run.inputs):
            break
    return taken, given
