"""The burst: the contract between one stage of the datapath and the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

from amaranth import Const, Value

from greenmachine.rtl.datapath.logic import Sequencer, VariableSequencer
from greenmachine.rtl.datapath.stage import Stage

Item = TypeVar("Item")
Other = TypeVar("Other")

FromTag = Callable[[Value], Value]
"""Logic that works something out from a word's tag, or from settings that hold for the word."""


def nothing() -> Value:
    return Const(0, 0)


@dataclass(frozen=True, eq=False)
class Burst(Generic[Item]):
    """A word on its way: a set of ``lanes`` in each of ``steps`` clocks, with no handshake.

    Any gap may lie between two words. What no later stage reads costs nothing.

    Attributes
    ----------
    stage
        The stage that gives it, and that counts it if ``index``, ``first`` or ``last`` is read.
    valid
        High in each step.
    latency
        The clocks from the word's last beat at the core's input to the first step here.
    phase
        As many low bits of the index as the butterflies still need; 0 while ``valid`` is low.
    tag
        Bits that travel with the word, and are the same in all its steps.
    final
        Gives the last step's index, where a word may be shorter than ``steps``. The length is
        then a power of two, and at least 2.
    gaps
        Whether gaps may lie inside a word too. It then has no ``phase``, and its last step comes
        when that of an unbroken word of the same ``latency`` would.
    """

    stage: Stage
    lanes: Sequence[Item]
    valid: Value
    steps: int
    latency: int
    phase: Value = field(default_factory=nothing)
    tag: Value = field(default_factory=nothing)
    final: FromTag | None = None
    gaps: bool = False

    @cached_property
    def _counter(self) -> Sequencer | VariableSequencer:
        # Counting where it is wanted is cheaper than delaying a count through every stage.
        final = self.final(self.tag) if self.final else None
        return self.stage.step_counter(self.steps, final, self.valid, "index")

    @property
    def index(self) -> Value:
        """Which step of its word this is. Like ``first`` and ``last``, it holds with ``valid``."""
        return self._counter.count

    @property
    def first(self) -> Value:
        return self._counter.first

    @property
    def last(self) -> Value:
        return self._counter.last

    def followed_by(
        self, stage: Stage, lanes: Sequence[Other], clocks: int, name: str
    ) -> "Burst[Other]":
        """The burst of ``lanes``, which ``stage`` works out from this one in ``clocks`` clocks."""
        return Burst(
            stage,
            lanes,
            stage.strobe(self.valid, clocks, f"{name}_valid"),
            self.steps,
            self.latency + clocks,
            stage.strobe(self.phase, clocks, f"{name}_phase"),
            stage.carry(self.tag, clocks, f"{name}_tag"),
            self.final,
            self.gaps,
        )
