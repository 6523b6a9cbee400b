"""nextpnr's routed netlist as Verilog, for the families whose bitstream gives no whole netlist."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from greenmachine.codes import CheckFailed

ZERO, ONE = "1'b0", "1'b1"


@dataclass(frozen=True)
class Cell:
    """A placed cell, as nextpnr writes it."""

    type: str
    parameters: Mapping[str, str]
    attributes: Mapping[str, str]
    connections: Mapping[str, Sequence[int]]

    def net(self, port: str, default: str = ONE) -> str:
        """The net on a port. In both families, an input with none is pulled high."""
        return f"n{self.connections[port][0]}" if self.connections.get(port) else default

    def nets(self, *ports: str) -> list[str]:
        return [self.net(port) for port in ports]

    def bus(self, port: str) -> list[str]:
        return [f"n{net}" for net in self.connections[port]]

    def text(self, name: str, default: str = "") -> str:
        return self.parameters.get(name, default).strip()

    def number(self, name: str, default: int = 0) -> int:
        return int(self.text(name), 2) if name in self.parameters else default


@dataclass(frozen=True)
class RamPort:
    """A port of ``ram_model``. A bus lists its nets, lowest first; an unused output is ``""``."""

    width: int
    shows: str
    clk: str
    enable: str
    write: str
    reset: str
    address: Sequence[str]
    data_in: Sequence[str]
    data_out: Sequence[str]


class Netlist:
    """The body of a module, to which a family adds what each of its cells does."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        # One block for all flip-flops with the same controls simulates several times faster.
        self._flip_flops: dict[tuple[str, str, str], list[tuple[str, str, int]]] = defaultdict(list)

    def assign(self, net: str, value: str) -> None:
        if net:
            self._lines.append(f"assign {net} = {value};")

    def lut(self, table: int, inputs: Sequence[str]) -> str:
        """The bit of ``table`` that the inputs, lowest first, select."""
        size = 1 << len(inputs)
        name = self._declare("wire", size, f"{size}'d{table % (1 << size)}")
        return f"{name}[{_bus(inputs)}]"

    def carry_lut(self, table: int, inputs: Sequence[str], carry: str) -> tuple[str, str]:
        """A LUT on a carry chain, and its carry out. The table's first four bits generate that."""
        propagate, generate = self.lut(table, inputs), self.lut(table, inputs[:2])
        return propagate, f"{propagate} ? {carry} : {generate}"

    def lut_ram(
        self, init: int, clk: str, write: str, at: Sequence[str], bit: str, read_at: Sequence[str]
    ) -> str:
        """A LUT whose bit ``at`` can be written."""
        name = self._declare("reg", 16, f"16'd{init}")
        self._lines.append(f"always @(posedge {clk}) if ({write}) {name}[{_bus(at)}] <= {bit};")
        return f"{name}[{_bus(read_at)}]"

    def flip_flop(self, q: str, d: str, clk: str, enable: str, reset: str, value: int) -> None:
        """It starts as ``value``, which is also what its synchronous reset loads."""
        name = self._declare("reg", 1, f"1'b{value}")
        self._flip_flops[clk, enable, reset].append((name, d, value))
        self.assign(q, name)

    def registered(self, q: str, clk: str, enable: str, reset: str) -> str:
        """A new net, which reaches ``q`` through a flip-flop."""
        d = self._declare("wire", 1)
        self.flip_flop(q, d, clk, enable, reset, 0)
        return d

    def block_ram(self, init: int, a: RamPort, b: RamPort) -> None:
        # In pieces: Icarus reads no longer token.
        pieces = (f"1152'h{init >> at & (1 << 1152) - 1:x}" for at in range(0, 18432, 1152))
        parameters = {"INIT": _bus(list(pieces))}
        ports: dict[str, str] = {}
        for side, port in (("a", a), ("b", b)):
            parameters[f"WIDTH_{side.upper()}"] = str(port.width)
            parameters[f"SHOWS_{side.upper()}"] = f'"{port.shows}"'
            out = self._declare("wire", 36)
            for bit, net in enumerate(port.data_out):
                self.assign(net, f"{out}[{bit}]")
            data_in = [*port.data_in, *[ZERO] * 36][:36]
            nets = {name: getattr(port, name) for name in ("clk", "enable", "write", "reset")}
            nets |= {"address": _bus(port.address), "in": _bus(data_in), "out": out}
            ports |= {f"{name}_{side}": net for name, net in nets.items()}
        self._instantiate("ram_model", parameters, ports)

    def pll(self, multiply: int, divide: int, **ports: str) -> None:
        self._instantiate("pll_model", {"MULTIPLY": multiply, "DIVIDE": divide}, ports)

    def lines(self) -> list[str]:
        blocks = []
        for (clk, enable, reset), group in self._flip_flops.items():
            resets = " ".join(f"{name} <= {value};" for name, _, value in group)
            loads = " ".join(f"{name} <= {d};" for name, d, _ in group)
            blocks.append(f"always @(posedge {clk}) if ({reset}) begin {resets} end")
            blocks.append(f"    else if ({enable}) begin {loads} end")
        return self._lines + blocks

    def _declare(self, kind: str, width: int, value: str = "") -> str:
        name = f"s{len(self._lines)}"
        self._lines.append(f"{kind} [{width - 1}:0] {name}{value and ' = ' + value};")
        return name

    def _instantiate(self, model: str, parameters: Mapping, ports: Mapping[str, str]) -> None:
        given, wired = (
            ", ".join(f".{name}({value})" for name, value in pairs.items())
            for pairs in (parameters, ports)
        )
        self._lines.append(f"{model} #({given}) s{len(self._lines)} ({wired});")


CellModels = Mapping[str, Callable[[Netlist, Cell], None]]
"""For each type of a family's cells, what adds one to a netlist."""


def to_verilog(routed: Path, models: CellModels) -> str:
    """The module ``chip``, with the ports of the design in the file ``routed``."""
    top: Any = json.loads(routed.read_text(encoding="utf-8"))["modules"]["top"]
    netlist, nets = Netlist(), set[int]()
    for cell in top["cells"].values():
        if cell["type"] not in models:
            raise CheckFailed(f"--verify has no model of the cell {cell['type']}")
        fields = (cell[key] for key in ("type", "parameters", "attributes", "connections"))
        models[cell["type"]](netlist, Cell(*fields))
        nets.update(*cell["connections"].values())
    ports = []
    for name, port in top["ports"].items():
        [net] = port["bits"]
        nets.add(net)
        ports.append(f"{port['direction']} {name}")
        ends = name, f"n{net}"
        netlist.assign(*(ends if port["direction"] == "output" else ends[::-1]))
    wires = [f"wire n{net};" for net in sorted(nets)]
    head = ["`timescale 1ns / 1ps", f"module chip ({', '.join(ports)});"]
    return "\n".join([*head, *wires, *netlist.lines(), "endmodule", ""])


def _bus(nets: Sequence[str]) -> str:
    return "{" + ", ".join(reversed(nets)) + "}"
