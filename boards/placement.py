"""Placing and routing a board's design, and the search for the fastest clock that it meets."""

import logging
from dataclasses import dataclass
from pathlib import Path

from greenmachine.boards.catalog import Board, Pin
from greenmachine.boards.clock import Clock
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.gateware.chip import Chip
from greenmachine.codes import CheckFailed
from greenmachine.flow.families.device import DoesNotFit, Usage, write_verilog
from greenmachine.flow.tools.programs import ToolFailed

# Where the search begins, by the first letters of the device. A good guess only saves time.
_FIRST_GUESS_MHZ = {"up": 74, "lp": 125, "hx": 194, "ec": 225, "gw1": 135, "gw2": 250}
_GOOD = 0.95  # A clock this close to what the design reaches is not worth another round.
_NEAR = 0.88  # A placement this close to its clock is worth another seed: they differ that much.
_SEEDS = (1, 2, 3)
_TIGHT, _CROWDED = 0.7, 0.85  # Shares of the cells. Past the second, the placer searches in vain.

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Placement:
    """A routed design. The tools' files are in ``folder``."""

    design: BoardDesign
    board: Board
    clock: Clock
    baud: int | None
    pins: dict[str, Pin]
    usage: Usage
    fmax_mhz: float
    folder: Path

    @property
    def meets_clock(self) -> bool:
        return self.fmax_mhz >= self.clock.required_mhz


def place_fastest(
    design: BoardDesign, board: Board, clocks: list[Clock], baud: int | None, scratch: Path
) -> Placement:
    """The fastest placement found that meets its clock.

    The clock is part of the design, through the UART's divisor, so each one is a new build, and
    reaches a slightly different speed. Every round narrows the clocks that are left to try.
    """
    guesses = (
        mhz for start, mhz in _FIRST_GUESS_MHZ.items() if board.device.name.startswith(start)
    )
    best, aim = None, float(next(guesses, 100))
    while clocks:
        clock = [clocks[0], *(clock for clock in clocks if clock.required_mhz <= aim)][-1]
        tried = _place(design, board, clock, baud, scratch / f"{clock.mhz:g}")
        if tried.meets_clock:
            best = tried
            if clock.required_mhz >= _GOOD * tried.fmax_mhz:
                break
            clocks = [other for other in clocks if other.mhz > clock.mhz]
        else:
            clocks = [other for other in clocks if other.mhz < clock.mhz]
        aim = 0.99 * tried.fmax_mhz
        if best and clocks and clocks[0].required_mhz > aim:
            break
    if best is None:
        wanted = tried.clock.mhz
        allowed = tried.fmax_mhz * wanted / tried.clock.required_mhz
        raise CheckFailed(
            f"the design misses its clock: it reaches {allowed:.1f} MHz, {wanted - allowed:.1f} "
            f"MHz ({1 - allowed / wanted:.1%}) short of {wanted:g} MHz, once the clock's margin is "
            f"taken from the placement's {tried.fmax_mhz:.1f}; choose a lower --clock"
        )
    return best


def _place(
    design: BoardDesign, board: Board, clock: Clock, baud: int | None, folder: Path
) -> Placement:
    """Build for one clock, with further seeds while it is missed by little."""
    _log.info("building for %g MHz", clock.mhz)
    folder.mkdir(parents=True)
    chip, platform, part = Chip(design, board, clock, baud), board.platform(), board.device
    plan = platform.prepare(chip, emit_src=False, debug_verilog=False)
    write_verilog(plan.files["top.il"], folder)
    part.synthesize(folder)
    part.use_ram_registers(folder)
    options = part.constrain(folder, platform.iter_port_constraints_bits())
    usage = part.count(folder, options)
    part.require_fit(usage)
    crowded = DoesNotFit(
        f"the design does not fit the {part.name}: its {usage.logic_cells} logic cells "
        f"of {part.logic_cells} leave the placer too little room"
    )
    if design.identity.has_tester and usage.logic_cells > _CROWDED * part.logic_cells:
        raise crowded
    if usage.logic_cells > _TIGHT * part.logic_cells:
        part.make_denser(folder)
        usage = part.count(folder, options)

    options += ["--freq", str(clock.required_mhz), *part.routed]
    reached = []
    for seed in _SEEDS:
        try:
            reached.append(part.place_and_route(folder, seed=seed, options=options))
        except ToolFailed as error:
            if "legal placement" not in error.output and "Unable to place" not in error.output:
                raise
            raise crowded from None
        _log.info("placement %d reaches %.1f MHz", seed, reached[-1])
        if not _NEAR * clock.required_mhz < reached[-1] < clock.required_mhz:
            break
    return Placement(design, board, clock, baud, chip.pins, usage, max(reached), folder)
