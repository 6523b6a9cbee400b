"""The scanner, which starts each word's burst and counts its steps."""

from functools import cached_property

from amaranth import Mux, Signal, Value

from greenmachine.rtl.datapath.burst import Burst, FromTag, nothing
from greenmachine.rtl.datapath.logic import blend, wire
from greenmachine.rtl.datapath.stage import Stage


class Scanner:
    """Runs through ``steps`` steps for each word that is ``available``, back to back.

    ``launch`` is high in the clock before step 0, and ``free`` where it could be. ``tag`` is taken
    then, and ``final`` may shorten the scan, as in a ``Burst``.
    """

    def __init__(
        self, parent: Stage, steps: int, *, tag: Value | None = None, final: FromTag | None = None
    ) -> None:
        self.stage = stage = parent.part("scanner")
        self._steps, self._final = steps, final
        self.available = Signal()
        self.running = stage.control(1, "running")
        tag = nothing() if tag is None else tag
        self.tag = stage.tag(len(tag), "scan_tag") if len(tag) else tag
        self._end = final(self.tag) if final else None
        self.step = stage.step_counter(steps, self._end, self.running, "step")
        self.free = ~self.running | self.step.last
        self.launch = wire(stage.m, self.available & self.free, "launch")
        stage.drive(self.running, self.available | ~self.free)
        if len(tag):
            stage.m.d.sync += self.tag.eq(blend(self.free, tag, self.tag))

    def burst(self, launched: int) -> Burst:
        """The steps, as yet with no lanes, of a word whose launch has the latency ``launched``."""
        index = self.step.count
        return Burst(
            self.stage, [], self.running, self._steps, launched + 1, index, self.tag, self._final
        )

    @cached_property
    def busy(self) -> Value:
        """The inverse of ``free``; for a fixed length straight from a register, for many users."""
        if self._final:
            return ~self.free
        busy = self.stage.control(1, "busy")
        self.stage.drive(busy, Mux(busy, self.step.count != self._steps - 2, self.available))
        return busy

    def step_ahead(self) -> Value:
        """The step of the next clock, or 0."""
        if not self._final:
            return self.stage.counter(self._steps, self.available | self.busy, "next_step").count
        ahead = self.stage.step_counter(self._steps, self._end, self.running, "next_step", start=1)
        return wire(self.stage.m, Mux(self.running, ahead.count, 0), "step_before")
