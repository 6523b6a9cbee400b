"""What the proofs need of a core that keeps its words in a ``Ring`` of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Value

from greenmachine.rtl.datapath.intake import Ring
from greenmachine.rtl.datapath.logic import Sequencer
from greenmachine.rtl.datapath.scanner import Scanner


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


@dataclass(frozen=True)
class PacketProbes:
    """The same for packets, which end with ``last``, and whose scans differ in length.

    ``tag`` is taken at a launch, and ``scans`` has the steps for each of its values. The core's top
    module drives it, so that a proof can put any value in its place.
    """

    ring: Ring
    scanner: Scanner
    launch_latency: int
    tag: Value
    scans: Sequence[int]
