"""Where the tools work: scratch folders, and the cache that separate runs share."""

import hashlib
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs
from filelock import FileLock

from greenmachine.codes import InputError
from greenmachine.files.writing import replacing


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for the tools to work in, removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="greenmachine-") as folder:
        yield Path(folder)


def cache_folder() -> Path:
    """``$GREENMACHINE_CACHE``, or the platform's usual place. It is safe to delete."""
    chosen = os.environ.get("GREENMACHINE_CACHE")
    folder = Path(chosen or platformdirs.user_cache_dir("greenmachine", appauthor=False))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the cache {folder}: {error.strerror}; set GREENMACHINE_CACHE to a folder"
        ) from None
    return folder.resolve()


def checksum(path: Path) -> str | None:
    """A file's CRC-32, which is quick and is meant to find damage; ``None`` if it is missing."""
    crc = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                crc = zlib.crc32(block, crc)
    except FileNotFoundError:
        return None
    return f"{crc:08x}"


def cached(key: str, suffix: str, make: Callable[[Path], None]) -> Path:
    """The cached file for ``key``. If it is missing or damaged, one process has ``make`` write it.

    The file's name ends in its checksum, so that the two appear in one step.
    """
    folder, stem = cache_folder(), hashlib.sha256(key.encode()).hexdigest()[:32]
    with FileLock(folder / f"{stem}.lock"):
        for path in folder.glob(f"{stem}-*{suffix}"):
            if path.name == f"{stem}-{checksum(path)}{suffix}":
                return path
            path.unlink()
        with scratch_folder() as scratch:
            made = scratch / f"entry{suffix}"
            make(made)
            path = folder / f"{stem}-{checksum(made)}{suffix}"
            with replacing(path) as draft:
                shutil.copy(made, draft)
    return path
