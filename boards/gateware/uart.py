"""A UART: eight data bits, no parity, one stop bit."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, unsigned
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.rtl.datapath.logic import blend


def _bit_timer(m: Module, divisor: int, running: Value) -> Value:
    """High on one clock in ``divisor``, and first half a bit after the clock before ``running``.

    That is the sign of a count that runs down past zero, so no comparator is needed.
    """
    timer = Signal(range(-1, divisor - 1), reset_less=True)
    whole, half = (Const(clocks - 2, timer.shape()) for clocks in (divisor, (divisor - 1) // 2))
    # As flip-flop resets, two different loads would cut the carry chain into pieces.
    m.d.sync += timer.eq(blend(running, blend(timer[-1], whole, (timer - 1)[: len(timer)]), half))
    return timer[-1]


class UartReceiver(wiring.Component):
    """Bytes from the pin ``rx``, which may be asynchronous. Each bit is sampled in its middle.

    ``o.valid`` lasts one clock, and the byte at least two. A glitch, a break and a byte without
    its stop bit give nothing. With ``wipe`` the byte is then cleared.
    """

    rx: Any
    o: Any

    def __init__(self, *, divisor: int, wipe: bool = False) -> None:
        self._divisor, self._wipe = divisor, wipe
        super().__init__(
            {"rx": In(1, init=1), "o": Out(stream.Signature(unsigned(8), always_ready=True))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line, busy, broken = Signal(), Signal(), Signal()
        m.submodules.synchronizer = cdc.FFSynchronizer(self.rx, line, init=1)
        count, shift = Signal(4, reset_less=True), Signal(9, reset_less=True)
        at_start, at_stop = Signal(reset_less=True), Signal(reset_less=True)
        m.d.sync += [at_start.eq(count == 0), at_stop.eq(count[0] & count[3])]
        m.d.comb += self.o.p.eq(shift)

        sample = _bit_timer(m, self._divisor, busy)
        m.d.sync += self.o.valid.eq(sample & at_stop & line)
        m.d.sync += broken.eq(~line & (broken | sample & at_stop))
        with m.If(sample):
            m.d.sync += [shift.eq(Cat(shift[1:], line)), count.eq(count + 1)]
        with m.If(busy):
            m.d.sync += busy.eq(~(sample & (at_stop | at_start & line)))
        with m.Else():
            m.d.sync += [busy.eq(~line & ~broken), count.eq(0)]
        if self._wipe:
            with m.If(~busy & ~self.o.valid):
                m.d.sync += shift.eq(0)
        return m


class UartTransmitter(wiring.Component):
    """Bytes to the pin ``tx``, with no gap between them. ``i.ready`` is high once a bit at most."""

    i: Any
    tx: Any

    def __init__(self, *, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(unsigned(8))), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tick = _bit_timer(m, self._divisor, Const(1))
        left, shift, idle = Signal(4), Signal(8, reset_less=True), Signal()
        m.d.sync += idle.eq(left == 0)
        m.d.comb += self.i.ready.eq(tick & idle)
        with m.If(tick):
            with m.If(idle):
                m.d.sync += [shift.eq(self.i.p), self.tx.eq(~self.i.valid)]
                m.d.sync += left.eq(self.i.valid * 9)
            with m.Else():
                m.d.sync += [Cat(self.tx, shift).eq(Cat(shift, 1)), left.eq(left - 1)]
        return m
