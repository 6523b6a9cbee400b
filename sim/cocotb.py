"""A driver and a scoreboard for a decoder in a cocotb test.

They need an extra: in a clone, ``pip install ".[cocotb]"``.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from types import SimpleNamespace
from typing import Any

import numpy as np
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, FallingEdge
from cocotb_bus.bus import Bus
from cocotbext.axi import AxiStreamFrame, AxiStreamSink, AxiStreamSource
from numpy.typing import ArrayLike

from greenmachine.codes import CheckFailed, Code
from greenmachine.codes.errors import require_range
from greenmachine.design.layout import ceil_div
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.bench import PAUSE_INPUT, PAUSE_OUTPUT, Run, Trace
from greenmachine.sim.bench.payloads import Packets, to_ints
from greenmachine.sim.bench.ports import Port
from greenmachine.sim.bench.runs import MAX_RESET_CLOCKS, POWER_UP_CLOCKS, Monitor
from greenmachine.sim.check.rounds import CheckReport, require_words
from greenmachine.sim.check.verilog import black_box_of
from greenmachine.sim.model import Results

__all__ = ["Driver", "Scoreboard"]

_HANDSHAKE = ("s_axis_tvalid", "s_axis_tready", "m_axis_tvalid", "m_axis_tready")


class _Bus(Bus):
    """An ``AxiStreamBus`` whose signals may have any names."""

    _optional_signals = ()


class Driver:
    """Drives a decoder's reset and both its streams, with cocotbext-axi. You start the clock.

    Parameters
    ----------
    dut : cocotb handle
        A module with the ports of an exported decoder.
    code : Code or str
        What it decodes.
    soft_bits, lanes, runner_up
        As for ``Decoder``: what its ports carry.
    ports, reset_clocks, patience
        As for ``check_verilog``.

    Attributes
    ----------
    source : AxiStreamSource
    sink : AxiStreamSink
        The ``byte_size`` of each is its ``tdata``'s width, so that an entry of a frame is a beat,
        whatever the width of a sample.
    """

    def __init__(
        self,
        dut: Any,
        code: Code | str,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        runner_up: bool = False,
        ports: Mapping[str, str] | None = None,
        reset_clocks: int = 1,
        patience: int | None = None,
    ) -> None:
        spec = DecoderSpec.of(code, soft_bits=soft_bits, lanes=lanes, runner_up=runner_up)
        self._reset_clocks = require_range("reset clocks", reset_clocks, 1, MAX_RESET_CLOCKS)
        self._beats = ceil_div(spec.code.n, spec.shape.lanes)
        signals = {name: signal for name, signal in dut._items() if hasattr(signal, "value")}
        found = {name: Port(len(s)) for name, s in signals.items() if hasattr(s, "__len__")}
        self._ports, self._box = black_box_of(
            dut._name, found, ports or {}, spec, strict=False, patience=patience
        )
        self._signals = {ours: signals[theirs] for ours, theirs in self._ports.names.items()}
        for name, (value, _) in self._ports.ties.items():
            signals[name].value = value
        self.source = self._attach(AxiStreamSource, dut, "s_axis", "tdata tvalid tready tlast")
        self.sink = self._attach(AxiStreamSink, dut, "m_axis", "tdata tvalid tready")
        self._release_streams(False)
        self._powered = self._sized = False

    def _attach(self, kind: type, dut: Any, prefix: str, members: str) -> Any:
        names = self._ports.names
        signals = {m: names[f"{prefix}_{m}"] for m in members.split() if f"{prefix}_{m}" in names}
        bus = _Bus(dut, None, signals, case_insensitive=False)
        end = kind(bus, self._signals["clk"], byte_size=self._ports.widths[f"{prefix}_tdata"])
        end.log.setLevel("ERROR")  # Not each frame, nor those that a reset cuts short.
        return end

    async def reset(self) -> None:
        """Reset the design, and drop what was yet to be sent. The first reset lasts longer."""
        clocks = max(self._reset_clocks, 0 if self._powered else POWER_UP_CLOCKS)
        self._release_streams(False)
        self._signals["rst"].value = int(not self._ports.reset_low)
        await ClockCycles(self._signals["clk"], clocks)
        self._signals["rst"].value = int(self._ports.reset_low)
        self._powered = True

    async def decode(self, words: ArrayLike) -> Results:
        """Send words at full rate, after a reset if there has been none, and judge nothing.

        Parameters
        ----------
        words : array_like
            A row for each word: hard bits, or samples that fit ``soft_bits``.

        Returns
        -------
        Results
            With ``None`` for a field that the ports lack. An X or a hang raises ``CheckFailed``.
        """
        box = self._box
        samples = box.model.samples(words)
        if not self._sized:
            await bridge(box.find_padding)(self._bench)
            self._sized = True
        if not self._powered:
            await self.reset()
        trace = await self._run(run := box.full_rate(box.send(samples)))
        if trace.halted or len(trace.outputs) != run.outputs:
            problem = trace.halted or "an output too many came"
            raise CheckFailed(f"{box.name}: clock {trace.clocks}: {problem}")
        return box.read(Packets.even(trace.outputs, len(samples)))

    @property
    def _bench(self) -> Any:
        return SimpleNamespace(run=resume(self._runs))

    async def _runs(self, runs: Sequence[Run]) -> list[Trace]:
        traces: list[Trace] = []
        for run in runs:
            await self.reset()
            traces.append(await self._run(run))
            if traces[-1].halted:
                break
        await self.reset()
        return traces

    def _release_streams(self, released: bool) -> None:
        for end in (self.source, self.sink):
            end.assert_reset(not released)
            end.clear()

    async def _run(self, run: Run) -> Trace:
        """The ports are read in mid-clock, so an X is named before cocotbext-axi trips on it."""
        monitor, pauses = Monitor(run), run.pauses.tolist()
        self.source.pause = self.sink.pause = True
        self._release_streams(True)
        beats = to_ints(run.inputs)
        beats += [0] * (-len(beats) % self._beats)  # Never sent: a word cut short has no tlast.
        for at in range(0, len(beats), self._beats):
            self.source.send_nowait(AxiStreamFrame(beats[at : at + self._beats]))
        while monitor.going():
            await FallingEdge(self._signals["clk"])
            handshake = {port: self._bits(port) for port in _HANDSHAKE}
            offering, ready, valid, taking = (bit == "1" for bit in handshake.values())
            judged = self._ports.judged.items() if valid else ()
            result = {port: self._bits(port)[-width:] for port, width in judged}
            monitor.halted = self._ports.unknown(handshake | result)
            if monitor.halted:
                break
            pause, payload = pauses[monitor.clock % len(pauses)], "".join(reversed(result.values()))
            monitor.see(offering, ready, valid, taking, int(payload or "0", 2))
            offered = len(monitor.input_clocks) + (offering and not ready)
            self.source.pause = bool(pause & PAUSE_INPUT) or offered >= len(run.inputs)
            self.sink.pause = bool(pause & PAUSE_OUTPUT)
        if not monitor.halted:
            await ClockCycles(self._signals["clk"], 1)
        self._release_streams(False)
        return monitor.trace(self._ports.gives.size)

    def _bits(self, port: str) -> str:
        """A port's binary digits. A ready that the design lacks is high."""
        return str(self._signals[port].value) if port in self._signals else "1"


class Scoreboard:
    """Holds the design behind a ``Driver`` to the golden model, as ``check --verilog`` does.

    Parameters
    ----------
    driver : Driver
        Through which it sends words, pauses and resets.
    strict : bool, optional
        As for ``check_verilog``.
    """

    def __init__(self, driver: Driver, *, strict: bool | None = None) -> None:
        self._driver, self._strict = driver, strict

    async def check(self, words: int | ArrayLike = 100, *, seed: int = 0) -> CheckReport:
        """Send words at full rate, and some again under pauses, stalls and resets.

        Parameters
        ----------
        words : int or array_like
            How many words of ``check``'s stimulus, or your own, a row for each.
        seed : int
            Of the stimulus and the pauses.

        Returns
        -------
        CheckReport
            With no mismatch, for one raises ``MismatchError``, which fails the test.
        """
        box = copy(self._driver._box)
        box.strict = box.core.spec.strict if self._strict is None else self._strict
        count: Any = words
        if np.ndim(words):
            box.own_words = box.model.samples(words)
            count = len(box.own_words)
        count, seed = require_words(count, seed)
        return await bridge(box.check)(self._driver._bench, count, seed)
