"""Amaranth's netlist as gates, from its outputs backward, so that unused bits cost nothing."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

from amaranth.hdl import _nir

from greenmachine.design.target import Target
from greenmachine.flow.estimate.luts import Gates

_COMPARISONS = {"u<", "u>", "u<=", "u>=", "s<", "s>", "s<=", "s>="}


class Lowering:
    def __init__(self, netlist: _nir.Netlist, target: Target) -> None:
        self._cells: Sequence[Any] = netlist.cells
        self._target, self._gates = target, Gates()
        self._bits: dict[int, int] = {}
        self._waiting: list[_nir.Net] = []  # Registers whose inputs are still to be followed.
        self._wanted: set[int] = set()  # Bits that go anywhere but into a LUT or a register.
        self._chains: dict[int, list[int]] = {}
        self._carries: set[int] = set()

    def logic_cells(self, a_chain: int) -> int:
        """Those of everything but the memories, with ``a_chain`` more for each carry chain."""
        ports = (_nir.Top, _nir.SyncWritePort, _nir.SyncReadPort, _nir.AsyncReadPort)
        for cell in (cell for cell in self._cells if isinstance(cell, ports)):
            self._wanted.update(map(self._bit, cell.input_nets()))
        registers = {}
        while self._waiting:
            net = self._waiting.pop()
            registers[self._bits[net]] = self._next(net, self._cells[net.cell].data[net.bit])
        return (
            self._gates.cells(registers, self._wanted)
            + len(self._carries)
            + a_chain * len(self._chains)
        )

    def _next(self, register: _nir.Net, net: _nir.Net) -> int:
        """A register's input, less the reset and the enable that its flip-flop has built in."""
        if net.is_const or not isinstance(cell := self._cells[net.cell], _nir.AssignmentList):
            return self._bit(net)
        choices = self._choices(cell, net.bit)
        if choices and choices[-1][1] < 2:
            self._wanted.add(choices.pop()[0])
        default = self._bit(cell.default[net.bit])
        if choices and default == self._bit(register):
            self._wanted.add(reduce(self._gates.either, (when for when, _ in choices)))
            default = choices.pop(0)[1]
        return self._chosen(default, choices)

    def _choices(self, cell: _nir.AssignmentList, bit: int) -> list[tuple[int, int]]:
        mine = (a for a in cell.assignments if 0 <= bit - a.start < len(a.value))
        return [(self._bit(a.cond), self._bit(a.value[bit - a.start])) for a in mine]

    def _chosen(self, value: int, choices: Iterable[tuple[int, int]]) -> int:
        for when, chosen in choices:
            value = self._gates.choose(when, chosen, value)
        return value

    def _bit(self, net: _nir.Net) -> int:
        if net.is_const:
            return net.const
        if net not in self._bits:
            self._bits[net] = self._lower(net, self._cells[net.cell])
        return self._bits[net]

    def _lower(self, net: _nir.Net, cell: Any) -> int:
        gates, at = self._gates, net.bit
        match cell:
            case _nir.Operator():
                return self._operator(net, cell.operator, cell.inputs)
            case _nir.AssignmentList():
                return self._chosen(self._bit(cell.default[at]), self._choices(cell, at))
            case _nir.Matches():
                matches = (self._matches(cell.value, pattern) for pattern in cell.patterns)
                return reduce(gates.either, matches, 0)
            case _nir.PriorityMatch():
                earlier = (self._bit(other) ^ 1 for other in cell.inputs[:at])
                mine = gates.both(self._bit(cell.en), self._bit(cell.inputs[at]))
                return reduce(gates.both, earlier, mine)
            case _nir.Part():
                return self._selected(cell.value[at :: cell.stride], cell.offset)
            case _nir.FlipFlop():
                self._waiting.append(net)
        return gates.source("net", net)

    def _matches(self, value: Sequence[_nir.Net], pattern: str) -> int:
        digits = zip(value, reversed(pattern), strict=True)
        return reduce(
            self._gates.both, (self._bit(n) ^ (d == "0") for n, d in digits if d != "-"), 1
        )

    def _selected(self, choices: Sequence[_nir.Net], index: Sequence[_nir.Net]) -> int:
        bits = list(map(self._bit, choices[: 1 << len(index)]))
        for select in map(self._bit, index):
            pairs = zip(bits[1::2] + bits[-1:], bits[::2], strict=False)
            bits = [self._gates.choose(select, high, low) for high, low in pairs]
        return bits[0] if bits else 0

    def _operator(self, net: _nir.Net, operator: str, inputs: Sequence[Any]) -> int:
        gates, at = self._gates, net.bit
        bitwise = {"&": gates.both, "|": gates.either, "^": gates.differ}
        if operator in bitwise:
            return bitwise[operator](*(self._bit(value[at]) for value in inputs))
        if operator in ("r&", "r|", "r^", "b"):
            combine = bitwise.get(operator[-1], gates.either)
            return reduce(combine, map(self._bit, inputs[0]), int(operator == "r&"))
        if operator in ("+", "-"):
            a, b = inputs if len(inputs) == 2 else (_nir.Value.zeros(len(inputs[0])), *inputs)
            return self._sum(net.cell, a, b, at, subtracts=operator == "-")
        if operator in _COMPARISONS:
            self._sum(net.cell, inputs[0], inputs[1], len(inputs[0]) - 1, subtracts=True)
            self._carries.update(self._chains[net.cell][2:])  # No sum shares their cells.
            return gates.source("net", net)
        if operator in ("==", "!="):
            unlike = (gates.differ(*map(self._bit, pair)) for pair in zip(*inputs, strict=True))
            return reduce(gates.either, unlike, 0) ^ (operator == "==")
        if operator == "~":
            return self._bit(inputs[0][at]) ^ 1
        if operator == "m":
            return gates.choose(*map(self._bit, (inputs[0][0], inputs[1][at], inputs[2][at])))
        if operator == "<<":
            return self._selected([*inputs[0][at::-1], _nir.Net.from_const(0)], inputs[1])
        if operator in ("u>>", "s>>"):
            return self._selected(inputs[0][at:], inputs[1])
        # A product is in a hard multiplier, or is by a small constant.
        self._wanted.update(self._bit(other) for value in inputs for other in value)
        return gates.gate("product", gates.source("net", net))

    def _sum(self, cell: int, a: Sequence[Any], b: Sequence[Any], at: int, subtracts: bool) -> int:
        """Bit ``at``. A carry chain costs nothing, but its operands must be whole signals."""
        gates, carries = self._gates, self._chains.setdefault(cell, [int(subtracts)])
        for place in range(len(carries) - 1, at):
            x, y = self._bit(a[place]), self._bit(b[place]) ^ subtracts
            low, middle, high = sorted((x, y, carries[-1]))
            if middle < 2:
                carries.append(low if low == middle else high)
                continue
            carries.append(gates.source("carry", low, middle, high))
            for operand in (x, y):
                inverts = operand & 1 and operand > 1 and not self._target.subtracts
                self._wanted.add(gates.gate("not", operand) if inverts else operand)
        x, y = self._bit(a[at]), self._bit(b[at]) ^ subtracts
        return gates.differ(gates.differ(x, y), carries[at])
