"""Printing a netlist as the body of a Verilog-2001 module, for people and linters to read.

yosys's own writer gives each operator a numbered wire, and leaves widths to Verilog's rules, which
linters object to. Here every operand has its exact width, and a value that is used once is written
in its place. There are no ``always @*`` blocks, so nothing waits for a first change to settle.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from greenmachine.flow.verilog.cells import ORDERINGS, REGISTERS, Bit, Cell, Netlist, constant_bits
from greenmachine.flow.verilog.identifiers import Names
from greenmachine.flow.verilog.memories import MemoryPrinter
from greenmachine.flow.verilog.syntax import literal, select, vector

_COLUMNS = 100
_LONGEST_INLINE = 60

# The operator, and the ending for the name of a wire that the designer did not name.
_BINARY = {
    "and": ("&", "and"),
    "or": ("|", "or"),
    "xor": ("^", "xor"),
    "xnor": ("~^", "xnor"),
    "add": ("+", "sum"),
    "sub": ("-", "difference"),
    "mul": ("*", "product"),
    "eq": ("==", "equal"),
    "ne": ("!=", "unequal"),
    "lt": ("<", "less"),
    "le": ("<=", "at_most"),
    "gt": (">", "greater"),
    "ge": (">=", "at_least"),
    "shl": ("<<", "shifted"),
    "shr": (">>", "shifted"),
    "shift": (">>", "shifted"),
    "sshr": (">>>", "shifted"),
}
_UNARY = {
    "constant": ("", "fixed"),
    "not": ("~", "not"),
    "neg": ("-", "negated"),
    "reduce_and": ("&", "all"),
    "reduce_or": ("|", "any"),
    "reduce_bool": ("|", "any"),
    "reduce_xor": ("^", "parity"),
    "reduce_xnor": ("~^", "even"),
    "logic_not": ("~|", "none"),
}


@dataclass(frozen=True)
class _Run:
    """Neighbouring bits of one cell or input port, or ``copies`` of a single bit."""

    source: Cell | str
    low: int
    width: int
    copies: int


def _has_state(cell: Cell) -> bool:
    return cell.kind in REGISTERS or cell.kind == "mem_v2"


def _after(
    roots: Iterable[Cell], needs: Callable[[Cell], Iterable[Cell]], seen: set[Cell]
) -> Iterator[Cell]:
    """The cells not yet ``seen``, each after those that it needs. Pipelines outrun recursion."""
    stack: list[tuple[Cell | None, Iterator[Cell]]] = [(None, iter(roots))]
    while stack:
        following = next((cell for cell in stack[-1][1] if cell not in seen), None)
        if following is not None:
            seen.add(following)
            stack.append((following, iter(needs(following))))
        elif done := stack.pop()[0]:
            yield done


def module_body(netlist: Netlist, module: str) -> list[str]:
    """The lines between the ports of ``module`` and its ``endmodule``."""
    wrapper = textwrap.TextWrapper(
        _COLUMNS, "    ", " " * 12, break_long_words=False, break_on_hyphens=False
    )
    lines = _Printer(netlist, module).lines()
    return [part for line in lines for part in wrapper.wrap(line) or [""]]


class _Printer:
    def __init__(self, netlist: Netlist, module: str) -> None:
        self._netlist = netlist
        self._names = Names([module, *netlist.inputs, *netlist.outputs])
        self._bits: dict[Cell | str, list[Bit]] = {cell: cell.output for cell in netlist.cells}
        self._bits.update(netlist.inputs.items())
        self._place = {
            bit: (s, at) for s, bits in self._bits.items() for at, bit in enumerate(bits)
        }
        self._name: dict[Cell | str, str] = {port: port for port in netlist.inputs}
        self._inline: dict[Cell | str, str] = {}
        self._read: set[Bit] = set()
        self._settled: set[Cell] = set()
        self._declarations: list[str] = []
        self._logic: list[str] = []
        self._uses: Counter[Cell | str] = Counter()
        for bits in [*netlist.outputs.values(), *(b for c in netlist.cells for b in c.inputs)]:
            for run in self._runs(bits):
                if isinstance(run, _Run):  # Verilog cannot select from an expression.
                    self._uses[run.source] += 1 if run.width == len(self._bits[run.source]) else 2

    def lines(self) -> list[str]:
        outputs = self._netlist.outputs
        order = list(_after(self._sources(outputs.values()), self._needs, set()))
        for cell in sorted(order, key=lambda cell: not _has_state(cell)):
            if cell.name or _has_state(cell):
                ending = "_data" if cell.kind == "mem_v2" else ""
                self._name[cell] = self._names.claim((cell.name or "state") + ending)
        for cell in filter(_has_state, order):
            self._settle(cell.inputs, self._name[cell])
            (self._register if cell.kind in REGISTERS else self._memory)(cell)
        for port, bits in outputs.items():
            self._settle([bits], port)
        self._logic += ["", *(f"assign {p} = {self._value(bits)};" for p, bits in outputs.items())]
        unread = [
            bit
            for source in self._name
            for bit in self._bits[source]
            if bit not in self._read and source != "clk"
        ]
        if unread:
            self._logic += [
                "",
                "// Padding, and the bits of a sum that are there only for their carry.",
                f"wire {self._names.claim('unused')} = &{self._value([*unread, '0'])};",
            ]
        return [*self._declarations, "", *self._logic]

    def _sources(self, inputs: Iterable[list[Bit]]) -> list[Cell]:
        found = (self._place[bit][0] for bits in inputs for bit in bits if bit in self._place)
        return [source for source in dict.fromkeys(found) if isinstance(source, Cell)]

    def _needs(self, cell: Cell) -> list[Cell]:
        return self._sources(reversed(cell.inputs))

    def _runs(self, bits: list[Bit]) -> Iterator[_Run | list[Bit]]:
        """``bits`` in as few pieces as may be. A list is a constant."""
        for varies, group in groupby(bits, self._place.__contains__):
            if not varies:
                yield [bit if bit == "1" else "0" for bit in group]
                continue
            run = None
            for bit, copies in groupby(group):
                (source, at), count = self._place[bit], len(list(copies))
                if run and (run.source, run.low + run.width, run.copies) == (source, at, 1):
                    run, count = _Run(source, run.low, run.width + 1, 1), count - 1
                if count:
                    yield from [run] if run else []
                    run = _Run(source, at, 1, count)
            yield from [run] if run else []

    def _value(self, bits: list[Bit], *, bracket: bool = False) -> str:
        self._read.update(bits)
        runs, parts = list(self._runs(bits)), []
        for run in reversed(runs):
            if isinstance(run, list):
                parts.append(literal(run))
                continue
            if run.source in self._inline:
                text = self._inline[run.source]
                binds = isinstance(run.source, Cell) and run.source.kind == "not"
                text = (
                    f"({text})" if bracket and len(runs) == run.copies == 1 and not binds else text
                )
            else:
                whole = len(self._bits[run.source])
                text = select(self._name[run.source], run.low, run.width, whole)
            parts.append(text if run.copies == 1 else f"{{{run.copies}{{{text}}}}}")
        return parts[0] if len(parts) == 1 else "{" + ", ".join(parts) + "}"

    def _term(self, bits: list[Bit]) -> str:
        return self._value(bits, bracket=True)

    def _index(self, bits: list[Bit]) -> str:
        """Icarus widens a sum inside brackets, so that it does not wrap round. Braces stop that."""
        text = self._value(bits)
        sources = self._sources([bits])
        return f"{{{text}}}" if any(self._inline.get(cell) == text for cell in sources) else text

    def _settle(self, inputs: list[list[Bit]], user: str) -> None:
        """Write the logic between the registers and ``inputs``, naming its wires after ``user``."""

        def logic(inputs: Iterable[list[Bit]]) -> list[Cell]:
            return [cell for cell in self._sources(inputs) if not _has_state(cell)]

        for cell in _after(logic(inputs), lambda cell: logic(cell.inputs), self._settled):
            text, ending = self._expression(cell, self._name.get(cell, user))
            if cell not in self._name:
                short = len(text) <= _LONGEST_INLINE or cell.output in inputs
                inverse = re.fullmatch(r"~\w+", text) and len(cell.output) == 1
                if inverse or (self._uses[cell] == 1 and short):
                    self._inline[cell] = text
                    continue
                self._name[cell] = self._names.claim(f"{user}_{ending}")
            self._logic.append(f"wire {vector(len(cell.output))}{self._name[cell]} = {text};")

    def _expression(self, cell: Cell, user: str) -> tuple[str, str]:
        ports = cell.operands | cell.controls
        a, b = (self._term(ports[name]) if name in ports else "" for name in "AB")
        if cell.kind in _UNARY:
            operator, ending = _UNARY[cell.kind]
            return operator + (f"({a})" if a.startswith("~") else a), ending
        if cell.kind in _BINARY:
            operator, ending = _BINARY[cell.kind]
            if cell.number("A_SIGNED") and cell.kind in ORDERINGS:
                a, b = f"$signed({a})", f"$signed({b})"
            if cell.number("A_SIGNED") and cell.kind == "sshr":
                return f"$unsigned($signed({a}) >>> {b})", ending
            return f"{a} {operator} {b}", ending
        if cell.kind == "bit":
            table = self._names.claim(f"{user}_table")
            self._logic.append(f"wire {vector(len(ports['A']))}{table} = {a};")
            return f"{table}[{self._index(ports['B'])}]", "entry"
        if cell.kind in ("logic_and", "logic_or"):
            return f"(|({a})) {'&&' if cell.kind == 'logic_and' else '||'} (|({b}))", cell.kind[6:]
        if cell.kind == "mux":
            return f"{self._term(ports['S'])} ? {b} : {a}", "choice"
        width = len(cell.output)
        cases = [
            (self._term([bit]), self._term(ports[f"B{at}"])) for at, bit in enumerate(ports["S"])
        ]
        cases.append((f"~|{self._term(ports['S'])}", a))
        return " | ".join(f"({{{width}{{{when}}}}} & {value})" for when, value in cases), "choice"

    def _condition(self, cell: Cell, port: str) -> str:
        bits = cell.controls[port]
        return self._value(bits) if cell.number(f"{port}_POLARITY") else f"!({self._value(bits)})"

    def _register(self, cell: Cell) -> None:
        name = self._name[cell]
        start: list[Bit] = ["1" if bit in self._netlist.initial else "0" for bit in cell.output]
        # Verilator's -Wall objects to an initial value in the declaration itself.
        initial = f" initial {name} = {literal(start)};" if self._netlist.target.fpga else ""
        self._declarations.append(f"reg {vector(len(start))}{name};{initial}")
        steps = [f"{name} <= {self._value(cell.operands['D'])};"]
        enable = f"if ({self._condition(cell, 'EN')}) " if "EN" in cell.controls else ""
        if "SRST" in cell.controls:
            value = literal(constant_bits(cell.parameters["SRST_VALUE"]))
            reset = f"if ({self._condition(cell, 'SRST')}) {name} <= {value};"
            steps = [reset, f"else {'' if cell.kind == 'sdffce' else enable}{steps[0]}"]
            if cell.kind == "sdffce":
                steps = [f"{enable}begin", *("    " + step for step in steps), "end"]
        else:
            steps = [enable + steps[0]]
        self._clocked(steps)

    def _clocked(self, steps: list[str], *, block: bool = False) -> None:
        always = "always @(posedge clk)"
        if len(steps) == 1 and len(always) + len(steps[0]) + 5 <= _COLUMNS:
            self._logic.append(f"{always} {steps[0]}")
        else:
            self._logic += [always + " begin" * block, *("    " + step for step in steps)]
            self._logic += ["end"] * block

    def _memory(self, cell: Cell) -> None:
        memory = MemoryPrinter(
            cell, self._name[cell], self._netlist.target, self._names, self._value, self._index
        )
        self._declarations += memory.declarations()
        assignments, steps = memory.logic()
        self._logic += assignments
        if steps:
            self._clocked(steps, block=True)
