"""A core as one flat list of cells, simplified by yosys, with every width made explicit."""

import json
import operator
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from amaranth.lib import wiring

from greenmachine.codes import CheckFailed
from greenmachine.design.target import ICE40, Target
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.flow.tools.cache import scratch_folder
from greenmachine.flow.tools.programs import run_yosys

Bit = int | str
"""A net's number, or the constant ``"0"`` or ``"1"``. Lists of bits begin with the lowest."""

REGISTERS = ("dff", "dffe", "sdff", "sdffe", "sdffce")
BITWISE = ("not", "and", "or", "xor", "xnor", "mux", "pmux", *REGISTERS)
ARITHMETIC = ("add", "sub", "mul", "neg")
ORDERINGS = ("lt", "le", "gt", "ge")
COMPARISONS = ("eq", "ne", *ORDERINGS)
SHIFTS = ("shl", "shr", "sshr", "shift")

# Adders, multiplexers and memories stay whole, and `opt` finds the clock enables, so that the
# user's synthesis has the same choices as ours. -keepdc keeps it from choosing for them.
_SCRIPT = """
read_rtlil top.il; hierarchy -top top; proc -norom; flatten -noscopeinfo; memory_collect
{forget}
opt -keepdc; wreduce -keepdc; opt -keepdc
write_json top.json
"""
# Where registers start in any state, none may be folded or merged for its initial value.
_FORGET = "setattr -unset init"


@dataclass(eq=False)
class Cell:
    """One of yosys's word-level cells; ``kind`` is its type without the ``$``.

    ``operands`` are as wide as each other, and as ``output`` unless that is a truth value.
    ``controls`` are the other inputs. ``name`` is the designer's for the output, if there is one.
    """

    kind: str
    output: list[Bit]
    operands: dict[str, list[Bit]]
    controls: dict[str, list[Bit]]
    parameters: dict[str, Any]
    attributes: dict[str, str] = field(default_factory=dict)
    name: str | None = None

    @property
    def inputs(self) -> list[list[Bit]]:
        return [*self.operands.values(), *self.controls.values()]

    def number(self, parameter: str) -> int:
        return int(self.parameters.get(parameter, "0"), 2)


@dataclass
class Netlist:
    """``initial`` holds the registers' bits that start at 1, if ``target`` starts them at all."""

    inputs: dict[str, list[Bit]]
    outputs: dict[str, list[Bit]]
    cells: list[Cell]
    initial: set[Bit]
    target: Target = ICE40

    def invert_input(self, port: str, name: str) -> None:
        """Take the one-bit input ``port`` from an input ``name`` of the opposite polarity."""
        nets = [*self.inputs.values(), *(cell.output for cell in self.cells)]
        inverse: list[Bit] = [max(bit for bits in nets for bit in bits if isinstance(bit, int)) + 1]
        self.cells.append(Cell("not", self.inputs.pop(port), {"A": inverse}, {}, {}))
        self.inputs[name] = inverse


def constant_bits(digits: str) -> list[Bit]:
    """The bits of one of yosys's constants. What it leaves open becomes 0."""
    return ["1" if digit == "1" else "0" for digit in reversed(digits)]


def extend(bits: list[Bit], width: int, *, signed: bool = False) -> list[Bit]:
    return (bits + [bits[-1] if signed and bits else "0"] * width)[:width]


def flatten(core: wiring.Component, target: Target = ICE40) -> Netlist:
    """``core`` with the ports ``clk`` and ``rst``, less all that no output depends on."""
    with scratch_folder() as folder:
        (folder / "top.il").write_text(stream_rtlil(core), encoding="utf-8")
        run_yosys(_SCRIPT.format(forget="" if target.fpga else _FORGET), folder)
        module = json.loads((folder / "top.json").read_text(encoding="utf-8"))["modules"]["top"]
    ports: dict[str, dict[str, list[Bit]]] = {"input": {}, "output": {}}
    for name, port in module["ports"].items():
        ports[port["direction"]][name] = _defined(port["bits"])
    initial = {
        bit
        for net in module["netnames"].values()
        for bit, digit in zip(net["bits"], net["attributes"].get("init", "")[::-1], strict=False)
        if digit == "1"
    }
    spare_bits = count(-1, -1)
    cells = [_cell(cell, spare_bits) for cell in module["cells"].values()]
    netlist = Netlist(ports["input"], ports["output"], cells, initial, target)
    _name(cells, module)
    _prune(netlist)
    return netlist


def _defined(bits: list[Bit]) -> list[Bit]:
    return ["0" if bit in ("x", "z") else bit for bit in bits]


