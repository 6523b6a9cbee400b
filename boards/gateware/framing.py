"""Between the UART's bytes and a frame's bits, which travel seven to a byte."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.boards.frames import Mark
from greenmachine.boards.gateware.job import reached
from greenmachine.rtl.datapath.logic import register


class Deframer(wiring.Component):
    """The bytes that follow ``Mark.START``, as the bits of a frame.

    Attributes
    ----------
    i : In(stream), 8 bits, always ready
        A byte on one clock in eight at most.
    o : Out(stream), 1 bit, always ready
        Seven bits for each byte that is no mark, on the next seven clocks.
    end : In(1)
        Act as if ``Mark.END`` had come.
    ended : Out(1)
        ``Mark.END`` has come. Later bytes are ignored.
    """

    i: Any
    o: Any
    end: Any
    ended: Any

    def __init__(self) -> None:
        octets, bits = (stream.Signature(unsigned(n), always_ready=True) for n in (8, 1))
        super().__init__({"i": In(octets), "o": Out(bits), "end": In(1), "ended": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        septet, unsent = Signal(7, reset_less=True), Signal(7)
        m.d.sync += [septet.eq(septet >> 1), unsent.eq(unsent >> 1)]
        m.d.comb += [self.o.p.eq(septet[0]), self.o.valid.eq(unsent[0])]
        with m.If(self.i.valid):
            m.d.sync += septet.eq(self.i.p)
        with m.If(self.i.valid & ~self.i.p[7] & ~self.ended):
            m.d.sync += unsent.eq(-1)
        with m.If(register(m, self.i.valid & (self.i.p == Mark.END), "end_mark") | self.end):
            m.d.sync += self.ended.eq(1)
        return m


class Framer(wiring.Component):
    """Bits and marks, as bytes for the UART. With ``wipe``, a reset clears the byte in hand.

    Attributes
    ----------
    write, bit : In(1)
        A strobe, which needs ``room``, and the bit that it adds to the septet.
    send_mark : In(1)
        A strobe, which needs ``room``. It drops an incomplete septet.
    mark : In(7)
        The mark to send, less its top bit.
    busy : In(1)
        Send ``Mark.BUSY`` while there is nothing else.
    muted : In(1)
        Discard everything.
    room : Out(1)
        No byte is waiting.
    aligned : Out(1)
        No septet is begun.
    o : Out(stream), 8 bits
    """

    write: Any
    bit: Any
    send_mark: Any
    mark: Any
    busy: Any
    muted: Any
    room: Any
    aligned: Any
    o: Any

    def __init__(self, *, wipe: bool = False) -> None:
        self._wipe = wipe
        inputs = {name: In(1) for name in ("write", "bit", "send_mark", "busy", "muted")}
        outputs = {"room": Out(1), "aligned": Out(1), "o": Out(stream.Signature(unsigned(8)))}
        super().__init__({**inputs, "mark": In(7), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte, count, full = Signal(8, reset_less=not self._wipe), Signal(3), Signal()
        seventh = register(m, reached(count, 6), "seventh")
        m.d.comb += [self.room.eq(~full), self.o.p.eq(Mux(full, byte, Mark.BUSY))]
        m.d.sync += self.aligned.eq(count == 0)
        m.d.sync += self.o.valid.eq((full | self.busy) & ~self.muted)
        with m.If(self.o.valid & self.o.ready | self.muted):
            m.d.sync += full.eq(0)
        with m.If(self.send_mark):
            m.d.sync += [byte.eq(Cat(self.mark, 1)), full.eq(1)]
        with m.Elif(self.write):
            m.d.sync += [byte.eq(Cat(byte[1:7], self.bit)), count.eq(Mux(seventh, 0, count + 1))]
            with m.If(seventh):
                m.d.sync += full.eq(1)
        return m
