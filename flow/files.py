"""Writing files whole or not at all, and the cache that separate runs share."""

import hashlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs
from filelock import FileLock

from greenmachine.codes import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a path to write to, which takes the place of ``path`` only if the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if target.exists() and not target.is_file():  # A device or a pipe cannot be replaced.
        yield target
        return
    target = target.resolve()  # Write through a link, not over it.
    draft = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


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


def cached(key: str, suffix: str, make: Callable[[Path], None]) -> Path:
    """The cached file for ``key``. Where it is missing, one process has ``make`` write it."""
    path = cache_folder() / (hashlib.sha256(key.encode()).hexdigest()[:32] + suffix)
    if not path.exists():
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                with replacing(path) as draft:
                    make(draft)
    return path
