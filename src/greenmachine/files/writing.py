"""Writing files whole or not at all."""

import errno
import os
import re
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import TextIO

from greenmachine.codes import InputError
from greenmachine.files.ownership import RECORD, record_of, require_ours

Name = str | os.PathLike[str]

_MOST_LINKS = 40


def descriptor(path: Name) -> int | None:
    """The open file that a name such as ``/dev/stdout`` or ``/dev/fd/3`` stands for, if any."""
    name = os.fspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        is_number = re.fullmatch("[0-9]{1,9}", last)
        if is_number and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def require_writable(path: Name) -> None:
    """Refuse a name that cannot become a file, touching nothing."""
    if not os.fspath(path):
        raise InputError("cannot write to an empty name")
    if os.path.isdir(path) or os.path.basename(path) in ("", ".", ".."):
        raise InputError(f"cannot write {path}: it is a folder; name a file")
    with _naming(path):
        if (number := descriptor(path)) is not None:
            os.write(number, b"")
            return
        folder = os.path.dirname(os.path.realpath(path))
        try:
            needed = [path, folder] if stat.S_ISREG(os.stat(path).st_mode) else [path]
        except FileNotFoundError:
            os.stat(folder)
            needed = [folder]
        if not all(os.access(name, os.W_OK) for name in needed):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


@contextmanager
def replacing(path: Name) -> Iterator[Path]:
    """Give a path to write to, which takes the place of ``path`` only if the block succeeds.

    A device, a pipe or an open file cannot be replaced, and gets a copy instead.
    """
    require_writable(path)
    if _is_stream(path):
        with tempfile.TemporaryDirectory(prefix="greenmachine-") as scratch:
            draft = Path(scratch, Path(path).name)
            draft.touch()
            yield draft
            with draft.open("rb") as source, open(_stream(path), "wb") as stream:
                shutil.copyfileobj(source, stream)
        return
    target = Path(os.path.realpath(path))  # Write through a link, not over it.
    draft = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix[:16]}")
    try:
        with _naming(path):
            draft.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, draft)
        yield draft
        with _naming(path):
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def text_file(path: Name) -> Iterator[TextIO]:
    """Open a UTF-8 file that appears only once it is complete. A stream is written as it goes."""
    require_writable(path)
    with _naming(path, only=(errno.ENOSPC, errno.EDQUOT, errno.EFBIG)), ExitStack() as stack:
        target = _stream(path) if _is_stream(path) else stack.enter_context(replacing(path))
        with open(target, "w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
            yield file


@contextmanager
def making_folder(folder: Name) -> Iterator[None]:
    """Make ``folder`` and its parents, and remove again those that the block leaves empty."""
    path = Path(folder)
    missing = list(takewhile(lambda part: not os.path.lexists(part), (path, *path.parents)))
    try:
        try:
            path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"cannot write into {folder}: it is not a folder") from None
        except OSError as error:
            raise InputError(f"cannot write into {folder}: {error.strerror}") from None
        yield
    finally:
        for part in missing:
            with suppress(OSError):
                part.rmdir()


def require_replaceable(folder: Name, names: Sequence[str]) -> None:
    """Refuse, before any work, to fill ``folder`` if that would lose a file of the user's."""
    for name in (*names, RECORD):
        require_ours(Path(folder, name))


@contextmanager
def filling(folder: Name, names: Sequence[str]) -> Iterator[None]:
    """Make ``folder``, and record as ours the files of these ``names`` that the block writes."""
    with making_folder(folder):
        yield
        with text_file(Path(folder, RECORD)) as file:
            file.write(record_of(Path(folder), names))


@contextmanager
def folder_output(folder: Name, names: Sequence[str]) -> Iterator[list[TextIO]]:
    """Open text files in ``folder``, made if need be. None appears unless all are complete."""
    with filling(folder, names), ExitStack() as stack:
        files = [stack.enter_context(text_file(Path(folder, name))) for name in names]
        yield files
        for file in files:
            file.flush()


def write_folder(folder: Name, texts: Mapping[str, str]) -> None:
    """Write each text into ``folder`` under its name: all of them, or none."""
    with folder_output(folder, list(texts)) as files:
        for file, text in zip(files, texts.values(), strict=True):
            file.write(text)


def _is_stream(path: Name) -> bool:
    return descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def _stream(path: Name) -> Name | int:
    """What to open for a stream. Opened again by name, a shell's ``>> log`` would be emptied."""
    number = descriptor(path)
    return path if number is None else os.dup(number)


@contextmanager
def _naming(path: Name, only: Sequence[int] = ()) -> Iterator[None]:
    """Name ``path`` in the system's errors, or ``only`` in some."""
    try:
        yield
    except OSError as error:
        if only and error.errno not in only:
            raise
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def view_of(vcd: Name) -> Path:
    """Where the GTKWave view of a waveform goes."""
    path = Path(vcd)
    return path.with_suffix(".gtkw") if path.suffix == ".vcd" else Path(f"{path}.gtkw")
