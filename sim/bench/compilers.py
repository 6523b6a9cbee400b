"""Compiling someone else's Verilog with Icarus or Verilator, and reading its ports from that."""

import os
import re
import shutil
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from greenmachine.codes import InputError
from greenmachine.files.writing import Name
from greenmachine.flow.tools.programs import ToolFailed, find_program, run_program
from greenmachine.sim.bench.ports import Port

BENCH = "greenmachine_bench"

_LINES_SHOWN = 12


class Compiler(ABC):
    """The module ``top`` of ``sources``, compiled in ``folder``.

    The tools get copies with plain names, for both pass names on to a shell or a makefile.
    """

    program: str

    def __init__(self, sources: Sequence[Name], top: str, folder: Path) -> None:
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_$]*", top) or top == BENCH:
            raise InputError(f"--top {top!r} cannot be the name of a Verilog module")
        if not sources:
            raise InputError("there is no Verilog file to check")
        self._tool = find_program(self.program, f"install it, or {self._other}")
        self._top, self._folder = top, folder
        self._copies = {f"source{at}.v": os.fspath(name) for at, name in enumerate(sources)}
        for copy, name in self._copies.items():
            try:
                with open(name, "rb") as source, open(folder / copy, "wb") as target:
                    shutil.copyfileobj(source, target)
            except OSError as error:
                raise InputError(f"cannot read {name}: {error.strerror}") from None
        homes = [Path.cwd(), *(Path(name).absolute().parent for name in self._copies.values())]
        self._includes = [f"-I{home}" for home in dict.fromkeys(homes)]
        self._system_verilog = True

    @property
    def _other(self) -> str:
        others = (name for name, kind in COMPILERS.items() if kind is not type(self))
        return f"use --simulator {' or '.join(others)}"

    def ports(self) -> dict[str, Port]:
        """It is read as SystemVerilog; or else as Verilog, in which ``bit`` is no keyword."""
        try:
            return self._ports()
        except InputError as error:
            self._system_verilog = False
            try:
                return self._ports()
            except InputError:
                raise error from None

    def with_own_names(self, output: str) -> list[str]:
        """The lines that a tool printed, with each copy under its real name."""
        named = re.sub(r"(\./)?(source\d+\.v)", lambda m: self._copies.get(m[2], m[0]), output)
        return named.strip().splitlines()

    def _compile(self, *arguments: str) -> None:
        try:
            run_program([self._tool, *self._includes, *arguments, *self._copies], self._folder)
        except ToolFailed as error:
            lines = self.with_own_names(error.output)[:_LINES_SHOWN] or [str(error)]
            heading = f"{self.program} cannot compile {self._top}:"
            raise InputError("\n  ".join([heading, *lines])) from None

    @abstractmethod
    def _ports(self) -> dict[str, Port]: ...

    @abstractmethod
    def build(self, *, waveform: bool) -> list[str]:
        """Compile it with ``bench.v``, and return the command that simulates both."""


class Icarus(Compiler):
    program = "iverilog"

    @property
    def _language(self) -> list[str]:
        return ["-g2012"] if self._system_verilog else ["-g2005", "-gno-xtypes"]

    def _ports(self) -> dict[str, Port]:
        self._compile(*self._language, "-s", self._top, "-o", "ports.vvp")
        text = (self._folder / "ports.vvp").read_text(encoding="utf-8", errors="replace")
        # The scope of the top has no parent, and its ports follow it.
        name = re.escape(self._top)
        scope = re.search(rf'\.scope module, "{name}" "{name}" \d+ \d+;\n((?: .*\n)*)', text)
        found = re.findall(r'\.port_info \d+ /(\w+) (\d+) "(.*)"', scope[1] if scope else "")
        return {
            re.sub(r"\\(.)", r"\1", name): Port(int(width), way.lower())
            for way, width, name in found
        }

    def build(self, *, waveform: bool) -> list[str]:
        self._compile(*self._language, "-s", BENCH, "-o", "bench.vvp", "bench.v")
        vvp = find_program("vvp", "it comes with Icarus Verilog")
        return [vvp, "-n", str(self._folder / "bench.vvp")]


class Verilator(Compiler):
    """It has no X, so what Icarus would leave unknown is random."""

    program = "verilator"

    @property
    def _options(self) -> list[str]:
        language = [] if self._system_verilog else ["--default-language", "1364-2005"]
        quiet = ["-Wno-fatal", "-Wno-lint", "-Wno-style"]
        return [*language, *quiet, "--timing", "--no-MMD", "--prefix", "Vtop"]

    def _ports(self) -> dict[str, Port]:
        self._compile(*self._options, "--cc", "--top-module", self._top, "--Mdir", "ports")
        text = (self._folder / "ports" / "Vtop.h").read_text(encoding="utf-8")
        ways = {"IN": "input", "OUT": "output", "INOUT": "inout"}
        found = re.findall(r"VL_(INOUT|IN|OUT)\w*\(\(?&(\w+)\)?,(-?\d+),(-?\d+)", text)
        return {
            _unmangled(name): Port(abs(int(high) - int(low)) + 1, ways[way])
            for way, name, high, low in found
        }

    def build(self, *, waveform: bool) -> list[str]:
        self._compile(
            *self._options,
            *("--binary", "-j", "0", "--top-module", BENCH, "--Mdir", "bench"),
            *("--x-assign", "unique", "--x-initial", "unique", "-MAKEFLAGS", "OPT_GLOBAL=-O0"),
            *["--trace"] * waveform,
            "bench.v",
        )
        program = self._folder / "bench" / "Vtop"
        return [str(program), "+verilator+rand+reset+2", "+verilator+seed+1"]


def _unmangled(name: str) -> str:
    """A port's name, from the one that Verilator gave it in C++."""
    plain = name.removeprefix("__SYM__")
    return re.sub(r"__0([0-9A-Fa-f]{2})", lambda match: chr(int(match[1], 16)), plain)


COMPILERS: dict[str, type[Compiler]] = {"icarus": Icarus, "verilator": Verilator}
