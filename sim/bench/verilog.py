"""The bench for someone else's Verilog: ``bench.v`` makes the runs, and its log is the trace."""

import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import resources
from pathlib import Path

import numpy as np

from greenmachine.sim.bench.compilers import Compiler
from greenmachine.sim.bench.payloads import from_ints, to_ints
from greenmachine.sim.bench.ports import OUTPUTS, PortMap
from greenmachine.sim.bench.runs import POWER_UP_CLOCKS, Run, Trace

_SECONDS_TO_START = 30
_SECONDS_OF_SILENCE = 10  # Then simulated time stands still. The bench writes every 16 clocks.
_LAST_WORDS = 2000  # Bytes of what the simulator printed.


class VerilogBench:
    """The module ``top`` on ``bench.v``, in ``folder``. A word has ``beats`` of ``beat_bits``.

    It runs in the current folder, where a design's ``$readmemh`` looks for its files.
    """

    def __init__(
        self,
        compiler: Compiler,
        top: str,
        ports: PortMap,
        folder: Path,
        *,
        beats: int,
        beat_bits: int,
        reset_clocks: int,
        vcd: Path | None = None,
    ) -> None:
        self._compiler, self._ports, self._folder, self._vcd = compiler, ports, folder, vcd
        values = _connections(ports) | {
            "TOP": _escaped(top),
            "BEATS": beats,
            "BEAT_MASK": f"{{{beat_bits}{{1'b1}}}}",
            "RESET_CLOCKS": reset_clocks,
            "POWER_UP_CLOCKS": max(POWER_UP_CLOCKS, reset_clocks),
        }
        template = (resources.files(__package__) / "bench.v").read_text(encoding="utf-8")
        text = re.sub(r"@([A-Z_]+)@", lambda match: str(values[match[1]]), template)
        (folder / "bench.v").write_text(text, encoding="utf-8")
        self._command = compiler.build(waveform=vcd is not None)

    def run(self, runs: Sequence[Run]) -> list[Trace]:
        self._write(runs)
        ending = self._simulate()
        if self._vcd and (self._folder / "bench.vcd").exists():
            shutil.copyfile(self._folder / "bench.vcd", self._vcd)
        traces = []
        with (self._folder / "log").open(encoding="ascii") as log:
            events = (line.split() for line in log if line.endswith("\n"))
            for run in runs:
                traces.append(self._read(run, events, ending))
                if traces[-1].halted:
                    break
        return traces

    def printed(self) -> list[str]:
        """The last lines that the design or its simulator printed."""
        with (self._folder / "printed").open("rb") as file:
            file.seek(max(file.seek(0, 2) - _LAST_WORDS, 0))
            lines = self._compiler.with_own_names(file.read().decode(errors="replace"))
        return [line for line in lines if not re.search(r"bench\.v|^VCD|^- ", line)][-5:]

    def _write(self, runs: Sequence[Run]) -> None:
        folder = self._folder
        with (
            (folder / "runs").open("w", encoding="ascii") as table,
            (folder / "beats").open("wb") as beats,
            (folder / "pauses").open("wb") as pauses,
        ):
            for run in runs:
                places = len(run.pauses), pauses.tell(), beats.tell(), len(run.inputs)
                limits = run.outputs, run.clocks, run.linger, run.patience
                print(*places, *limits, run.name[:32].encode().hex() or 0, file=table)
                beats.writelines(b"%x\n" % beat for beat in to_ints(run.inputs))
                pauses.write(run.pauses.astype(np.uint8).tobytes())
            print(0, file=table)

    def _simulate(self) -> str:
        """Run the simulator, and return what is to be said if its log ends too soon."""
        folder, log = self._folder, self._folder / "log"
        files = {name: name for name in ("runs", "beats", "pauses", "log")}
        files |= {"vcd": "bench.vcd"} if self._vcd else {}
        command = [*self._command, *(f"+{key}={folder / name}" for key, name in files.items())]
        log.write_bytes(b"")
        with (
            (folder / "printed").open("wb") as printed,
            subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=printed, stderr=printed
            ) as p,
        ):
            try:
                size = silence = 0
                while silence < (_SECONDS_OF_SILENCE if size else _SECONDS_TO_START):
                    with suppress(subprocess.TimeoutExpired):
                        p.wait(1)
                        return "the simulation ends soon after this clock"
                    grown = log.stat().st_size
                    size, silence = grown, 0 if grown > size else silence + 1
                return "the design hangs soon after this clock, in a loop that takes no time"
            finally:
                p.kill()

    def _read(self, run: Run, events: Iterator[list[str]], ending: str) -> Trace:
        clocks: dict[str, list[int]] = {"i": [], "o": [], "u": []}
        outputs: list[int] = []
        clock, halted, waited = 0, "", False
        for kind, when, *values in events:
            clock = int(when)
            if kind in clocks:
                clocks[kind].append(clock)
                outputs += [int(value, 16) for value in values]
            elif kind == "h":
                halted = run.hang
            elif kind == "x":
                halted = self._unknown(*values)
            elif kind == "e":
                waited = values == ["1"]
                break
        else:
            halted = ending
        return Trace(
            np.array(clocks["i"], np.int64),
            from_ints(outputs, self._ports.gives.size),
            np.array(clocks["o"], np.int64),
            next(iter(clocks["u"]), -1),
            clock,
            waited,
            halted,
        )

    def _unknown(self, ready: str, valid: str, result: str) -> str:
        bits = {"s_axis_tready": ready, "m_axis_tvalid": valid}
        for port, width in self._ports.judged.items():
            result, bits[port] = result[:-width], result[-width:]
        return self._ports.unknown(bits)


def _escaped(name: str) -> str:
    """An identifier that means ``name`` and nothing else. No name that a tool found has a space."""
    return f"\\{name} "


def _connections(ports: PortMap) -> dict[str, object]:
    """What ``bench.v`` is told of the design's ports."""
    signals = {theirs: ours for ours, theirs in ports.names.items()}
    signals[ports.names["rst"]] = "!rst" if ports.reset_low else "rst"
    signals |= {name: f"{width}'h{value:x}" for name, (value, width) in ports.ties.items()}
    wires = [
        f"wire [{ports.widths[ours] - 1}:0] {ours};" for ours in OUTPUTS if ours in ports.names
    ]
    if "s_axis_tready" not in ports.names:
        wires.append("wire s_axis_tready = 1'b1;")
    return {
        "INPUT_BITS": ports.widths["s_axis_tdata"],
        "RESULT_BITS": ports.gives.size,
        "RESULT": ", ".join(
            f"{port}[{bits - 1}:0]" for port, bits in reversed(ports.judged.items())
        ),
        "WIRES": "\n".join(f"    {wire}" for wire in wires),
        "CONNECTIONS": ",\n".join(f"        .{_escaped(n)}({to})" for n, to in signals.items()),
    }
