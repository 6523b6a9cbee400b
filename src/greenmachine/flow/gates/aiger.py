"""The AIGER format: designs as yosys lowers them to gates, and problems as ABC takes them."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from greenmachine.flow.gates.aig import FALSE, Aig, Bits, Ram
from greenmachine.flow.tools.programs import TIMEOUT, ToolFailed, run_yosys

# What is undefined becomes 0, and ROMs become gates. Named wires become outputs, and so do the pins
# of RAMs and statements, which are cut out. AIGER has one clock, so the registers' is checked here.
_LOWER = """
design -reset; {read}; proc -norom; flatten -noscopeinfo; memory_collect; memory_map -rom-only
dffunmap; opt_clean; json -o {name}.json t:$mem_v2 t:$check o:*
select -set off_the_clock t:$dff %ci1:+[CLK] t:$dff %d w:clk %d t:$dff r:CLK_POLARITY<1 %i %u
select -assert-none @off_the_clock
expose w:* w:$* %d x:* %d; expose -evert t:$mem_v2 t:$check
aigmap; techmap t:* t:$_* %d; techmap t:* t:$_* %d; aigmap; setundef -undriven -zero
write_aiger -ascii -symbols {name}.aag
"""


def lower(reads: Iterable[str], folder: Path, *, timeout: float = TIMEOUT) -> list[Aig]:
    """The designs that the yosys commands ``reads`` load, each as gates under its port ``clk``."""
    scripts = [_LOWER.format(read=read, name=at) for at, read in enumerate(reads)]
    run_yosys("".join(scripts), folder, timeout=timeout)
    return [_load(folder / str(at)) for at in range(len(scripts))]


def _load(stem: Path) -> Aig:
    aig = _parse(stem.with_suffix(".aag").read_text(encoding="utf-8").splitlines())
    for module in json.loads(stem.with_suffix(".json").read_bytes())["modules"].values():
        for name, cell in module["cells"].items():
            pins = {
                pin: aig.inputs.pop(f"{name}.{pin}", []) or aig.outputs.pop(f"{name}.{pin}", [])
                for pin in cell["connections"]
            }
            if cell["type"] == "$check":
                _add_statement(aig, cell["parameters"], pins)
            else:
                _add_ram(aig, name, cell["parameters"], pins)
        aig.wires, ports = aig.outputs, module["ports"]
        aig.outputs = {port: bits for port, bits in aig.wires.items() if port in ports}
    return aig


def _vectors(bits: Iterable[tuple[str, int, int]]) -> dict[str, list[int]]:
    named: dict[str, dict[int, int]] = defaultdict(dict)
    for name, at, bit in bits:
        named[name][at] = bit
    return {name: [v.get(at, FALSE) for at in range(max(v) + 1)] for name, v in named.items()}


def _parse(lines: list[str]) -> Aig:
    aig, rest = Aig(), iter(lines[1:])
    last, *counts = map(int, lines[0].split()[1:6])
    inputs, latches, outputs, gates = (
        [tuple(map(int, next(rest).split())) for _ in range(count)] for count in counts
    )
    aig.nodes, aig.gates = last + 1, {gate: (a, b) for gate, a, b in gates}
    for bit, following, *initial in latches:
        aig.next[bit], aig.initial[bit] = following, None if initial == [bit] else sum(initial)
    symbols = [line.split() for line in rest]

    def ports(kind: str, bits: list[tuple[int, ...]]) -> dict[str, list[int]]:
        return _vectors(
            (match[1], int(match[2] or 0), bits[int(symbol[1:])][0])
            for symbol, *names in symbols
            if re.fullmatch(kind + r"\d+", symbol)
            for name in names
            if (match := re.fullmatch(r"(.*?)(?:\[(\d+)\])?", name))
        )

    aig.inputs, aig.outputs = ports("i", inputs), ports("o", outputs)
    return aig


def _add_statement(aig: Aig, parameters: dict[str, Any], pins: dict[str, list[int]]) -> None:
    flavor, message = parameters["FLAVOR"], parameters["FORMAT"].strip()
    (enable,), (condition,) = pins["EN"], pins["A"]
    holds = aig.mux(enable, condition, int(flavor != "cover"))
    aig.statements[flavor][message] = aig.both(holds, aig.statements[flavor].get(message, 1))


def _add_ram(aig: Aig, name: str, parameters: dict[str, Any], pins: dict[str, list[int]]) -> None:
    def number(parameter: str) -> int:
        return int(parameters[parameter] or "0", 2)

    def of_port(pin: str, port: int, size: int) -> Bits:
        return pins[pin][port * size :][:size]

    def require_clock(kind: str, port: int) -> None:
        rising = (number(f"{kind}_CLK_ENABLE") & number(f"{kind}_CLK_POLARITY")) >> port & 1
        if not rising or [pins[f"{kind}_CLK"][port]] != aig.inputs["clk"]:
            raise ToolFailed(f"the RAM {name} is off_the_clock")

    width, depth, bits = number("WIDTH"), number("SIZE"), number("ABITS")
    ram = Ram(name, width, depth, parameters["INIT"][::-1].ljust(width * depth, "x"))
    ram.controls = [bit for pin in ("RD_ADDR", "RD_EN", "WR_ADDR", "WR_EN") for bit in pins[pin]]
    aig.rams.append(ram)
    for port in range(number("WR_PORTS")):
        require_clock("WR", port)
        data, enables = of_port("WR_DATA", port, width), of_port("WR_EN", port, width)
        ram.writes.append((of_port("WR_ADDR", port, bits), data, enables))
    for port in range(number("RD_PORTS")):
        address, data = of_port("RD_ADDR", port, bits), of_port("RD_DATA", port, width)
        if not number("RD_CLK_ENABLE") >> port & 1:
            ram.reads.append((address, data))
            continue
        require_clock("RD", port)
        ram.reads.append((address, [aig.input() for _ in data]))
        transparent = number("RD_TRANSPARENCY_MASK") >> port * len(ram.writes)
        for place, (held, value) in enumerate(zip(data, ram.reads[-1][1], strict=True)):
            for writer, (written, new, enables) in enumerate(ram.writes):
                if transparent >> writer & 1:
                    passes = aig.both(enables[place], aig.equal(written, address))
                    value = aig.mux(passes, new[place], value)
            aig.next[held], aig.initial[held] = aig.mux(pins["RD_EN"][port], value, held), None


def write_aiger(aig: Aig, outputs: Bits, path: Path) -> list[int]:
    """Write what ``outputs`` depend on, in the binary format, and return its inputs in order."""
    cone = sorted(aig.cone(outputs))
    latches = [node for node in cone if node in aig.next]
    gates = [node for node in cone if node in aig.gates]
    inputs = [node for node in cone if node not in aig.next and node not in aig.gates]
    inputs = inputs or [aig.input()]  # ABC needs one.
    numbers = {node: 2 * at for at, node in enumerate([FALSE, *inputs, *latches, *gates])}

    def literal(bit: int) -> int:
        return numbers[bit & ~1] | bit & 1

    lines = [f"aig {len(numbers) - 1} {len(inputs)} {len(latches)} {len(outputs)} {len(gates)}"]
    lines += [f"{literal(aig.next[bit])}{' 1' if aig.initial[bit] else ''}" for bit in latches]
    data = bytearray("\n".join([*lines, *(str(literal(bit)) for bit in outputs), ""]), "ascii")
    for gate in gates:
        low, high = sorted(map(literal, aig.gates[gate]))
        for delta in (numbers[gate] - high, high - low):
            while delta > 127:
                data.append(delta & 127 | 128)
                delta >>= 7
            data.append(delta)
    path.write_bytes(data)
    return inputs


def output_literals(path: Path) -> list[int]:
    """The outputs of a binary AIGER file. Those that are one signal have one literal."""
    with path.open("rb") as file:
        _, _, latches, outputs = map(int, file.readline().split()[1:5])
        return [int(line) for line in [file.readline() for _ in range(latches + outputs)][latches:]]
