"""The files that a command reads and writes, declared once and checked before any work.

Beside ``configure`` and ``run``, each command has a function that lists them::

    def files(args: argparse.Namespace) -> list[paths.Use]:
        return [
            *paths.reads_code(args.code),
            *paths.reads(args.file),
            *paths.prints(args, "csv"),
            *paths.writes("--plot", args.plot, "png"),
            *paths.writes_into("--logs", args.logs, ["yosys.log"]),
        ]

An option that was not given, and so is ``None``, declares nothing. A file whose name we choose
ourselves replaces only one that we wrote.
"""

import argparse
import os
import stat
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Literal, TextIO

from greenmachine.codes import InputError
from greenmachine.files.code_names import matrix_file
from greenmachine.files.ownership import RECORD, require_ours
from greenmachine.files.writing import (
    Name,
    descriptor,
    making_folder,
    require_writable,
    text_file,
    view_of,
)

# The endings that promise a format. Any other, such as .txt, may hold whatever is written.
_ENDINGS = {
    "json": ".json .jsonl .ndjson",
    "hex": ".hex .mem .memh",
    "verilog": ".v .sv .vh .svh",
    "vhdl": ".vhd .vhdl",
    "jpeg": ".jpg .jpeg",
    "tiff": ".tif .tiff",
} | {
    name: f".{name}"
    for kind in (
        "csv tsv memb alist npy npz mat h5 pkl parquet xls xlsx ods xml html yaml yml toml mif coe",
        "bin raw s8 u8 s16 i8 i16 f32 f64 wav",
        "cf32 cf64 cs16 cs8 cu8 cfile sigmf sigmf-meta sigmf-data",
        "png svg pdf bmp gif webp vcd fst gtkw gz bz2 xz zst zip tar",
    )
    for name in kind.split()
}


@dataclass(frozen=True)
class Use:
    """A file or a folder that a command uses, and the flag that named it. ``-`` is a stream."""

    role: Literal["input", "output", "folder"]
    path: str
    flag: str = ""
    named: bool = True
    """Whether the user gave this very name."""


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="(default: standard output)")


def format_of(path: Name | None) -> str | None:
    """The format that a name's ending promises, if any."""
    ending = Path(path or "").suffix.lower()
    return next((name for name, endings in _ENDINGS.items() if ending in endings.split()), None)


def reads(*names: Name | None) -> list[Use]:
    """Files that are read; ``-`` is standard input."""
    return [Use("input", os.fspath(name)) for name in names if name is not None]


def reads_code(*codes: str | None) -> list[Use]:
    """The files, if any, that CODE arguments name."""
    return reads(*(matrix_file(code) for code in codes if code))


def prints(args: argparse.Namespace, *formats: str) -> list[Use]:
    """What goes to ``-o``, or else to standard output: plain text, or any of ``formats``.

    Where the command has ``--json``, a name that promises JSON turns it on.
    """
    if hasattr(args, "json") and (args.json or format_of(args.output) == "json"):
        args.json, formats = True, ("json",)
    return standard_output() if args.output in (None, "-") else writes("-o", args.output, *formats)


def standard_output() -> list[Use]:
    """For a command that prints there whatever ``-o`` says."""
    return [Use("output", "-", "standard output")]


def writes_waveform(vcd: Name | None) -> list[Use]:
    """The file of ``--vcd``, and the view beside it."""
    uses = writes("--vcd", vcd, "vcd")
    return uses + writes("--vcd", vcd and view_of(vcd), "gtkw", named=False)


def writes(flag: str, path: Name | None, *formats: str, named: bool = True) -> list[Use]:
    """A file in one of ``formats``. Unless the user ``named`` it, it must be new or ours."""
    if path is None:
        return []
    if os.fspath(path) == "-":
        raise InputError(f"{flag} needs the name of a file, not -")
    if (promised := format_of(path)) and promised not in formats:
        endings = [_ENDINGS[name].split()[0] for name in formats] or [".txt"]
        raise InputError(
            f"{flag} {path}: the ending promises another format than is written; "
            f"use {' or '.join(endings)}"
        )
    return [Use("output", os.fspath(path), flag, named)]


def writes_into(flag: str, folder: Name | None, names: Iterable[str]) -> list[Use]:
    """A folder, which exists while the command runs, and the files that may be written into it."""
    if folder is None:
        return []
    files = [
        Use("output", os.path.join(folder or ".", name), flag, named=False)
        for name in (*names, RECORD)
    ]
    return [Use("folder", os.fspath(folder), flag), *files]


@contextmanager
def checked(uses: Sequence[Use]) -> Iterator[None]:
    """Refuse outputs that cannot be written, or would replace a file that must stay."""
    outputs = [use for use in uses if use.role == "output"]
    with ExitStack() as stack:
        for use in uses:
            if use.role == "folder":
                stack.enter_context(making_folder(use.path))
        for use in outputs:
            if use.path != "-":
                require_writable(use.path)
            elif sys.stdout is None:
                raise InputError("cannot write to standard output: it is closed")
        for source in (use for use in uses if use.role == "input"):
            _protect(source, outputs)
        for first, second in combinations(outputs, 2):
            if _same_file(first, second):
                name = second.path if first.path == "-" else first.path
                raise InputError(f"{first.flag} and {second.flag} name the same file, {name}")
        for use in outputs:
            if not use.named:
                require_ours(use.path)
        yield


def _protect(source: Use, outputs: Sequence[Use]) -> None:
    if source.path == "-" and sys.stdin is None:
        raise InputError("cannot read standard input: it is closed")
    for target in outputs:
        if _same_file(source, target) and (source.path == "-" or os.path.exists(source.path)):
            name = "the file on standard input" if source.path == "-" else source.path
            raise InputError(
                f"{target.flag} would replace {name}, which is read; name another file"
            )


def _same_file(first: Use, second: Use) -> bool:
    return _identity(first) is not None and _identity(first) == _identity(second)


def _identity(use: Use) -> Hashable:
    """What all names of one file share. Terminals and pipes lose nothing, and have none."""
    number = int(use.role == "output") if use.path == "-" else descriptor(use.path)
    try:
        status = os.stat(use.path if number is None else number)
    except OSError:
        return os.path.normcase(os.path.realpath(use.path)) if number is None else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def output(path: str | None) -> Iterator[TextIO]:
    """Standard output, or a file that appears only once it is complete."""
    if path is None or path == "-":
        yield sys.stdout
    else:
        with text_file(path) as file:
            yield file
