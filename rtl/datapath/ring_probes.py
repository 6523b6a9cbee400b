"""What the proofs need of a core that keeps its words in a ``Ring`` of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Value

from greenmachine.rtl.datapath.intake import Ring
from greenmachine.rtl.datapath.scanner import Scanner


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
