"""The clocks that a board can make, and the baud rates that each gives."""

from dataclasses import dataclass

from greenmachine.boards.catalog import Board
from greenmachine.boards.pll import PLLS
from greenmachine.codes import InputError

_NEAR = 0.975  # From one setting to the next is at most 2.3%, with a 12 MHz crystal.

JITTER = 0.025
"""The share by which a period may fall short. Lattice allows its PLL 0.05 UI, peak to peak."""
FEWEST_CLOCKS_A_BIT = 8
BAUD_TOLERANCE = 0.01
"""The board's own error. The receiver has room for another 2% from the sender."""


@dataclass(frozen=True)
class Clock:
    """A clock of ``mhz``, give or take the fraction ``tolerance``.

    ``pll`` is the primitive's name, and ``dividers`` are as its entry in ``PLLS`` has them;
    without one the board's own clock is used as it is. ``wait_us`` must pass between lock and the
    end of reset.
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

    @property
    def required_mhz(self) -> float:
        """What a design must reach to meet the shortest period of this clock."""
        return self.fastest_mhz / (1 - JITTER)


def baud_divisor(clock_mhz: float, baud: int) -> int:
    """The clocks that one bit takes, or a refusal if that many would be too few or too far off."""
    exact = clock_mhz * 1e6 / baud
    divisor = round(exact)
    if divisor < FEWEST_CLOCKS_A_BIT:
        raise InputError(
            f"{baud} baud needs a clock of {FEWEST_CLOCKS_A_BIT * baud / 1e6:g} MHz or more, "
            f"not {clock_mhz:g}; choose a lower --baud"
        )
    if abs(error := exact / divisor - 1) > BAUD_TOLERANCE:
        raise InputError(
            f"at {clock_mhz:g} MHz, {baud} baud would be {error:+.1%} off, and the limit is "
            f"{BAUD_TOLERANCE:.0%}; choose another --clock or --baud"
        )
    return divisor


def possible_clocks(board: Board) -> list[Clock]:
    """The board's own clock and all that its PLL makes of it, slowest first."""
    reference, primitive = board.reference_mhz, board.pll
    # The chip's own oscillator is good to 10% from 0 to 85 °C, and takes 100 µs to settle.
    tolerance, wait = (0.1, 100.0) if board.uses_oscillator else (0.0, Clock.wait_us)
    found = {round(reference, 6): Clock(reference, reference, tolerance=tolerance, wait_us=wait)}
    if primitive:
        pll = PLLS.get(board.device.name) or PLLS[board.device.target]
        for dividers, mhz in pll.settings(reference, tolerance):
            clock = Clock(mhz, reference, primitive, dividers, tolerance, wait)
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
