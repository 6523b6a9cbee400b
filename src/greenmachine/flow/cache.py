"""Where the tools work: scratch folders, and the cache that separate runs share."""

import hashlib
import os
import tempfile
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


def cached(key: str, suffix: str, make: Callable[[Path], None]) -> Path:
    """The cached file for ``key``. Where it is missing, one process has ``make`` write it."""
    path = cache_folder() / (hashlib.sha256(key.encode()).hexdigest()[:32] + suffix)
    if not path.exists():
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                with replacing(path) as draft:
                    make(draft)
    return path