def _cell(raw: dict[str, Any], spare_bits: Iterator[int]) -> Cell:
    ports = {name: _defined(bits) for name, bits in raw["connections"].items()}
    kind = raw["type"].removeprefix("$")
    output = ports.pop(next(name for name in ("Y", "Q", "RD_DATA") if name in ports))
    cell = Cell(kind, output, {}, ports, raw["parameters"], raw["attributes"])
    if kind == "pmux":
        choices, width = ports.pop("B"), len(output)
        ports |= {f"B{at}": choices[at * width :][:width] for at in range(len(ports["S"]))}
    operands = [name for name in ports if re.fullmatch(r"A|B\d*|D", name)]
    if kind in BITWISE + ARITHMETIC:
        width = len(output)
    elif kind in COMPARISONS:
        width = max(len(ports["A"]), len(ports["B"]), 1)
    elif kind in SHIFTS and not cell.number("B_SIGNED"):
        operands, width = ["A"], max(len(ports["A"]), len(output))
        if kind in ("shr", "shift") and len(output) == 1 and len(ports["B"]) <= 16:
            cell.kind, width = "bit", 1 << len(ports["B"])
            ports["A"] = extend(ports["A"], width)
        else:
            output += [next(spare_bits) for _ in range(width - len(output))]
    elif kind == "mem_v2" and len(set(cell.parameters["RD_CLK_ENABLE"])) > 1:
        raise CheckFailed("a memory that is read both with and without a clock cannot be exported")
    elif kind == "mem_v2" or kind.startswith(("reduce_", "logic_")):
        return cell
    else:
        raise CheckFailed(f"the design has a ${kind} cell, which cannot be exported")
    for name in operands:
        cell.operands[name] = extend(ports.pop(name), width, signed=bool(cell.number("A_SIGNED")))
    if kind in ORDERINGS and not cell.number("A_SIGNED"):
        a, b = (_extremes(cell.operands[name]) for name in "AB")
        verdicts = {getattr(operator, kind)(x, y) for x in a for y in b}
        if len(verdicts) == 1:  # Linters object to a comparison that has only one outcome.
            return Cell("constant", output, {}, {"A": [str(int(verdicts.pop()))]}, {})
    return cell


def _extremes(bits: list[Bit]) -> tuple[int, int]:
    """The least and the most that ``bits`` can stand for."""
    least = sum((bit == "1") << at for at, bit in enumerate(bits))
    return least, sum((bit != "0") << at for at, bit in enumerate(bits))


def _name(cells: list[Cell], module: dict[str, Any]) -> None:
    """Name each cell after a signal that it drives; a register, if need be, after a wider one."""
    signals = defaultdict(list)
    for path, net in module["netnames"].items():
        name = net["attributes"].get("hdlname", path).split()[-1]
        if name.partition("$")[0] not in ("", "port", *module["ports"]):
            for bit in set(net["bits"]) - {"0", "1"}:
                signals[bit].append((name, net["bits"]))
    for cell in cells:
        if cell.kind == "mem_v2":
            name = cell.attributes.get("hdlname", "$").split()[-1]
            cell.name = "rom" if "$" in name else name
            continue
        fitting = [
            # Amaranth's own names, for a stream's members and a layout's fields, say the least.
            (bits != cell.output, "__" in name, not name.isidentifier(), len(bits), len(name), name)
            for name, bits in signals[cell.output[0]]
            if bits == cell.output or (cell.kind in REGISTERS and set(cell.output) <= set(bits))
        ]
        if fitting:
            cell.name = "_".join(re.findall("[A-Za-z0-9]+", re.sub(r"\$\d+", "", min(fitting)[-1])))


def _prune(netlist: Netlist) -> None:
    """Drop each bit that no output depends on; yosys drops only whole cells and top bits."""
    drivers = {bit: (cell, at) for cell in netlist.cells for at, bit in enumerate(cell.output)}
    live: set[Bit] = set()
    reached: set[Cell] = set()
    waiting = [bit for bits in netlist.outputs.values() for bit in bits]
    while waiting:
        bit = waiting.pop()
        if bit in live or bit not in drivers:
            continue
        live.add(bit)
        cell, at = drivers[bit]
        if cell.kind in BITWISE:
            waiting += [bits[at] for bits in cell.operands.values()]
        if cell not in reached:
            reached.add(cell)
            whole = cell.controls.values() if cell.kind in BITWISE else cell.inputs
            waiting += [bit for bits in whole for bit in bits]
    netlist.cells = [cell for cell in netlist.cells if cell in reached]
    for cell in netlist.cells:
        if cell.kind in BITWISE:
            kept = [at for at, bit in enumerate(cell.output) if bit in live]
            cell.output = [cell.output[at] for at in kept]
            cell.operands = {key: [bits[at] for at in kept] for key, bits in cell.operands.items()}
            if reset := cell.parameters.get("SRST_VALUE"):
                cell.parameters["SRST_VALUE"] = "".join(reset[~at] for at in reversed(kept))
