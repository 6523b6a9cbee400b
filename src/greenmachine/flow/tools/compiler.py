"""The C++ compiler, and the shared libraries that it makes for compiled simulation."""

import ctypes
import logging
import os
import platform
import shlex
import shutil
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from greenmachine.codes import InputError
from greenmachine.flow.tools.cache import cached, scratch_folder
from greenmachine.flow.tools.programs import ToolFailed, run_program

_FLAGS = ("-std=c++14", "-DNDEBUG", "-w", "-shared", "-fPIC")

_log = logging.getLogger(__name__)


def find_compiler() -> list[str]:
    """``$CXX``, or else the first usual C++ compiler on the PATH."""
    chosen = shlex.split(os.environ.get("CXX", ""))
    for command in [chosen] if chosen else [["c++"], ["g++"], ["clang++"]]:
        if path := shutil.which(command[0]):
            return [path, *command[1:]]
    missing = f"CXX names {chosen[0]}, which was not found" if chosen else "none is on the PATH"
    raise InputError(
        f"compiled simulation needs a C++ compiler, and {missing}; "
        "install g++ or clang++, or use --engine rtl, which needs none"
    )


@cache
def native_flags(*compiler: str) -> tuple[list[str], str]:
    """The flags for all that this processor can do, and the macros that tell what that is.

    A ``-march`` in ``$CXX`` is left to stand.
    """
    with scratch_folder() as folder:
        (folder / "empty.cc").touch()

        def macros(flags: list[str]) -> str:
            return run_program([*compiler, *flags, "-dM", "-E", "empty.cc"], folder)

        if not any(word.startswith("-march=") for word in compiler):
            try:
                return ["-march=native"], macros(["-march=native"])
            except ToolFailed:  # Not every processor's compiler has that flag.
                pass
        return [], macros([])


def load_library(key: str, write: Callable[[Path], None], flags: Sequence[str]) -> ctypes.CDLL:
    """The library for ``key``. Unless it is cached, ``write`` puts ``driver.cc`` into a folder."""

    def make(library: Path) -> None:
        compiler = find_compiler()
        _log.info("compiling the simulation; the result is cached")
        with scratch_folder() as folder:
            write(folder)
            run_program([*compiler, *_FLAGS, *flags, "driver.cc", "-o", "top.so"], folder)
            shutil.copyfile(folder / "top.so", library)

    key = f"{platform.machine()}\0{key}"
    library = cached(key, ".so", make)
    try:
        return ctypes.CDLL(str(library))
    except OSError:  # Left by another system that shares this home folder.
        library.unlink(missing_ok=True)
        return ctypes.CDLL(str(cached(key, ".so", make)))
