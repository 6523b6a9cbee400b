"""What the stages know of the attempts: their permutations, and when their values can be read."""

from dataclasses import dataclass

from amaranth import Value, unsigned

from greenmachine.codes.second_order import PARITY_VARIABLES, offsets
from greenmachine.rtl.datapath.logic import register
from greenmachine.rtl.datapath.number import resize
from greenmachine.rtl.datapath.stage import Stage


@dataclass(frozen=True)
class Attempts:
    """A word is tried ``count`` times. An attempt starts every ``period`` clocks, or later.

    Every latency in these stages is that of a word's first attempt.
    """

    count: int
    period: int

    def offset(self, stage: Stage, variables: int, ends: Value) -> Value:
        """The offset that pairs a word of ``variables``, in the attempt whose use ``ends`` next."""
        table = offsets(variables)[: self.count] if variables > PARITY_VARIABLES else [0]
        counter = stage.counter(len(table), ends, f"attempt{variables}")
        return resize(counter.follow(table, "offset"), unsigned(variables - 1))


class Timeline:
    """The clocks of an attempt, counted from ``start``, a strobe that has this ``latency``.

    Behind the last transform a value comes only once an attempt. One register then delays it by up
    to ``period`` clocks, where a pipeline would need as many.
    """

    def __init__(self, stage: Stage, start: Value, latency: int, period: int) -> None:
        self.stage, self.period = stage, period
        self._strobes = {latency: start}

    def strobe(self, clock: int) -> Value:
        """High in that clock of each attempt."""
        if clock not in self._strobes:
            self._strobes[clock] = self.stage.strobe(self.strobe(clock - 1), 1, f"clock{clock}")
        return self._strobes[clock]

    def hold(self, value: Value, clock: int, name: str, *, inverted: bool = False) -> "Held":
        """``value`` as it is in ``clock``, from the next clock on."""
        m, strobe = self.stage.m, self.strobe(clock)
        with m.If(strobe):
            stored = register(m, value, name, inverted=inverted)
        return Held(self, stored, clock + self.period, name)


@dataclass
class Held:
    """An attempt's ``value``, which stays ``until`` that clock of the ``timeline``."""

    timeline: Timeline
    value: Value
    until: int
    name: str

    def at(self, clock: int) -> Value:
        """The value in ``clock``, which is no earlier than any that was asked for before."""
        while self.until < clock:
            later = self.timeline.hold(self.value, self.until, f"{self.name}_from{self.until}")
            self.value, self.until = later.value, later.until
        return self.value
