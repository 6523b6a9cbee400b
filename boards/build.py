"""From a code and a board to a bitstream, clocked as fast as place and route allows."""

import hashlib
import json
import logging
import os
import shutil
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from greenmachine.boards.catalog import Board, find_board
from greenmachine.boards.clock import Clock, usable_clocks
from greenmachine.boards.design import Design
from greenmachine.boards.frames import DEFAULT_BAUD
from greenmachine.boards.gateware.chip import Chip, Pin
from greenmachine.boards.verify import Verification, verifiable_clocks, verify_bitstream
from greenmachine.codes import CheckFailed, Code
from greenmachine.codes.naming import as_code
from greenmachine.files.writing import making_folder, replacing, require_writable
from greenmachine.flow.cache import scratch_folder
from greenmachine.flow.families import ice40
from greenmachine.flow.tools import ToolFailed, run_tool, run_yosys

__all__ = ["Build", "build"]

OUTPUTS = ("top.bin", "build.json", "nextpnr.log")

# Where the search for a clock begins. A good guess only saves time.
_FIRST_GUESS_MHZ = {"up": 72, "lp": 115, "hx": 178}
_NEAR = 0.93  # A clock this close to what the design reaches is not worth another round.
_SEEDS = (1, 2, 3)
_TIGHT, _CROWDED = 0.7, 0.85  # Shares of the cells. Past the second, the placer searches in vain.

# The eight cells of a tile share one enable and one reset, so a flip-flop with its own wastes
# most of a tile. This synthesis builds the rare ones from logic.
_SYNTHESIZE_DENSELY = """
read_verilog top.v
synth_ice40 -top top -run :map_ffs
dfflegalize -mince 5 -minsrst 5 \\
    -cell $_DFF_?_ 0 -cell $_DFFE_?P_ 0 -cell $_SDFF_?P?_ 0 -cell $_SDFFCE_?P?P_ 0
synth_ice40 -top top -run map_ffs: -json top.json
"""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Build:
    """What was built, as ``build.json`` records it.

    Attributes
    ----------
    code, board : str
        Their names.
    soft_bits : int or None
    lanes : int
    tester : bool
        Whether the error-rate tester is included.
    baud : int or None
        ``None`` on a board with no usable UART.
    logic_cells, brams : int
        Of the whole design: link, tester and decoder.
    fmax_mhz : float
        What the placement reaches, by nextpnr.
    clock_mhz : float
        The clock that the bitstream makes.
    clocks_per_word, words_per_second : int
        The decoder's full rate.
    sha256 : str
        Of the bitstream.
    verified : Verification or None
        With ``verify``: the words ``encoded`` and ``decoded``, and the UART's ``bit_time_ns``.
    """

    code: str
    board: str
    soft_bits: int | None
    lanes: int
    tester: bool
    baud: int | None
    logic_cells: int
    brams: int
    fmax_mhz: float
    clock_mhz: float
    clocks_per_word: int
    words_per_second: int
    sha256: str
    verified: Verification | None


@dataclass(frozen=True)
class _Placement:
    design: Design
    clock: Clock
    usage: ice40.Usage
    fmax_mhz: float
    folder: Path
    pins: dict[str, Pin]

    @property
    def meets_clock(self) -> bool:
        return self.fmax_mhz >= self.clock.required_mhz


