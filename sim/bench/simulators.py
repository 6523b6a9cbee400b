"""A test bench for any core with streams ``i`` and ``o``, on either simulator."""

import ctypes
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from amaranth import ClockDomain, Module, Signal, Value
from amaranth.lib import data
from amaranth.sim import Simulator

from greenmachine.codes import InputError
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.flow.tools.cxxrtl import compile_library
from greenmachine.sim.bench.payloads import chunks, to_ints
from greenmachine.sim.bench.runs import PAUSE_INPUT, PAUSE_OUTPUT, LazyBench, Monitor, Run, Trace


def _probe_ports(top: Module, domain: ClockDomain, core: Any) -> list[Signal]:
    """Copies of the ports, field by field, so that a waveform has them together at its top."""
    ports = {"clock": domain.clk, "reset": domain.rst}
    for name, port in (("i", core.i), ("o", core.o)):
        ports |= {f"{name}_valid": port.valid, f"{name}_ready": port.ready}
        if isinstance(layout := port.payload.shape(), data.Layout):
            ports |= {f"{name}_{key}": Value.cast(port.payload[key]) for key, _ in layout}
        else:
            ports[f"{name}_payload"] = port.payload
    probes = [Signal(value.shape(), name=name) for name, value in ports.items()]
    top.d.comb += [probe.eq(value) for probe, value in zip(probes, ports.values(), strict=True)]
    return probes


class AmaranthBench(LazyBench):
    """Amaranth's own simulator. It writes a waveform to ``vcd``, if that is given."""

    def __init__(self, core: Any, vcd: Path | None = None, *, reset_clocks: int = 1) -> None:
        self._core, self._vcd, self._reset_clocks = core, vcd, reset_clocks
        top = Module()
        top.domains.sync = self._domain = ClockDomain()
        top.submodules.core = core
        self.probes = _probe_ports(top, self._domain, core) if vcd else []
        self._simulator = Simulator(top)
        self._simulator.add_clock(1e-8)
        self._simulator.add_testbench(self._testbench)
        self._runs: Iterable[Run] | None = None
        self._traces: list[Trace] = []

    def traces(self, runs: Iterable[Run]) -> Iterator[Trace]:
        if self._runs is not None:
            self._simulator.reset()
        self._runs, self._traces = runs, []
        with self._simulator.write_vcd(str(self._vcd)) if self._vcd else nullcontext():
            going = True
            while going:
                going = self._simulator.advance()
                while self._traces:
                    yield self._traces.pop(0)

    async def _testbench(self, ctx: Any) -> None:
        for run in self._runs or ():
            self._traces.append(await self._make_run(ctx, run))
            if self._traces[-1].halted:
                return
            ctx.set(self._domain.rst, 1)
            for _ in range(self._reset_clocks):
                await ctx.tick()
            ctx.set(self._domain.rst, 0)

    async def _make_run(self, ctx: Any, run: Run) -> Trace:
        i, o = self._core.i, self._core.o
        takes, gives = Value.cast(i.payload), Value.cast(o.payload)
        inputs, pauses = to_ints(run.inputs), run.pauses.tolist()
        monitor, offering = Monitor(run), False
        while monitor.going():
            taken, pause = len(monitor.input_clocks), pauses[monitor.clock % len(pauses)]
            offering = offering or (taken < len(inputs) and not pause & PAUSE_INPUT)
            if inputs:  # While nothing is offered, the payload is some other beat.
                ctx.set(takes, inputs[taken if offering else monitor.clock % len(inputs)])
            ready = not pause & PAUSE_OUTPUT
            ctx.set(i.valid, offering)
            ctx.set(o.ready, ready)
            *_, room, valid, payload = await ctx.tick().sample(i.ready, o.valid, gives)
            monitor.see(offering, room, valid, ready, payload)
            offering = offering and not room
        return monitor.trace(len(gives))


class CompiledBench(LazyBench):
    """The core through CXXRTL, or ``netlist`` in its place: RTLIL with the same ports.

    A netlist may have an input ``fault`` too, which is held at the value of that attribute.
    """

    def __init__(self, core: Any, netlist: str | None = None, *, reset_clocks: int = 1) -> None:
        driver = (resources.files(__package__) / "bench.cc").read_text(encoding="utf-8")
        rtlil = netlist or stream_rtlil(core, only=("i", "o"))
        faults = int(" \\fault\n" in rtlil)
        library = self._library = compile_library(rtlil, f"#define HAS_FAULTS {faults}\n{driver}")
        pointer, number = ctypes.c_void_p, ctypes.c_int64
        library.bench_create.restype = pointer
        library.bench_destroy.argtypes = [pointer]
        arguments: list[Any] = [pointer, *[pointer, number] * 2, *[number] * 5, *[pointer] * 4]
        library.bench_run.argtypes = arguments
        self._chunks = chunks(len(Value.cast(core.o.payload)))
        self._reset_clocks, self.fault = reset_clocks, 0

    def traces(self, runs: Iterable[Run]) -> Iterator[Trace]:
        top = self._library.bench_create(self.fault)
        try:
            for run in runs:
                yield (trace := self._make_run(top, run))
                if trace.halted:
                    break
        finally:
            self._library.bench_destroy(top)

    def _make_run(self, top: Any, run: Run) -> Trace:
        inputs = np.ascontiguousarray(run.inputs, np.uint32)
        pauses = np.ascontiguousarray(run.pauses, np.uint8)
        input_clocks, counts = np.empty(len(inputs), np.int64), np.empty(6, np.int64)
        outputs = np.empty((run.outputs + 1, self._chunks), np.uint32)
        output_clocks = np.empty(run.outputs + 1, np.int64)
        self._library.bench_run(
            top,
            *(inputs.ctypes.data, len(inputs), pauses.ctypes.data, len(pauses)),
            *(run.clocks, run.outputs, run.linger, run.patience, self._reset_clocks),
            *(array.ctypes.data for array in (input_clocks, outputs, output_clocks, counts)),
        )
        taken, given, unstable, clocks, waited, hangs = counts.tolist()
        beats = input_clocks[:taken], outputs[:given], output_clocks[:given]
        return Trace(*beats, unstable, clocks, bool(waited), run.hang if hangs else "")


SIMULATORS: dict[str, Callable[..., LazyBench]] = {"rtl": AmaranthBench, "compiled": CompiledBench}


def require_simulator(simulator: str) -> None:
    if simulator not in SIMULATORS:
        raise InputError(f"unknown simulator {simulator!r}; choose {' or '.join(SIMULATORS)}")


def make_bench(core: Any, simulator: str, *, reset_clocks: int = 1) -> LazyBench:
    require_simulator(simulator)
    return SIMULATORS[simulator](core, reset_clocks=reset_clocks)
