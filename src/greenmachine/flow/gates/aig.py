"""And-inverter graphs (AIGs): circuits of gates, registers and whole RAMs, and copies of them.

A *literal* is twice a node's number, plus 1 if it is inverted. Lists of bits begin with the lowest.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import zip_longest

FALSE, TRUE = 0, 1

Bits = Sequence[int]


@dataclass(eq=False)
class Ram:
    """``depth`` words of ``width`` bits, read with no clock. A port's output register is outside.

    Attributes
    ----------
    initial
        Each bit's first value, word by word: ``0``, ``1``, or ``x`` if it has none.
    reads, writes
        ``(address, data)`` and ``(address, data, enables)``. A later write wins.
    controls
        Every address and enable, those of the output registers too.
    """

    name: str
    width: int
    depth: int
    initial: str
    reads: list[tuple[Bits, Bits]] = field(default_factory=list)
    writes: list[tuple[Bits, Bits, Bits]] = field(default_factory=list)
    controls: list[int] = field(default_factory=list)


class Aig:
    """A circuit with one clock. A node that is no gate, register or RAM's output is an input.

    Attributes
    ----------
    gates
        Each AND gate's operands, which come before it.
    next, initial
        Each register's next value, and its first: 0, 1, or ``None`` if it has none.
    inputs, outputs, wires
        Bits by name. The wires are only for waveforms.
    statements
        For ``assert``, ``assume`` and ``cover``: by its message, when each holds.
    """

    def __init__(self) -> None:
        self.nodes = 1
        self.gates: dict[int, tuple[int, int]] = {}
        self.next: dict[int, int] = {}
        self.initial: dict[int, int | None] = {}
        self.rams: list[Ram] = []
        self.inputs: dict[str, list[int]] = {}
        self.outputs: dict[str, list[int]] = {}
        self.wires: dict[str, list[int]] = {}
        self.statements: dict[str, dict[str, int]] = {"assert": {}, "assume": {}, "cover": {}}
        self.copies: dict[str, Copy] = {}
        self._known: dict[tuple[int, int], int] = {}
        self._clocks: list[int] = []

    def input(self) -> int:
        self.nodes += 1
        return 2 * self.nodes - 2

    def register(self, initial: int = FALSE, following: int = FALSE) -> int:
        self.initial[bit := self.input()] = initial
        self.next[bit] = following
        return bit

    def in_clock(self, clock: int) -> int:
        """High in that one clock, counted from 0."""
        while len(self._clocks) <= clock:
            before = self._clocks[-1:]
            self._clocks.append(self.register(FALSE, *before) if before else self.register(TRUE))
        return self._clocks[clock]

    def both(self, a: int, b: int) -> int:
        a, b = max(a, b), min(a, b)
        if b == FALSE or a == b ^ 1:
            return FALSE
        if b in (TRUE, a):
            return a
        if (a, b) not in self._known:
            self._known[a, b] = gate = self.input()
            self.gates[gate] = a, b
        return self._known[a, b]

    def all(self, bits: Iterable[int]) -> int:
        return reduce(self.both, bits, TRUE)

    def any(self, bits: Iterable[int]) -> int:
        return self.all(bit ^ 1 for bit in bits) ^ 1

    def mux(self, select: int, one: int, zero: int) -> int:
        if one == zero:
            return one
        return self.both(self.both(select, one) ^ 1, self.both(select ^ 1, zero) ^ 1) ^ 1

    def xor(self, a: int, b: int) -> int:
        return self.mux(a, b ^ 1, b)

    def equal(self, a: Bits, b: Bits) -> int:
        return self.all(self.xor(x, y) ^ 1 for x, y in zip_longest(a, b, fillvalue=FALSE))

    def ram_outputs(self) -> dict[int, tuple[Ram, int, int]]:
        """For each bit that is read from a RAM: that RAM, the port, and its place in the word."""
        return {
            bit: (ram, port, place)
            for ram in self.rams
            for port, (_, data) in enumerate(ram.reads)
            for place, bit in enumerate(data)
        }

    def cone(self, bits: Iterable[int], *, until: Iterable[int] = ()) -> set[int]:
        """The nodes that can influence ``bits`` in any number of clocks, not past ``until``.

        A bit read from a RAM depends on the addresses, and on what is written to its own place.
        """
        read, ends = self.ram_outputs(), {bit & ~1 for bit in until}
        found, waiting = {FALSE}, list(bits)
        while waiting:
            if (node := waiting.pop() & ~1) in found:
                continue
            found.add(node)
            if node in ends:
                continue
            if node in self.gates:
                waiting += self.gates[node]
            elif node in self.next:
                waiting.append(self.next[node])
            elif node in read:
                ram, port, place = read[node]
                waiting += ram.reads[port][0]
                for address, data, enables in ram.writes:
                    waiting += [*address, data[place], enables[place]]
        return found - {FALSE}

    def signals(self) -> dict[str, list[int]]:
        """All that has a name here, or in a named copy."""
        named = self.wires | self.inputs | self.outputs
        for scope, copy in self.copies.items():
            named |= {f"{scope}.{name}": copy(bits) for name, bits in copy.source.signals().items()}
        return named

    def simulate(self, inputs: Iterable[Mapping[int, int]]) -> Iterator[bytearray]:
        """For each clock, the value of every literal. An input that is not given is 0."""
        gates = [(gate, a, b) for gate, (a, b) in self.gates.items()]
        state = {bit: value or 0 for bit, value in self.initial.items()}
        for given in inputs:
            values = bytearray([0, 1]) * self.nodes
            for bit, value in (*state.items(), *given.items()):
                values[bit], values[bit + 1] = value, value ^ 1
            for gate, a, b in gates:
                if values[a] and values[b]:
                    values[gate], values[gate + 1] = 1, 0
            yield values
            state = {bit: values[following] for bit, following in self.next.items()}


class Copy:
    """``source`` inside ``target``. Call it with bits of the one to get those of the other.

    Only what those bits depend on is copied. Inputs become new inputs, and RAMs become registers.

    Parameters
    ----------
    given
        Bits of the target that stand in for bits of the source.
    start
        The first value of a register, as a bit of the target, from the register and its own
        initial value. For a RAM's bit, the register is ``None``. By default what has none is 0.
    read
        Stands in for the RAMs, and gives the bit at a port and a place.
    name
        Its scope in a waveform, if it is to show there.
    """

    def __init__(
        self,
        target: Aig,
        source: Aig,
        given: Mapping[int, int] | None = None,
        *,
        start: Callable[[int | None, int | None], int] = lambda _, initial: initial or FALSE,
        read: Callable[[Ram, int, int], int] | None = None,
        name: str = "",
    ) -> None:
        self.target, self.source, self._start, self._read = target, source, start, read
        self._nodes = {bit & ~1: new ^ bit & 1 for bit, new in (given or {}).items()} | {0: FALSE}
        self._from_ram = source.ram_outputs()
        self._columns: dict[tuple[Ram, int], list[int]] = {}
        self._unfinished: list[Callable[[], None]] = []
        self._busy = False
        if name:
            target.copies[name] = self

    def __call__(self, bits: Iterable[int]) -> list[int]:
        outermost, self._busy = not self._busy, True
        copied = [self._copy(bit) for bit in bits]
        while outermost and self._unfinished:
            self._unfinished.pop()()
        self._busy = not outermost
        return copied

    def bit(self, bit: int) -> int:
        return self([bit])[0]

    def _copy(self, bit: int) -> int:
        nodes, gates, stack = self._nodes, self.source.gates, [bit & ~1]
        while stack:
            if (node := stack[-1]) in nodes:
                stack.pop()
            elif node not in gates:
                nodes[node] = self._leaf(node)
            else:
                a, b = gates[node]
                if a & ~1 in nodes and b & ~1 in nodes:
                    nodes[node] = self.target.both(nodes[a & ~1] ^ a & 1, nodes[b & ~1] ^ b & 1)
                else:
                    stack += [a & ~1, b & ~1]
        return nodes[bit & ~1] ^ bit & 1

    def _leaf(self, node: int) -> int:
        if node in self._from_ram:
            return (self._read or self._read_registers)(*self._from_ram[node])
        if node not in self.source.next:
            return self.target.input()
        first = self._start(node, self.source.initial[node])
        return self._register(first, lambda _: self._copy(self.source.next[node]))

    def _register(self, first: int, following: Callable[[int], int]) -> int:
        target = self.target
        value = held = target.register(TRUE if first == TRUE else FALSE)
        if first > TRUE:
            value = target.mux(target.in_clock(0), first, held)
        self._unfinished.append(lambda: target.next.update({held: following(value)}))
        return value

    def _read_registers(self, ram: Ram, port: int, place: int) -> int:
        if (ram, place) not in self._columns:
            self._columns[ram, place] = [self._cell(ram, word, place) for word in range(ram.depth)]
        choices = self._columns[ram, place]
        for select in self(ram.reads[port][0]):
            pairs = zip_longest(choices[::2], choices[1::2], fillvalue=FALSE)
            choices = [self.target.mux(select, odd, even) for even, odd in pairs]
        return choices[0]

    def _cell(self, ram: Ram, word: int, place: int) -> int:
        digit = ram.initial[word * ram.width + place]
        address = [word >> at & 1 for at in range(word.bit_length())]
        first = self._start(None, None if digit == "x" else int(digit))
        return self._register(first, lambda held: self.after_writes(ram, address, place, held))

    def after_writes(self, ram: Ram, address: Bits, place: int, held: int) -> int:
        """The next value of the bit at the target's ``address``, if it is ``held`` now."""
        target = self.target
        for written, data, enables in ram.writes:
            here = target.both(target.equal(self(written), address), self.bit(enables[place]))
            held = target.mux(here, self.bit(data[place]), held)
        return held
