"""Loading a bitstream into a board, with the programmer that its platform class names."""

import hashlib
import json
import os
import shutil
import subprocess
from pathlib import Path

from amaranth.build.run import LocalBuildProducts

from greenmachine.boards.catalog import BOARDS, Board, find_board
from greenmachine.codes import CheckFailed, InputError
from greenmachine.flow.tools.cache import scratch_folder

__all__ = ["program"]

_SOURCES = {
    "iceprog": "install IceStorm (on Debian or Ubuntu: apt install fpga-icestorm)",
    "icesprog": "build it from the folder tools of github.com/wuxx/icesugar",
    "openFPGALoader": "install it (on Debian or Ubuntu: apt install openfpgaloader)",
}
BITSTREAMS = {board.device.bitstream: board.device for board in BOARDS.values()}
"""The name of each family's bitstream, and one of its parts."""


def program(path: str | os.PathLike[str], board: Board | str | None = None) -> Board:
    """Load a bitstream into a board.

    Parameters
    ----------
    path : path
        A bitstream, or a folder that ``build`` wrote.
    board : Board or str, optional
        By default, the listed board that the ``build.json`` beside the bitstream names.

    Returns
    -------
    Board
        The board that was programmed.

    Raises
    ------
    InputError
        If the programmer is missing, or the bitstream is for another board, on which it would
        drive the wrong pins.
    CheckFailed
        If the programmer fails.
    """
    board = find_board(board) if board else None
    bitstream = _bitstream_in(Path(path), board) if Path(path).is_dir() else Path(path)
    if not bitstream.is_file():
        raise InputError(f"there is no bitstream {bitstream}; `greenmachine build` makes one")
    content = bitstream.read_bytes()
    families = [part.family for part in BITSTREAMS.values() if part.preamble in content[:1024]]
    if not families:
        raise InputError(f"{bitstream} is no iCE40 bitstream, nor an ECP5 or a Gowin one")
    made_for = built_for(bitstream)
    # A platform class of the user's own is code, which a file's say-so should not run.
    board = board or BOARDS.get(made_for or "")
    if board is None:
        raise InputError(f"name the board for {bitstream} with --board {made_for or 'NAME'}")
    if made_for not in (None, board.name) and {made_for, board.name} & BOARDS.keys():
        raise InputError(f"{bitstream} was built for {made_for}, not for {board.name}")
    if board.device.family not in families:
        raise InputError(
            f"{bitstream} is no {board.device.family} bitstream, as {board.name} needs"
        )

    try:
        with scratch_folder() as folder:
            shutil.copyfile(bitstream, folder / board.device.bitstream)
            board.platform().toolchain_program(LocalBuildProducts(folder), "top")
    except FileNotFoundError as error:
        advice = _SOURCES.get(Path(error.filename or "").name, "install it")
        raise InputError(
            f"the {board.title}'s programmer, {error.filename}, was not found; {advice}"
        ) from None
    except NotImplementedError:
        raise InputError(f"the platform class of {board.name} names no programmer") from None
    except subprocess.CalledProcessError as error:
        raise CheckFailed(
            f"{error.cmd[0]} failed with status {error.returncode}; is the {board.title} plugged "
            "in, and may you use its USB device?"
        ) from None
    return board


def _bitstream_in(folder: Path, board: Board | None) -> Path:
    """Builds for several families may share a folder, and ``build.json`` is of the latest."""
    paths = [folder / name for name in BITSTREAMS]
    if board:
        paths.insert(0, folder / board.device.bitstream)
    present = [path for path in paths if path.is_file()]
    return [*filter(built_for, present), *present, *paths][0]


def built_for(bitstream: Path) -> str | None:
    """The board that the ``build.json`` beside ``bitstream`` names, if it is of that very file."""
    try:
        manifest = json.loads(bitstream.with_name("build.json").read_bytes())
        is_ours = manifest["sha256"] == hashlib.sha256(bitstream.read_bytes()).hexdigest()
        return str(manifest["board"]) if is_ours else None
    except (OSError, ValueError, LookupError, TypeError):
        return None
