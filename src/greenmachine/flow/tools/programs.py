"""Running outside programs: the YoWASP tools that came with this package, and the system's."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from greenmachine.codes import CheckFailed, InputError
from greenmachine.flow.tools.yowasp import yowasp_command

TIMEOUT = 1800.0
"""Seconds after which a tool is given up."""


class ToolFailed(CheckFailed):
    """A tool ended with an error. ``output`` is all that it printed."""

    def __init__(self, message: str, output: str = "") -> None:
        super().__init__(message)
        self.output = output


class ToolTimedOut(ToolFailed):
    """A tool was stopped because its time was up."""


def find_program(name: str, advice: str) -> str:
    """The path of a program on the PATH; ``advice`` says how to get it where it is missing."""
    path = shutil.which(name)
    if path is None:
        raise InputError(f"{name} is not on the PATH; {advice}")
    return path


def installed_program(package: str, name: str) -> str | None:
    """The path of a program that a Python package installed, on the PATH or not, if it is there."""
    try:
        files = metadata.files(package) or ()
    except metadata.PackageNotFoundError:
        return None
    paths = (str(file.locate()) for file in files if file.name in (name, f"{name}.exe"))
    return next((os.path.realpath(path) for path in paths if os.access(path, os.X_OK)), None)


def pip_install(requirement: str) -> str:
    """The command, as a user types it, that installs into this Python, on the PATH or not."""
    command = [sys.executable, "-m", "pip", "install", requirement]
    return subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)


def run_program(
    command: Sequence[str],
    folder: Path,
    *,
    name: str | None = None,
    timeout: float = TIMEOUT,
    env: Mapping[str, str] | None = None,
) -> str:
    """Run ``command`` in ``folder`` and return what it printed. Nothing outlives an interrupt."""
    name = name or Path(command[0]).name
    with subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise ToolTimedOut(f"{name} did not finish in {timeout:.0f} seconds") from None
        finally:
            if process.poll() is None:
                _kill(process)
    if process.returncode:
        lines = output.strip().splitlines()
        errors = [line for line in lines if "error" in line.lower()]
        raise ToolFailed(f"{name} failed: " + "\n".join(errors[:5] or lines[-5:]), output)
    return output


def _kill(process: subprocess.Popen) -> None:
    if sys.platform == "win32":
        process.kill()
    else:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)  # SymbiYosys must stop its own solvers.
            with suppress(subprocess.TimeoutExpired):
                process.wait(2)
            os.killpg(process.pid, signal.SIGKILL)


def run_tool(tool: str, arguments: Sequence[str], folder: Path, *, timeout: float = TIMEOUT) -> str:
    """Run a YoWASP tool. It has a private /tmp, so give it names relative to ``folder``."""
    return run_program([*yowasp_command(tool), *arguments], folder, name=tool, timeout=timeout)


def run_yosys(script: str, folder: Path, *, timeout: float = TIMEOUT) -> None:
    """Run a yosys script in ``folder``, leaving its log there as ``yosys.log``."""
    (folder / "script.ys").write_text(script, encoding="utf-8")
    run_tool("yosys", ["-q", "-l", "yosys.log", "script.ys"], folder, timeout=timeout)
