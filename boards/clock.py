"""The clocks that a board can make, and the PLL that makes them."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from amaranth import ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import io

from greenmachine.boards.catalog import Board
from greenmachine.boards.gateware.uart import baud_divisor
from greenmachine.codes import InputError

# The limits of the iCE40's PLL, in MHz.
_PHASE_DETECTOR = (10, 133)
_OSCILLATOR = (533, 1066)
_OUTPUT = (16, 275)
_FILTER_RANGES = (17, 26, 44, 66, 101)

_NEAR = 0.975  # From one setting to the next is at most 2.3%, with a 12 MHz crystal.


@dataclass(frozen=True)
class Clock:
    """A clock of ``mhz``, give or take the fraction ``tolerance``.

    ``pll`` is the primitive's name, and ``dividers`` its DIVR, DIVF and DIVQ; without one the
    board's own clock is used as it is. ``wait_us`` must pass between lock and the end of reset.
    """

    mhz: float
    reference_mhz: float
    pll: str | None = None
    dividers: tuple[int, int, int] = (0, 0, 0)
    tolerance: float = 0.0
    wait_us: float = 15.0  # Block RAM reads zero for about 3 µs after configuration.

    @property
    def fastest_mhz(self) -> float:
        return self.mhz * (1 + self.tolerance)


def possible_clocks(board: Board) -> list[Clock]:
    """The board's own clock and all that its PLL makes of it, slowest first."""
    reference = board.reference_mhz
    # The chip's own oscillator is good to 10%, and takes 100 µs to settle.
    tolerance, wait = (0.1, 100.0) if board.uses_oscillator else (0.0, Clock.wait_us)
    found = {round(reference, 6): Clock(reference, reference, tolerance=tolerance, wait_us=wait)}
    for divr, divf, divq in product(range(16), range(128), range(1, 7)) if board.pll else ():
        compared = reference / (divr + 1)
        oscillator = compared * (divf + 1)
        mhz = oscillator / 2**divq
        limits = (compared, _PHASE_DETECTOR), (oscillator, _OSCILLATOR), (mhz, _OUTPUT)
        if all(low / (1 - tolerance) <= f <= high / (1 + tolerance) for f, (low, high) in limits):
            clock = Clock(mhz, reference, board.pll, (divr, divf, divq), tolerance, wait)
            found.setdefault(round(mhz, 6), clock)
    return [found[mhz] for mhz in sorted(found)]


def usable_clocks(board: Board, baud: int | None, wanted_mhz: float | None = None) -> list[Clock]:
    """Those that also make ``baud``; with ``wanted_mhz``, the one at or just below it."""
    clocks = possible_clocks(board)
    if wanted_mhz is not None:
        below = [clock for clock in clocks if clock.mhz <= wanted_mhz + 0.001]
        if not below or below[-1].mhz < _NEAR * wanted_mhz:
            nearest = [*below[-1:], *clocks[len(below) :][:1]]
            raise InputError(
                f"the {board.title} cannot make {wanted_mhz:g} MHz; the nearest that it can "
                f"make is {' or '.join(f'{clock.mhz:g}' for clock in nearest)} MHz"
            )
        clocks = below[-1:]
    usable, refusal = [], None
    for clock in clocks:
        try:
            if baud is not None:
                baud_divisor(clock.mhz, baud)
            usable.append(clock)
        except InputError as error:
            refusal = error
    if refusal and not usable:
        raise refusal
    return usable


def drive_clock(m: Module, platform: Any, clock: Clock) -> Value:
    """Clock the ``sync`` domain from the board's default clock. Returns the lock signal."""
    reference, locked = Signal(), Signal()
    source: dict[str, Any] = {"i_REFERENCECLK": reference}
    if platform.default_clk == "SB_HFOSC":
        m.submodules.oscillator = Instance(
            "SB_HFOSC",
            p_CLKHF_DIV=f"0b{platform.hfosc_div:02b}",
            i_CLKHFEN=1,
            i_CLKHFPU=1,
            o_CLKHF=reference,
        )
    else:
        pin = platform.request(platform.default_clk, dir="-")
        if clock.pll == "SB_PLL40_PAD":
            source = {"i_PACKAGEPIN": pin.io}
        else:
            buffer: Any = io.Buffer("i", pin)
            m.submodules.reference = buffer
            m.d.comb += reference.eq(buffer.i)
    if clock.pll is None:
        m.d.comb += ClockSignal().eq(reference)
        return Const(1)

    divr, divf, divq = clock.dividers
    compared = clock.reference_mhz / (divr + 1)
    m.submodules.pll = Instance(
        clock.pll,
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=Const(divr, 4),
        p_DIVF=Const(divf, 7),
        p_DIVQ=Const(divq, 3),
        p_FILTER_RANGE=Const(1 + sum(compared >= edge for edge in _FILTER_RANGES), 3),
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=ClockSignal(),
        o_LOCK=locked,
        **source,
    )
    return locked
