"""Printing a RAM or a ROM in the form that a target's tools infer."""

from collections.abc import Callable, Iterator
from itertools import groupby

from greenmachine.design.target import Target
from greenmachine.flow.verilog.cells import Bit, Cell, constant_bits, extend
from greenmachine.flow.verilog.identifiers import Names
from greenmachine.flow.verilog.syntax import literal, select, vector

_LONGEST_LOOP = 4096  # Quartus unrolls at most 5,000 turns.

# yosys and Vivado read ram_style. Lattice's and Gowin's own tools read syn_ramstyle, with these
# words for its values; yosys, which lacks one of them, heeds ram_style first.
_SYN_RAMSTYLE = {
    "ice40": {"block": "block_ram", "registers": "registers"},
    "ecp5": {"block": "block_ram", "distributed": "distributed", "registers": "registers"},
    "gowin": {"block": "block_ram", "distributed": "distributed_ram", "registers": "registers"},
}


class MemoryPrinter:
    """One memory cell, whose read ports drive the signal ``data``.

    ``value`` prints bits as an expression, and ``index`` as one that can stand in brackets.
    """

    def __init__(
        self,
        cell: Cell,
        data: str,
        target: Target,
        names: Names,
        value: Callable[[list[Bit]], str],
        index: Callable[[list[Bit]], str],
    ) -> None:
        self._cell, self._data, self._target = cell, data, target
        self._names, self._value, self._index = names, value, index
        self._width, self._depth = cell.number("WIDTH"), cell.number("SIZE")
        self._contents = extend(constant_bits(cell.parameters["INIT"]), self._width * self._depth)
        self._clocked = bool(cell.number("RD_CLK_ENABLE"))
        self._writers = range(cell.number("WR_PORTS"))
        self._name = names.claim(cell.name or "ram")
        # Nothing loads an ASIC's ROM, so it is a constant for each bit of its words.
        self._columns: list[str] = []
        if not target.fpga and not self._writers:
            more = (names.claim(f"{self._name}_bit{at}") for at in range(1, self._width))
            self._columns = [self._name, *more]

    def declarations(self) -> list[str]:
        lines = [
            f"wire [{self._depth - 1}:0] {column} = {literal(self._contents[at :: self._width])};"
            for at, column in enumerate(self._columns)
        ] or [f"{self._attributes()}reg {vector(self._width)}{self._name} [0:{self._depth - 1}];"]
        if self._target.fpga:
            lines += self._initial_block()
        # A block RAM's output register has no initial value; giving it one would cost cells.
        kind = "reg" if self._clocked else "wire"
        return [*lines, f"{kind} {vector(len(self._cell.output))}{self._data};"]

    def logic(self) -> tuple[list[str], list[str]]:
        """The continuous assignments, and the statements for the clock's edge."""
        assignments, steps = [], []
        for port in self._writers:
            word = self._word(self._address("WR_ADDR", port))
            for written, low, size, value in self._writes(port):
                steps.append(f"{written}{select(word, low, size, self._width)} <= {value};")
        for port in range(self._cell.number("RD_PORTS")):
            at, data = self._address("RD_ADDR", port), self._read_data(port, 0, self._width)
            if self._clocked:
                enable = self._when(self._cell.controls["RD_EN"][port])
                steps.append(f"{enable}{data} <= {self._word(at)};")
                steps += [enable + step for step in self._bypasses(port, at)]
            else:
                assignments.append(f"assign {data} = {self._word(at)};")
        return assignments, steps

    def _attributes(self) -> str:
        attributes = self._cell.attributes if self._target.fpga else {}
        hints = ["no_rw_check"] * ("no_rw_check" in attributes)
        if style := attributes.get("ram_style"):
            hints.append(f'ram_style = "{style}"')
            if theirs := _SYN_RAMSTYLE.get(self._target.name, {}).get(style):
                hints.append(f'syn_ramstyle = "{theirs}"')
        return f"(* {', '.join(hints)} *) " if hints else ""

    def _initial_block(self) -> list[str]:
        name, width, depth = self._name, self._width, self._depth
        index = self._names.claim(f"{name}_index")
        words = [self._contents[at * width : (at + 1) * width] for at in range(depth)]
        steps = [
            f"for ({index} = {start}; {index} < {min(start + _LONGEST_LOOP, depth)}; "
            f"{index} = {index} + 1) {name}[{index}] = {width}'h0;"
            for start in range(0, depth, _LONGEST_LOOP)
        ]
        steps += [
            f"{name}[{at}] = {literal(word)};" for at, word in enumerate(words) if "1" in word
        ]
        return [f"integer {index};", "initial begin", *("    " + step for step in steps), "end"]

    def _word(self, address: str) -> str:
        if len(self._columns) > 1:
            return "{" + ", ".join(f"{c}[{address}]" for c in reversed(self._columns)) + "}"
        return f"{self._name}[{address}]"

    def _of_port(self, signal: str, port: int, size: int) -> list[Bit]:
        return self._cell.controls[signal][port * size :][:size]

    def _address(self, signal: str, port: int) -> str:
        bits = self._of_port(signal, port, self._cell.number("ABITS"))
        return self._index(extend(bits, max((self._depth - 1).bit_length(), 1)))

    def _read_data(self, port: int, low: int, size: int) -> str:
        return select(self._data, port * self._width + low, size, len(self._cell.output))

    def _when(self, enable: Bit) -> str:
        return "" if enable == "1" else f"if ({self._value([enable])}) "

    def _writes(self, port: int) -> Iterator[tuple[str, int, int, str]]:
        """Each group of bits with its own enable: its condition, place, width and data."""
        low = 0
        for enable, group in groupby(self._of_port("WR_EN", port, self._width)):
            size = len(list(group))
            if enable != "0":
                bits = self._of_port("WR_DATA", port, self._width)[low : low + size]
                yield self._when(enable), low, size, self._value(bits)
            low += size

    def _bypasses(self, port: int, address: str) -> Iterator[str]:
        """What a transparent read port takes from the writes of the same clock."""
        transparent = self._cell.number("RD_TRANSPARENCY_MASK") >> port * len(self._writers)
        for writer in (writer for writer in self._writers if transparent >> writer & 1):
            same = f"if (({address}) == ({self._address('WR_ADDR', writer)})) "
            for written, low, size, value in self._writes(writer):
                yield f"{written}{same}{self._read_data(port, low, size)} <= {value};"
