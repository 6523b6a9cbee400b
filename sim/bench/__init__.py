"""Test benches for any core with streams ``i`` and ``o``."""

from greenmachine.sim.bench.simulators import (
    PAUSE_INPUT as PAUSE_INPUT,
    PAUSE_OUTPUT as PAUSE_OUTPUT,
    SIMULATORS as SIMULATORS,
    AmaranthBench as AmaranthBench,
    Bench as Bench,
    CompiledBench as CompiledBench,
    Run as Run,
    Trace as Trace,
    make_bench as make_bench,
)
