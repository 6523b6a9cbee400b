# amaranth: UnusedElaboratable=no
"""Small pieces of logic that every core is built from, each added to the module it is given."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import xor

from amaranth import Cat, Const, EnableInserter, Module, Signal, Value
from amaranth.lib.memory import Memory

from greenmachine.codes import gf2
from greenmachine.design import memories
from greenmachine.design.layout import log2

_WIDEST_LUT_COUNTER = 3  # Up to here a bit fits one LUT; a carry chain takes a cell to start.


def stallable(m: Module, enable: Value, name: str) -> Module:
    """A new part of ``m`` whose registers all stand still while ``enable`` is low.

    A flip-flop has an enable of its own, so this costs no cells; a handshake between every two
    stages would.
    """
    part = Module()
    m.submodules[name] = EnableInserter(enable)(part)
    return part


def register(m: Module, value: Value, name: str, *, inverted: bool = False) -> Value:
    """``value``, a clock later. It is data: reset leaves it alone.

    The carry chain cannot invert, so subtracting costs a cell a bit. With ``inverted`` the
    register holds the inverse, which the logic before it makes for free.
    """
    if len(value) == 0 or isinstance(value, Const):
        return value
    stored = Signal(value.shape(), name=name, reset_less=True)
    m.d.sync += stored.eq(~value if inverted else value)
    return ~stored if inverted else stored


def delay(m: Module, value: Value, clocks: int, name: str, *, reset: bool = False) -> Value:
    """``value``, some clocks later. With ``reset`` it is control, and reset clears it."""
    for clock in range(clocks if len(value) else 0):
        later = Signal(value.shape(), name=f"{name}_{clock + 1}", reset_less=not reset)
        m.d.sync += later.eq(value)
        value = later
    return value


def wire(m: Module, value: Value, name: str) -> Value:
    """``value`` under a name, so that its users share it and a waveform shows it."""
    if len(value) == 0:
        return value
    named = Signal(value.shape(), name=name)
    m.d.comb += named.eq(value)
    return named


def blend(select: Value, one: Value, zero: Value) -> Value:
    """A multiplexer that synthesis does not turn into a clock enable.

    A register's own LUT is free and close by. An enable is shared by a whole tile, and a widely
    used one is sent round by a slow global buffer.
    """
    mask = select.replicate(len(zero))
    return one[: len(zero)].as_unsigned() & mask | zero.as_unsigned() & ~mask


def word_begun(m: Module, taken: Value, at_end: Value) -> Value:
    """Whether some beats of a word were ``taken``, but not yet the one ``at_end``."""
    in_word = Signal(name="in_word")
    m.d.sync += in_word.eq(blend(taken, ~at_end, in_word))
    return in_word


def incremented(count: Value, enable: Value) -> Value:
    """``count + enable``, wrapping round, with ``enable`` only one LUT from the result."""
    if len(count) > _WIDEST_LUT_COUNTER:
        return blend(enable, count + 1, count)
    return Cat(count[j] ^ Cat(enable, count[:j]).all() for j in range(len(count)))


def combine(vectors: Sequence[int], selection: Value) -> Value:
    """The GF(2) sum of the constant ``vectors`` whose bit is set in ``selection``."""
    width = max(vectors, default=0).bit_length()
    return Cat(_parity(selection, column) for column in gf2.transpose(vectors, width) if width)


def _parity(value: Value, mask: int) -> Value:
    bits = [value[j] for j in range(len(value)) if mask >> j & 1]
    return reduce(xor, bits) if bits else Const(0, 1)


@lru_cache(maxsize=256)
def _affine_form(bits: tuple[int | None, ...]) -> int | None:
    """The mask of ``Cat(1, index)`` whose parity gives ``bits``, if there is one."""
    known = [index for index, bit in enumerate(bits) if bit is not None]
    if not known:
        return 0
    rows = [(index << 1 | 1) << 1 | bool(bits[index]) for index in known]
    wanted, *inputs = gf2.transpose(rows, log2(len(bits)) + 2)
    return gf2.Span(inputs).solve(wanted)


def _bit_planes(table: Sequence[int | None]) -> list[tuple[int | None, ...]]:
    width = max(1, *(entry.bit_length() for entry in table if entry is not None), 0)
    return [tuple(None if e is None else e >> j & 1 for e in table) for j in range(width)]


def _lookup_bit(m: Module, bits: tuple[int | None, ...], index: Value) -> Value:
    form = _affine_form(bits)
    if form is not None:
        if form < 2:
            return Const(form, 1)
        return ~_parity(index, form >> 1) if form & 1 else _parity(index, form >> 1)
    ones = [at for at, bit in enumerate(bits) if bit]
    if len(ones) == 1:
        return index == ones[0]
    layout = memories.rom(tuple(int(bit or 0) for bit in bits))
    if layout.kind == "logic":
        return Const(sum(1 << at for at in ones), 1 << len(index)).bit_select(index, 1)
    rom = Memory(shape=1, depth=1 << len(index), init=layout.init)
    m.submodules += rom
    port = rom.read_port(domain="comb")
    m.d.comb += port.addr.eq(index)
    return port.data


def lookup(m: Module, table: Sequence[int | None], index: Value) -> Value:
    """``table[index]``, where ``None`` is an entry that does not matter.

    A regular table costs next to nothing: a bit that is a parity of the index needs no ROM.
    """
    bits = [_lookup_bit(m, plane, index) for plane in _bit_planes(table)]
    return bits[0] if len(bits) == 1 else Cat(bits)


class Sequencer:
    """Counts the clocks in which ``enable`` is high, from 0 to ``period - 1`` and round again."""

    def __init__(self, m: Module, period: int, enable: Value, name: str, *, start: int = 0) -> None:
        self._m, self._period, self._enable = m, period, enable
        self._name, self._start = name, start
        self._followed: dict[tuple[int | None, ...], Value] = {}
        self.count: Value = Const(0, 0)
        self.registers: list[Signal] = []
        if period > 1:
            self.count = Signal(range(period), name=name, init=start)
            self.registers.append(self.count)
            following = incremented(self.count, enable)
            if period & period - 1:
                following = blend(enable & self.last, Const(0, len(following)), following)
            m.d.sync += self.count.eq(following)

    @property
    def first(self) -> Value:
        return self.follow([1] + [0] * (self._period - 1), "first")

    @property
    def last(self) -> Value:
        return self.follow([0] * (self._period - 1) + [1], "last")

    def follow(self, table: Sequence[int | None], name: str) -> Value:
        """``table[count]``, straight from registers: it is looked up one count ahead."""
        bits = [self._follow_bit(plane, name) for plane in _bit_planes(table)]
        return bits[0] if len(bits) == 1 else Cat(bits)

    def _follow_bit(self, bits: tuple[int | None, ...], name: str) -> Value:
        if bits not in self._followed:
            form = _affine_form(bits)
            if form is not None and (form >> 1).bit_count() <= 1:
                value = _lookup_bit(self._m, bits, self.count)
            else:
                value = Signal(name=f"{self._name}_{name}", init=bits[self._start] or 0)
                self.registers.append(value)
                ahead = _lookup_bit(self._m, bits[1:] + bits[:1], self.count)
                self._m.d.sync += value.eq(blend(self._enable, ahead, value))
            self._followed[bits] = value
        return self._followed[bits]


class VariableSequencer:
    """Counts the clocks in which ``enable`` is high, from 0 to ``final`` and round again.

    ``final`` is one less than a power of two from 2 to ``most``, and holds for a whole round.
    """

    def __init__(
        self, m: Module, most: int, final: Value, enable: Value, name: str, *, start: int = 0
    ) -> None:
        self.count = count = Signal(range(most), name=name, init=start)
        self.first = Signal(name=f"{name}_first", init=start == 0)
        self.last = Signal(name=f"{name}_last")
        self.registers = [count, self.first, self.last]
        mask = Cat(1, final[1:], Const(0, len(count)))[: len(count)]
        with m.If(enable):
            m.d.sync += [
                count.eq(count + 1 & mask),
                self.first.eq(self.last),
                self.last.eq(Cat(~count[0], (count | ~mask)[1:]).all()),
            ]
