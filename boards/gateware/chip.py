"""The outermost module: the design on a board's pins."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Instance, Module
from amaranth.lib import io

from greenmachine.boards.catalog import Board, Pin
from greenmachine.boards.clock import Clock
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.gateware.clocking import ClockGenerator
from greenmachine.boards.gateware.top import Top


class Chip(Elaboratable):
    """``Top`` on the pins and the clock of a board.

    Attributes
    ----------
    pins : dict of str to Pin
        Once elaborated, the pin of each port of ``Top`` that is in use.
    """

    def __init__(self, design: BoardDesign, board: Board, clock: Clock, baud: int | None) -> None:
        self._board, self._clock = board, clock
        self._top = Top(design, clock, baud)
        self._has_uart = baud is not None
        self.pins: dict[str, Pin] = {}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(reset_less=True)
        m.submodules.top_ = top = self._top
        m.submodules.clocking = clocking = ClockGenerator(self._clock)
        m.d.comb += [domain.clk.eq(clocking.clk), top.locked.eq(clocking.locked)]

        ports = dict(zip(("passed", "failed"), self._board.request_leds(platform), strict=False))
        self.pins = {name: self._board.led_pin(port) for name, port in ports.items()}
        if self._has_uart:
            uart = platform.request("uart", 0, dir="-")
            ports |= {"rx": uart.rx, "tx": uart.tx}
            self.pins |= {"rx": Pin.of(uart.rx), "tx": Pin.of(uart.tx)}
        for number, port in enumerate(self._board.request_held_high(platform)):
            held: Any = io.Buffer("o", port)
            m.submodules[f"held_high_{number}"] = held
            m.d.comb += held.o.eq(1)
        sinks: dict[str, Any] = {}
        for name, port in ports.items():
            if (channel := self.pins[name].channel) is None:
                buffer: Any = io.Buffer("i" if name == "rx" else "o", port)
                m.submodules[name] = buffer
                m.d.comb += top.rx.eq(buffer.i) if name == "rx" else buffer.o.eq(getattr(top, name))
            else:
                sinks[f"i_RGB{channel}PWM"] = getattr(top, name)
                sinks[f"o_RGB{channel}"] = port.io
                sinks[f"p_RGB{channel}_CURRENT"] = "0b000001"  # In half-current mode, 2 mA.
        if sinks:
            m.submodules.led_driver = Instance(
                "SB_RGBA_DRV", p_CURRENT_MODE="0b1", i_CURREN=1, i_RGBLEDEN=1, **sinks
            )
        return m
