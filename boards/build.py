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
from greenmachine.boards.clock import usable_clocks
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.frames import DEFAULT_BAUD
from greenmachine.boards.placement import place_fastest
from greenmachine.boards.program import BITSTREAMS, built_for
from greenmachine.boards.verify import Verification, verifiable_clocks, verify_bitstream
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.files.writing import filling, replacing, require_replaceable, require_writable
from greenmachine.flow.families.device import DoesNotFit
from greenmachine.flow.size import require_feasible
from greenmachine.flow.tools.cache import scratch_folder

__all__ = ["Build", "build"]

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
        What the placement reaches, by static timing analysis.
    clock_mhz : float
        The clock that the bitstream makes.
    clocks_per_word, words_per_second : int
        The decoder's full rate.
    sha256 : str
        Of the bitstream.
    verified : Verification or None
        With ``verify``: the words ``encoded`` and ``decoded``, and the UART's ``bit_time_ns``.
    attempts : int or None
        Of a decoder that makes several.
    wipe : bool
        Whether the board keeps nothing of a request.
    method : str
        The decoder's.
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
    attempts: int | None = None
    wipe: bool = False
    method: str | None = None


def outputs(board: Board) -> list[str]:
    """The files that ``build`` writes."""
    return [board.device.bitstream, "build.json", "nextpnr.log", *board.device.timing_files]


def unrecorded_build(folder: str | os.PathLike[str]) -> list[str]:
    """The files of a build from before folders had a record, known by its ``build.json``.

    That has the bitstream's checksum and, unlike any later one, no ``wipe``.
    """
    for name in BITSTREAMS:
        if built_for(Path(folder, name)):
            manifest = json.loads(Path(folder, "build.json").read_bytes())
            names = [] if "wipe" in manifest else [name, "build.json", "nextpnr.log"]
            return [name for name in names if Path(folder, name).is_file()]
    return []


def build(
    code: Specified,
    board: Board | str,
    folder: str | os.PathLike[str],
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    transform_lanes: int | None = None,
    attempts: int | None = None,
    wipe: bool | None = None,
    clock_mhz: float | None = None,
    baud: int = DEFAULT_BAUD,
    tester: bool = True,
    verify: bool = False,
    **options: Option,
) -> Build:
    """Make a bitstream of a decoder, with the serial link, the tester and a self-test.

    Parameters
    ----------
    code : Code or str
    board : Board or str
    folder : path
        Gets ``build.json``, ``nextpnr.log`` and the bitstream, or else nothing. The bitstream is
        ``top.bin`` for an iCE40, ``top.bit`` for an ECP5, and ``top.fs`` for a Gowin, which also
        gets its delays, ``top.sdf``, and its longest path, ``timing.log``. These replace only the
        files of an earlier build.
    soft_bits, lanes, transform_lanes : int, optional
        As for ``Decoder``.
    attempts : int, optional
        For the decoder of a second-order Reed-Muller code.
    wipe : bool, optional
        Keep nothing of a request, in the cores or the link. By default, HQC's codes do.
    clock_mhz : float, optional
        The clock is the board's nearest at or below this. By default it is chosen from what place
        and route reaches.
    baud : int
        The UART's rate.
    tester : bool
        Include the error-rate tester. It is left out, with a notice, where only the rest fits.
    verify : bool
        Simulate the result at its pins.
    **options
        The decoder's ``method``, and that method's options.

    Returns
    -------
    Build

    Raises
    ------
    InputError
        If a file in ``folder`` would be replaced that ``build`` did not write.
    CheckFailed
        If the design does not fit, misses its clock or fails ``verify``.
    """
    board = find_board(board)
    options |= {"soft_bits": soft_bits, "lanes": lanes, "transform_lanes": transform_lanes}
    spec = DecoderSpec.of(code, attempts=attempts, wipe=wipe, target=board.device.target, **options)
    design, lanes = BoardDesign(spec, tester), spec.shape.lanes
    board.device.require_tools()
    require_feasible(design.decoder(), "place")
    rate = baud if board.has_uart else None
    clocks = usable_clocks(board, rate, clock_mhz)
    if tester and not design.identity.has_tester and not design.identity.bytewise:
        _log.warning("notice: the tester is left out; it cannot feed %d lanes", lanes)
    if verify:
        clocks = verifiable_clocks(board, clocks)
    if rate is None:
        _log.info("the %s has no usable UART, so it gets the self-test alone", board.title)

    names, earlier = outputs(board), unrecorded_build(folder)
    require_replaceable(folder, [name for name in names if name not in earlier])
    with filling(folder, [*names, *earlier]), scratch_folder() as scratch:
        for name in names:  # Now, and not after minutes of work.
            require_writable(Path(folder, name))
        try:
            best = place_fastest(design, board, clocks, rate, scratch / "whole")
        except DoesNotFit as error:
            if not design.identity.has_tester:
                raise
            _log.warning("notice: with the error-rate tester, %s; leaving the tester out", error)
            best = place_fastest(
                replace(design, tester=False), board, clocks, rate, scratch / "less"
            )
        board.device.make_bitstream(best.folder)
        report = Build(
            code=spec.code.name,
            board=board.name,
            soft_bits=spec.samples.soft_bits,
            lanes=lanes,
            tester=best.design.identity.has_tester,
            baud=rate,
            logic_cells=best.usage.logic_cells,
            brams=best.usage.brams,
            fmax_mhz=round(best.fmax_mhz, 2),
            clock_mhz=best.clock.mhz,
            clocks_per_word=design.clocks_per_word,
            words_per_second=round(best.clock.mhz * 1e6 / design.clocks_per_word),
            sha256=hashlib.sha256((best.folder / board.device.bitstream).read_bytes()).hexdigest(),
            verified=verify_bitstream(best) if verify else None,
            attempts=spec.options.get("attempts"),
            wipe=design.wipes,
            method=spec.method.name,
        )
        manifest = json.dumps(asdict(report), indent=2) + "\n"
        (best.folder / "build.json").write_text(manifest, encoding="utf-8")
        with ExitStack() as drafts:
            for name in names:
                draft = drafts.enter_context(replacing(Path(folder, name)))
                shutil.copyfile(best.folder / name, draft)
    return report
