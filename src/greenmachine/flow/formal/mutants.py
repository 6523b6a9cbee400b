"""A core's synthesized netlist with faults planted in it, and proofs that a fault is harmless."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from amaranth import Const, Instance, Module, Signal, Value
from amaranth.back import rtlil

from greenmachine.flow.families import ice40
from greenmachine.flow.formal.provers import abc
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.flow.tools.cache import scratch_folder
from greenmachine.flow.tools.programs import ToolTimedOut, run_yosys
from greenmachine.rtl.core import Core

_FAULT_BITS = 16
MAX_FAULTS = 4096
_CLOCK_PORTS = ("C", "RCLK", "WCLK")  # A simulator with one ideal clock cannot show these.
_MODES = {"inv": "inverted", "const0": "stuck at 0", "const1": "stuck at 1"}


@dataclass(frozen=True)
class Mutants:
    """``rtlil`` is the netlist as gates. Its input ``fault`` turns on fault 1, 2, ... or none."""

    rtlil: str
    faults: tuple[str, ...]


def plant_faults(core: Core, count: int, seed: int) -> Mutants:
    """Synthesize ``core`` for the iCE40, and plant ``count`` faults on its cells' pins."""
    read = (
        "read_json top.json; delete =A:blackbox =A:whitebox; read_verilog -lib +/ice40/cells_sim.v"
    )
    with scratch_folder() as folder:
        ice40.synthesize(stream_rtlil(core), folder)
        run_yosys(f"{read}; mutate -list {2 * count + 8} -seed {seed} -o faults top", folder)
        listed = (folder / "faults").read_text(encoding="utf-8").splitlines()
        parsed = [dict(re.findall(r" -(\w+) (\S+)", line)) for line in listed]
        faults = [fault for fault in parsed if fault["port"] not in _CLOCK_PORTS][:count]
        commands = [
            f"mutate -ctrl fault {_FAULT_BITS} {number} "
            + " ".join(f"-{key} {value}" for key, value in fault.items() if key != "src")
            for number, fault in enumerate(faults, 1)
        ]
        lower = (
            "delete =A:blackbox =A:whitebox; read_verilog -defer +/ice40/cells_sim.v\n"
            "hierarchy -top top; setattr -mod -unset whitebox -unset blackbox =*; proc; flatten\n"
            "delete t:$specify* t:$specrule; hierarchy -top top; opt; memory -nomap\n"
            "setundef -undriven -zero -init -params; splitnets -driver; opt -purge\n"
            "write_rtlil mutants.il\n"
        )
        run_yosys("\n".join([read, *commands, lower]), folder)
        text = (folder / "mutants.il").read_text(encoding="utf-8")
    return Mutants(text, tuple(map(_describe, faults)))


def _describe(fault: dict[str, str]) -> str:
    how = _MODES.get(fault["mode"]) or f"inverted by its bit {fault.get('ctrlbit')}"
    return f"{fault['cell']} pin {fault['port']}[{fault['portbit']}] {how}"


def _miter(core: Core) -> str:
    """The netlist with and without a fault on the same inputs, and whether they differ."""
    m = Module()
    takes, gives = len(Value.cast(core.i.payload)), len(Value.cast(core.o.payload))
    widths = {"clk": 1, "rst": 1, "i_valid": 1, "i_payload": takes, "o_ready": 1}
    inputs = {name: Signal(width, name=name) for name, width in widths.items()}
    fault, differs = Signal(_FAULT_BITS, name="fault"), Signal(name="differs")
    seen = []
    for planted in (Const(0, _FAULT_BITS), fault):
        ready, valid, payload = Signal(), Signal(), Signal(gives)
        outputs = {"o_i_ready": ready, "o_o_valid": valid, "o_o_payload": payload}
        ports = {f"i_{name}": signal for name, signal in inputs.items()}
        m.submodules += Instance("top", i_fault=planted, **ports, **outputs)
        seen.append((ready, valid, payload & valid.replicate(gives)))
    ready_differs, valid_differs, payload_differs = (a != b for a, b in zip(*seen, strict=True))
    m.d.comb += differs.eq(ready_differs | valid_differs | payload_differs)
    return rtlil.convert(m, name="miter", ports=[*inputs.values(), fault, differs], emit_src=False)


def prove_harmless(
    core: Core, mutants: Mutants, numbers: Sequence[int], timeout: float
) -> Iterator[bool | None]:
    """For each fault, whether no input at all can show it at the ports; ``None`` if undecided."""
    if not numbers:
        return
    with scratch_folder() as folder:
        (folder / "mutants.il").write_text(mutants.rtlil, encoding="utf-8")
        (folder / "miter.il").write_text(_miter(core), encoding="utf-8")
        script = [
            "read_rtlil mutants.il miter.il; hierarchy -top miter; flatten; memory_map; opt -fast",
            "techmap; opt -fast; dffunmap; aigmap; setundef -undriven -zero -init",
            "delete -input w:fault; opt_clean; design -save miter",
        ]
        script += [
            f"design -load miter; cd miter; connect -nounset -set fault {_FAULT_BITS}'d{number}\n"
            f"cd; write_aiger -zinit {number}.aig"
            for number in numbers
        ]
        run_yosys("\n".join(script), folder)
        for number in numbers:
            yield _decide(
                f"read_aiger {number}.aig; strash; scleanup; lcorr; scorr", folder, timeout
            )


def _decide(merged: str, folder: Path, timeout: float) -> bool | None:
    """The second prover ignores registers until it needs them, which suits a fault in control."""
    for prover in ("dprove", "dc2; pdr -t"):
        with suppress(ToolTimedOut):
            verdict = abc.decide(f"{merged}; {prover}", folder, timeout=timeout / 2)
            if verdict is not None:
                return verdict
    return None
