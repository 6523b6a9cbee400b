"""The outermost module: the design on a board's pins."""

from typing import Any, NamedTuple

from amaranth import ClockDomain, Elaboratable, Instance, Module
from amaranth.lib import io

from greenmachine.boards.catalog import Board, pin_name
from greenmachine.boards.clock import Clock
from greenmachine.boards.design import Design
from greenmachine.boards.gateware.clocking import ClockGenerator
from greenmachine.boards.gateware.top import Top


class Pin(NamedTuple):
    """A package pin. ``channel`` is that of the RGB LED driver, where the pin is driven by it."""

    name: str
    inverted: bool
    channel: int | None


class Chip(Elaboratable):
    """``Top`` on the pins and the clock of a board.

    Attributes
    ----------
    pins : dict of str to Pin
        Once elaborated, the pin of each port of ``Top`` that is in use.
    """

    def __init__(self, design: Design, board: Board, clock: Clock, baud: int | None) -> None:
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
        if self._has_uart:
            uart = platform.request("uart", 0, dir="-")
            ports |= {"rx": uart.rx, "tx": uart.tx}
        sinks: dict[str, Any] = {}
        for name, port in ports.items():
            channel = self._board.led_channel(port)
            self.pins[name] = Pin(pin_name(port), port.invert[0], channel)
            if channel is None:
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
