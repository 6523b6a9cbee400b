"""A request on the board: the buffer that holds it, and the parser of its header."""

from collections.abc import Collection
from typing import Any

from amaranth import Cat, Module, Signal, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from greenmachine.boards.frames import VERSION, Kind
from greenmachine.boards.gateware.job import KINDS, bit_pairs
from greenmachine.rtl.datapath.logic import register


class RequestBuffer(wiring.Component):
    """A FIFO of single bits, which is filled once and then read once.

    Past the last whole byte it gives zeros, and never what an earlier request left in the RAM.

    Parameters
    ----------
    size : int
        Bytes; a power of two.
    init : bytes
        What it holds at power-up.
    wipe : bool
        Overwrite the RAM with zeros after each reset, two bits a clock. That keeps ahead of ``i``.

    Attributes
    ----------
    i : In(stream), 1 bit, always ready
    preloaded : In(1)
        Give ``init``, though nothing has come, and do not wipe it.
    read : In(1)
        A strobe, which moves on to the next bit.
    bit : Out(1)
        The oldest unread bit, 4 clocks after ``read``.
    overflowed : Out(1)
        ``size`` bytes or more have come.
    drained : Out(1)
        Every whole byte has been read.
    """

    i: Any
    preloaded: Any
    read: Any
    bit: Any
    overflowed: Any
    drained: Any

    def __init__(self, *, size: int, init: bytes, wipe: bool) -> None:
        self._bits, self._init, self._wipe = 8 * size, init, wipe
        outputs = {name: Out(1) for name in ("bit", "overflowed", "drained")}
        bits = stream.Signature(unsigned(1), always_ready=True)
        super().__init__({"i": In(bits), "preloaded": In(1), "read": In(1), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Nothing is read from it while it is written.
        m.submodules.ram = ram = Memory(
            shape=2, depth=self._bits // 2, init=bit_pairs(self._init), attrs={"no_rw_check": 1}
        )
        writer, reader = ram.write_port(), ram.read_port()
        write_pointer, read_pointer = Signal(range(self._bits + 1)), Signal(range(self._bits))
        previous_bit = Signal(reset_less=not self._wipe)
        with m.If(self.i.valid):
            m.d.sync += [write_pointer.eq(write_pointer + 1), previous_bit.eq(self.i.p)]
        with m.If(self.read & ~self.drained):
            m.d.sync += read_pointer.eq(read_pointer + 1)
        m.d.comb += [
            writer.addr.eq(write_pointer >> 1),
            writer.data.eq(Cat(previous_bit, self.i.p)),  # Right once the pair's second bit comes.
            writer.en.eq(self.i.valid),
            reader.addr.eq(read_pointer >> 1),
        ]
        same_byte = read_pointer[3:] == write_pointer[3:-1]
        m.d.comb += self.drained.eq(register(m, same_byte & ~self.preloaded, "same_byte"))
        pair = register(m, reader.data, "pair")
        m.d.sync += self.bit.eq(pair.bit_select(read_pointer[0], 1) & ~self.drained)
        m.d.sync += self.overflowed.eq(self.overflowed | write_pointer[-1])
        if self._wipe:
            wiped = Signal(range(ram.depth + 1))
            with m.If(~self.i.valid):
                m.d.comb += [writer.addr.eq(wiped), writer.data.eq(0)]
                with m.If(~wiped[-1] & ~self.preloaded):
                    m.d.comb += writer.en.eq(1)
                    m.d.sync += wiped.eq(wiped + 1)
        return m


class HeaderParser(wiring.Component):
    """Checks a header as it passes, keeps its type, and then counts its length down.

    Parameters
    ----------
    kinds : collection of Kind
        The types that the board serves.

    Attributes
    ----------
    active : In(1)
        High while the header passes.
    shift, bit : In(1)
        A strobe, and the header's next bit.
    index : In(6)
        How many of its bits have passed.
    count : In(1)
        A strobe: an item has been served.
    kind : Out(struct)
        The type, one-hot.
    unknown : Out(1)
        High for some clocks if the version or the type is not served.
    last_item : Out(1)
        One item is left.
    """

    active: Any
    shift: Any
    bit: Any
    index: Any
    count: Any
    kind: Any
    unknown: Any
    last_item: Any

    def __init__(self, kinds: Collection[Kind]) -> None:
        self._kinds = kinds
        inputs = {name: In(1) for name in ("active", "shift", "bit", "count")}
        outputs = {"kind": Out(KINDS), "unknown": Out(1), "last_item": Out(1)}
        super().__init__({**inputs, "index": In(6), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        field = Signal(8, reset_less=True)  # The latest byte, and so the length in the end.
        with m.If(self.shift):
            m.d.sync += field.eq(Cat(field[1:], self.bit))
        with m.Elif(self.count):
            m.d.sync += field.eq(field - 1)

        # Every value that matters is below 8, so one comparison of the upper bits serves for all.
        low, small = register(m, field[:3], "low"), register(m, field[3:] == 0, "small")
        m.d.comb += self.last_item.eq(register(m, small & (low == 1), "is_one"))
        is_version = register(m, small & (low == VERSION), "is_version")

        whole_byte = register(m, self.active & (self.index[:3] == 0), "whole_byte")
        bytes_read = register(m, self.index[3:], "bytes_read")
        holds_version = register(m, whole_byte & (bytes_read == 1), "holds_version")
        with m.If(whole_byte & (bytes_read == 2)):
            for kind in self._kinds:
                m.d.sync += self.kind[kind.name].eq(small & (low == kind))
        no_kind = whole_byte & (bytes_read == 3) & ~self.kind.as_value().any()
        m.d.comb += self.unknown.eq(holds_version & ~is_version | register(m, no_kind, "no_kind"))
        return m
