"""The hardware that makes a board's clock: its oscillator or its pin, and the PLL."""

from typing import Any

from amaranth import Const, Instance, Module, Signal, Value
from amaranth.lib import io, wiring
from amaranth.lib.wiring import Out
from amaranth.vendor import LatticeICE40Platform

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
        if self._clock.pll:
            m.submodules.pll = _PLLS[self._clock.pll](
                m, platform, self._clock, self.clk, self.locked
            )
            return m
        m.d.comb += self.locked.eq(1)
        reference = _reference(m, platform)
        if isinstance(platform, LatticeICE40Platform):  # There nextpnr is told to promote no net.
            m.submodules.global_buffer = Instance(
                "SB_GB", i_USER_SIGNAL_TO_GLOBAL_BUFFER=reference, o_GLOBAL_BUFFER_OUTPUT=self.clk
            )
        else:
            m.d.comb += self.clk.eq(reference)
        return m


def _ice40_pll(m: Module, platform: Any, clock: Clock, clk: Value, locked: Value) -> Instance:
    divr, divf, divq = clock.dividers
    compared = clock.reference_mhz / (divr + 1)
    if clock.pll == "SB_PLL40_PAD":
        source = {"i_PACKAGEPIN": platform.request(platform.default_clk, dir="-").io}
    else:
        source = {"i_REFERENCECLK": _reference(m, platform)}
    return Instance(
        clock.pll,
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=Const(divr, 4),
        p_DIVF=Const(divf, 7),
        p_DIVQ=Const(divq, 3),
        p_FILTER_RANGE=Const(1 + sum(compared >= edge for edge in _ICE40_FILTER_RANGES), 3),
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=clk,
        o_LOCK=locked,
        **source,
    )


def _ecp5_pll(m: Module, platform: Any, clock: Clock, clk: Value, locked: Value) -> Instance:
    """CLKOP closes the loop, which leaves CLKOS free to be any fraction of the VCO."""
    clki_div, clkop_div, clkos_div = clock.dividers
    feedback = Signal()
    return Instance(
        "EHXPLLL",
        a_ICP_CURRENT="12",  # The loop filter, as Project Trellis's ecppll sets it.
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_FEEDBK_PATH="CLKOP",
        p_CLKI_DIV=clki_div,
        p_CLKFB_DIV=1,
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=clkop_div,
        p_CLKOP_CPHASE=clkop_div - 1,  # No phase shift.
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=clkos_div,
        p_CLKOS_CPHASE=clkos_div - 1,
        i_RST=0,
        i_STDBY=0,
        i_CLKI=_reference(m, platform),
        i_CLKFB=feedback,
        o_CLKOP=feedback,
        o_CLKOS=clk,
        o_LOCK=locked,
    )


def _gowin_pll(m: Module, platform: Any, clock: Clock, clk: Value, locked: Value) -> Instance:
    idiv_sel, fbdiv_sel, odiv_sel = clock.dividers
    unused = {"RESET": 1, "RESET_P": 1, "CLKFB": 1, "FBDSEL": 6, "IDSEL": 6, "ODSEL": 6}
    unused |= {"PSDA": 4, "DUTYDA": 4, "FDLY": 4}
    return Instance(
        "rPLL",
        *(("i", name, Const(0, width)) for name, width in unused.items()),
        p_DEVICE=platform.family,
        p_FCLKIN=f"{clock.reference_mhz:g}",
        p_IDIV_SEL=idiv_sel,
        p_FBDIV_SEL=fbdiv_sel,
        p_ODIV_SEL=odiv_sel,
        i_CLKIN=_reference(m, platform),
        o_CLKOUT=clk,
        o_LOCK=locked,
    )


_PLLS = {
    "SB_PLL40_PAD": _ice40_pll,
    "SB_PLL40_CORE": _ice40_pll,
    "EHXPLLL": _ecp5_pll,
    "rPLL": _gowin_pll,
}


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
