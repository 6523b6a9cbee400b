"""Telling the files that we wrote from those of the user, where the user did not name them.

A folder that we fill keeps a record of each file's checksum, so an edited file is the user's too.
A file that stands alone, such as a picture, has a mark near its start.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from greenmachine.codes import InputError

MARK = "Written by greenmachine, which may replace it"
RECORD = ".greenmachine"

_MARK_WITHIN = 512  # Bytes from the start.


def require_ours(path: str | os.PathLike[str]) -> None:
    """Refuse to write ``path`` if something is there that we did not write."""
    file = Path(path)
    if os.path.lexists(file) and not (file.is_file() and (_is_marked(file) or _is_recorded(file))):
        raise InputError(
            f"{file} would be replaced, but greenmachine did not write it, or it was changed "
            "since; move it away, or write somewhere else"
        )


def record_of(folder: Path, names: Iterable[str]) -> str:
    """The text of the folder's record, once the files of these ``names`` have been written."""
    written = {name: _checksum(folder / name) for name in names}
    return json.dumps({"about": MARK, "sha256": _recorded(folder) | written}, indent=1) + "\n"


def _is_marked(file: Path) -> bool:
    with file.open("rb") as opened:
        return MARK.encode() in opened.read(_MARK_WITHIN)


def _is_recorded(file: Path) -> bool:
    recorded = _recorded(file.parent)
    return file.name in recorded and recorded[file.name] == _checksum(file)


def _recorded(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / RECORD).read_bytes())["sha256"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _checksum(file: Path) -> str:
    digest = hashlib.sha256()
    with file.open("rb") as opened:
        while block := opened.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()
