"""The top of a board's design: everything between the pins."""

import math
from typing import Any

from amaranth import Module, ResetInserter, Signal, Value
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.boards.clock import Clock, baud_divisor
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.frames import CRC_BYTES, Mark
from greenmachine.boards.gateware.link import Exchange
from greenmachine.boards.gateware.services import Services
from greenmachine.boards.gateware.uart import UartReceiver, UartTransmitter
from greenmachine.rtl.datapath.logic import register

_PATIENCE_S = 1  # A host takes as long a silence for a loss.


class Top(wiring.Component):
    """The UART, the link and the cores, and the self-test with which they start.

    Nothing runs until ``locked`` has been high for ``clock.wait_us``. Then ``failed`` rises, and
    gives way to ``passed`` if the self-test ends well: a design that hangs has failed too. The
    host is heard from the end of the self-test. With no ``baud`` there is no UART.

    It makes its own resets, and needs none from its domain.

    Parameters
    ----------
    design : BoardDesign
    clock : Clock
    baud : int or None

    Attributes
    ----------
    locked, rx : In(1)
        The PLL's lock and the UART's input. Both may be asynchronous.
    tx : Out(1)
    passed, failed : Out(1)
        High to light the LED.
    patience_clocks : int
        After so long a silence, a design that wipes drops a request that has not ended.
    """

    locked: Any
    rx: Any
    tx: Any
    passed: Any
    failed: Any

    def __init__(self, design: BoardDesign, clock: Clock, baud: int | None) -> None:
        self._design = design
        self._divisor = baud and baud_divisor(clock.mhz, baud)
        self.wait_clocks = math.ceil(clock.wait_us * clock.fastest_mhz)
        self.patience_clocks = 1 << math.ceil(math.log2(_PATIENCE_S * clock.mhz * 1e6))
        ports = {"locked": In(1), "rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__({**ports, "passed": Out(1), "failed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, awake = self._design, self._wait(m)
        waiting = register(m, ~awake, "waiting")
        request, reply = design.self_test
        self_test = request.to_bytes()[:-CRC_BYTES] + reply.to_bytes()[-CRC_BYTES:]
        exchange = Exchange(design.identity, self_test, wipe=design.wipes)
        services = Services(design)
        wiring.connect(m, exchange.job, services.job)

        tested, started = Signal(), Signal()
        with m.If(exchange.done & ~tested):
            m.d.sync += [tested.eq(1), self.passed.eq(exchange.agrees)]
        m.d.sync += self.failed.eq(awake & ~self.passed)
        m.d.comb += [exchange.testing.eq(~tested), services.passed.eq(self.passed)]

        if self._divisor:
            receiver = UartReceiver(divisor=self._divisor, wipe=design.wipes)
            transmitter = UartTransmitter(divisor=self._divisor)
            m.submodules.receiver = ResetInserter(waiting)(receiver)
            m.submodules.transmitter = ResetInserter(waiting)(transmitter)
            m.d.comb += [receiver.rx.eq(self.rx), self.tx.eq(transmitter.tx)]
            wiring.connect(m, receiver.o, exchange.i)
            wiring.connect(m, exchange.o, transmitter.i)
            m.d.sync += started.eq(receiver.o.valid & (receiver.o.p == Mark.START))
            if design.wipes:
                m.d.comb += exchange.expired.eq(self._silence(m, receiver.o.valid))

        # A new request resets whatever came before it, so nothing can leave the board stuck.
        restart = register(m, ~awake | started & tested, "restart")
        m.submodules.exchange = ResetInserter(restart)(exchange)
        m.submodules.services = ResetInserter(exchange.job.clear)(services)
        return m

    def _silence(self, m: Module, heard: Value) -> Value:
        """High once nothing has been ``heard`` for ``patience_clocks``."""
        bits = self.patience_clocks.bit_length()
        # In two halves, as one carry chain of this length would hold the clock down.
        low, high = Signal(bits // 2 + 1), Signal(bits - bits // 2)
        m.d.sync += [low.eq(low[:-1] + 1), high.eq(high + low[-1])]
        with m.If(heard):
            m.d.sync += [low.eq(0), high.eq(0)]
        return high[-1]

    def _wait(self, m: Module) -> Signal:
        """Rises, for good, once the clock has been locked for long enough."""
        locked, awake = Signal(), Signal()
        m.submodules.lock = cdc.FFSynchronizer(self.locked, locked)
        timer = Signal(range(-1, self.wait_clocks + 1), init=self.wait_clocks)
        m.d.sync += timer.eq(timer - 1)
        with m.If(~locked):
            m.d.sync += timer.eq(self.wait_clocks)
        with m.If(register(m, timer[-1] & locked, "expired")):
            m.d.sync += awake.eq(1)
        return awake