def build(
    code: Code | str,
    board: Board | str,
    folder: str | os.PathLike[str],
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    transform_lanes: int | None = None,
    clock_mhz: float | None = None,
    baud: int = DEFAULT_BAUD,
    tester: bool = True,
    verify: bool = False,
) -> Build:
    """Make a bitstream of a decoder, with the serial link, the tester and a self-test.

    Parameters
    ----------
    code : Code or str
    board : Board or str
    folder : path
        Gets the bitstream, ``build.json`` and ``nextpnr.log``, or else nothing.
    soft_bits, lanes, transform_lanes : int, optional
        As for ``Decoder``.
    clock_mhz : float, optional
        The clock is the board's nearest at or below this. By default it is chosen from what place
        and route reaches.
    baud : int
        The UART's rate.
    tester : bool
        Include the error-rate tester. It is left out, with a notice, where only the rest fits.
    verify : bool
        Simulate the result at its pins.

    Returns
    -------
    Build

    Raises
    ------
    CheckFailed
        If the design does not fit, misses its clock or fails ``verify``.
    """
    code, board = as_code(code), find_board(board)
    design = Design(code, soft_bits, lanes, transform_lanes, tester)
    rate = baud if board.has_uart else None
    clocks = usable_clocks(board, rate, clock_mhz)
    if tester and not design.identity.has_tester:
        _log.warning("notice: the tester is left out; it cannot feed %d lanes", lanes)
    if verify:
        clocks = verifiable_clocks(board, clocks)
    if rate is None:
        _log.info("the %s has no usable UART, so it gets the self-test alone", board.title)

    with making_folder(folder), scratch_folder() as scratch:
        for name in OUTPUTS:  # Now, and not after minutes of work.
            require_writable(Path(folder, name))
        try:
            best = _search(design, board, clocks, rate, scratch / "whole")
        except ice40.DoesNotFit as error:
            if not design.identity.has_tester:
                raise
            _log.warning("notice: with the error-rate tester, %s; leaving the tester out", error)
            best = _search(replace(design, tester=False), board, clocks, rate, scratch / "less")
        run_tool("icepack", ["top.asc", "top.bin"], best.folder)
        verified = None
        if verify:
            verified = verify_bitstream(
                best.folder, best.design, board, best.clock, rate, best.pins
            )
        report = Build(
            code=code.name,
            board=board.name,
            soft_bits=soft_bits,
            lanes=lanes,
            tester=best.design.identity.has_tester,
            baud=rate,
            logic_cells=best.usage.logic_cells,
            brams=best.usage.brams,
            fmax_mhz=round(best.fmax_mhz, 2),
            clock_mhz=best.clock.mhz,
            clocks_per_word=design.clocks_per_word,
            words_per_second=round(best.clock.mhz * 1e6 / design.clocks_per_word),
            sha256=hashlib.sha256((best.folder / "top.bin").read_bytes()).hexdigest(),
            verified=verified,
        )
        manifest = json.dumps(asdict(report), indent=2) + "\n"
        (best.folder / "build.json").write_text(manifest, encoding="utf-8")
        with ExitStack() as drafts:
            for name in OUTPUTS:
                shutil.copyfile(
                    best.folder / name, drafts.enter_context(replacing(Path(folder, name)))
                )
    return report


def _search(
    design: Design, board: Board, clocks: list[Clock], baud: int | None, scratch: Path
) -> _Placement:
    """The fastest placement found that meets its clock.

    The clock is part of the design, through the UART's divisor, so each one is a new build, and
    reaches a slightly different speed. Every round narrows the clocks that are left to try.
    """
    best, aim = None, float(_FIRST_GUESS_MHZ[board.device.name[:2]])
    while clocks:
        clock = [clocks[0], *(clock for clock in clocks if clock.required_mhz <= aim)][-1]
        tried = _place(design, board, clock, baud, scratch / f"{clock.mhz:g}")
        if tried.meets_clock:
            best = tried
            if clock.required_mhz >= _NEAR * tried.fmax_mhz:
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
            f"taken from nextpnr's {tried.fmax_mhz:.1f}; choose a lower --clock"
        )
    return best


def _place(
    design: Design, board: Board, clock: Clock, baud: int | None, folder: Path
) -> _Placement:
    """Build for one clock, with further seeds while it is missed by little."""
    _log.info("building for %g MHz", clock.mhz)
    folder.mkdir(parents=True)
    chip, platform, device = Chip(design, board, clock, baud), board.platform(), board.device
    ice40.synthesize(
        platform.prepare(chip, emit_src=False, debug_verilog=False).files["top.il"], folder
    )
    pins = (f"set_io {port} {pin}\n" for port, pin, _ in platform.iter_port_constraints_bits())
    (folder / "top.pcf").write_text("".join(pins), encoding="utf-8")
    # The clock has its global buffer. A reset or an enable would lose 2 ns on the way to one.
    options = ["--pcf", "top.pcf", "--no-promote-globals"]
    usage = ice40.pack(device, folder, options)
    ice40.require_fit(usage, device)
    crowded = ice40.DoesNotFit(
        f"the design does not fit the {device.name}: its {usage.logic_cells} logic cells "
        f"of {device.logic_cells} leave the placer too little room"
    )
    if design.identity.has_tester and usage.logic_cells > _CROWDED * device.logic_cells:
        raise crowded
    if usage.logic_cells > _TIGHT * device.logic_cells:
        run_yosys(_SYNTHESIZE_DENSELY, folder)
        usage = ice40.pack(device, folder, options)

    options += ["--freq", str(clock.required_mhz), "--asc", "top.asc"]
    reached = []
    for seed in _SEEDS:
        try:
            speeds = ice40.place_and_route(device, folder, seed=seed, options=options)
        except ToolFailed as error:
            if "legal placement" not in error.output and "Unable to place" not in error.output:
                raise
            raise crowded from None
        reached.append(min(speeds.values()))
        _log.info("placement %d reaches %.1f MHz", seed, reached[-1])
        if not _NEAR * clock.required_mhz < reached[-1] < clock.required_mhz:
            break
    return _Placement(design, clock, usage, max(reached), folder, chip.pins)
