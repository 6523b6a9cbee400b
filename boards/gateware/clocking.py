"""The hardware that makes a board's clock: its oscillator or its pin, and the PLL."""

from typing import Any

from amaranth import Const, Instance, Module, Signal, Value
from amaranth.lib import io, wiring
from amaranth.lib.wiring import Out

from greenmachine.boards.clock import Clock

_ICE40_FILTER_RANGES = (17, 26, 44, 66, 101)  # The phase detector's MHz at which each begins.


class ClockGenerator(wiring.Component):
    """``clock``, made from the platform's default clock.

    Parameters
    ----------
    clock : Clock

    Attributes
    ----------
    clk : Out(1)
        On a global net.
    locked : Out(1)
        The PLL's lock, asynchronous; always high without a PLL.
    """

    clk: Any
    locked: Any

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        super().__init__({"clk": Out(1), "locked": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._clock.pll == "SB_PLL40_PAD":
            pad = platform.request(platform.default_clk, dir="-")
            m.submodules.pll = self._ice40_pll(i_PACKAGEPIN=pad.io)
        elif self._clock.pll == "SB_PLL40_CORE":
            m.submodules.pll = self._ice40_pll(i_REFERENCECLK=_reference(m, platform))
        else:
            m.d.comb += self.locked.eq(1)
            m.submodules.global_buffer = Instance(
                "SB_GB",
                i_USER_SIGNAL_TO_GLOBAL_BUFFER=_reference(m, platform),
                o_GLOBAL_BUFFER_OUTPUT=self.clk,
            )
        return m

    def _ice40_pll(self, **source: Any) -> Instance:
        divr, divf, divq = self._clock.dividers
        compared = self._clock.reference_mhz / (divr + 1)
        return Instance(
            self._clock.pll,
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=Const(divr, 4),
            p_DIVF=Const(divf, 7),
            p_DIVQ=Const(divq, 3),
            p_FILTER_RANGE=Const(1 + sum(compared >= edge for edge in _ICE40_FILTER_RANGES), 3),
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=self.clk,
            o_LOCK=self.locked,
            **source,
        )


def _reference(m: Module, platform: Any) -> Value:
    """The platform's default clock."""
    if platform.default_clk != "SB_HFOSC":
        buffer: Any = io.Buffer("i", platform.request(platform.default_clk, dir="-"))
        m.submodules.reference = buffer
        return buffer.i
    # Lattice asks that CLKHFEN stay low while the oscillator settles, for 100 µs. Nothing else
    # could time that, so the design is held in reset instead: see `Clock.wait_us`.
    reference = Signal()
    m.submodules.oscillator = Instance(
        "SB_HFOSC",
        p_CLKHF_DIV=f"0b{platform.hfosc_div:02b}",
        i_CLKHFEN=1,
        i_CLKHFPU=1,
        o_CLKHF=reference,
    )
    return reference
