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


@contextmanager
def locked(name: str) -> Iterator[None]:
    """Be the only process to write the cache's entry of this ``name``."""
    lock = FileLock(cache_folder() / f"{name}.lock")
    try:
        lock.acquire()
    except OSError as error:
        raise InputError(
            f"cannot add to the cache {cache_folder()}: {error.strerror}; "
            "set GREENMACHINE_CACHE to a folder that can be written"
        ) from None
    try:
        yield
    finally:
        lock.release()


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

    def whole() -> Path | None:
        entries = folder.glob(f"{stem}-*{suffix}")
        return next((e for e in entries if e.name == f"{stem}-{checksum(e)}{suffix}"), None)

    if path := whole():  # Nothing is written, so the cache may be read-only.
        return path
    with locked(stem):
        if path := whole():
            return path
        for damaged in folder.glob(f"{stem}-*{suffix}"):
            damaged.unlink()
        with scratch_folder() as scratch:
            made = scratch / f"entry{suffix}"
            make(made)
            path = folder / f"{stem}-{checksum(made)}{suffix}"
            with replacing(path) as draft:
                shutil.copy(made, draft)
    return path
