"""What the proofs need of a core that keeps its words in a ``Ring`` of its own."""

from dataclasses import dataclass

from amaranth import Value

from greenmachine.rtl.datapath.intake import Ring
from greenmachine.rtl.datapath.logic import Sequencer


@dataclass(frozen=True)
class RingProbes:
    """The signals that an ``Intake`` has under the same names, where a beat is stored as it comes.

    The core's ``Timing`` gives the ring's slots, and the steps for which a word is read.
    """

    ring: Ring
    accepted: list[Value]
    arriving: Sequencer
    launch: Value
    free: Value
    launch_latency: int = 1

    @property
    def storing(self) -> Sequencer:
        return self.arriving
