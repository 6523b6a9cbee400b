"""Test benches for any core with streams ``i`` and ``o``."""

from greenmachine.sim.bench.runs import (
    PAUSE_INPUT as PAUSE_INPUT,
    PAUSE_OUTPUT as PAUSE_OUTPUT,
    Bench as Bench,
    Run as Run,
    Trace as Trace,
)
from greenmachine.sim.bench.simulators import (
    SIMULATORS as SIMULATORS,
    AmaranthBench as AmaranthBench,
    CompiledBench as CompiledBench,
    make_bench as make_bench,
    require_simulator as require_simulator,
)
