"""What the tools of every FPGA family offer. They work in a folder of files named ``top.*``."""

import json
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

from greenmachine.codes import CheckFailed, InputError
from greenmachine.flow.tools.programs import pip_install, run_tool, run_yosys

PinConstraint = tuple[str, str, Mapping[str, object]]
"""A port, its package pin, and the pin's attributes."""


@dataclass(frozen=True)
class Usage:
    """What a design takes. A logic cell is a LUT with its flip-flops, whichever are used."""

    logic_cells: int
    brams: int
    luts: int
    flip_flops: int
    multipliers: int


class DoesNotFit(CheckFailed):
    """A design needs more of something than the device has."""


@dataclass(frozen=True)
class Device(ABC):
    """Something to synthesize for."""

    name: str

    target: ClassVar[str]
    """Whose costs a core's layout should follow."""
    synthesis: ClassVar[str]
    """The yosys command."""

    def require_tools(self) -> None:  # noqa: B027
        """Refuse at once, saying what to install, if a tool is missing."""

    def synthesize(self, folder: Path, top: str = "top") -> None:
        """Turn the module ``top`` of ``top.v`` into ``top.json``, and leave ``yosys.log``."""
        run_yosys(f"read_verilog top.v; {self.synthesis} -top {top}; write_json top.json\n", folder)

    @abstractmethod
    def count(self, folder: Path, options: Sequence[str] = ()) -> Usage:
        """What ``top.json`` takes."""


@dataclass(frozen=True)
class Part(Device):
    """A device that nextpnr can place and route. ``options`` are always for nextpnr."""

    package: str
    logic_cells: int
    brams: int

    family: ClassVar[str]
    """As its maker writes it."""
    nextpnr: ClassVar[str]
    routed: ClassVar[tuple[str, ...]]
    """The options that save the routed design, for ``make_bitstream``."""
    bitstream: ClassVar[str]
    """The file's name, with the ending that programmers expect."""
    preamble: ClassVar[bytes]
    """Near the start of every bitstream."""
    timing_files: ClassVar[tuple[str, ...]] = ()
    """What ``place_and_route`` leaves of a timing analysis other than nextpnr's."""

    @abstractmethod
    def selection(self) -> list[str]:
        """The options that name this part."""

    @abstractmethod
    def constrain(self, folder: Path, pins: Iterable[PinConstraint]) -> list[str]:
        """Write the pins' constraints, and return the options for a board's design."""

    @abstractmethod
    def make_bitstream(self, folder: Path) -> None:
        """Turn the routed design into the file ``bitstream``."""

    def require_tools(self) -> None:
        if not find_spec("yowasp_" + self.nextpnr.replace("-", "_")):
            raise InputError(
                f"the {self.name} needs {self.nextpnr}; in your clone of greenmachine, run "
                + pip_install(f".[{self.target}]")
            )

    def place_anywhere(self, folder: Path, clock: str, others: Sequence[str]) -> list[str]:
        """The options for a design with a few ports of one bit, whose pins do not matter."""
        return []

    def use_ram_registers(self, folder: Path) -> None:
        """Move the flip-flops behind a block RAM into it, where that is much quicker."""

    def make_denser(self, folder: Path) -> None:
        """Synthesize again for a design that nearly fills the part, where the family has a way."""

    def pack(self, folder: Path, options: Sequence[str], netlist: str = "top.json") -> Counter[str]:
        """How many of each kind of the part's resources a netlist takes, by nextpnr's names."""
        log = self._run(folder, ["--json", netlist, "--pack-only", *options])
        return Counter({name: int(used) for name, used in re.findall(r"(\w+): +(\d+)/", log)})

    def require_fit(self, usage: Usage) -> None:
        """Fail, saying by how much, unless ``usage`` fits."""
        excess = [
            f"{used} {what}, {used - available} more than its {available}"
            for what, used, available in (
                ("logic cells", usage.logic_cells, self.logic_cells),
                ("block RAMs", usage.brams, self.brams),
            )
            if used > available
        ]
        if excess:
            raise DoesNotFit(
                f"the design does not fit the {self.name}: it needs {' and '.join(excess)}"
            )

    def place_and_route(self, folder: Path, *, seed: int, options: Sequence[str] = ()) -> float:
        """Place and route ``top.json``, and return the MHz that its slowest clock reaches.

        The log, with the critical path, is left in ``nextpnr.log``.
        """
        report = ["--report", "timing.json", "--log", "nextpnr.log", "--timing-allow-fail"]
        self._run(folder, ["--json", "top.json", "--seed", str(seed), *report, *options])
        timing = json.loads((folder / "timing.json").read_text(encoding="utf-8"))
        return min(clock["achieved"] for clock in timing["fmax"].values())

    def _run(self, folder: Path, options: Sequence[str]) -> str:
        return run_tool(self.nextpnr, [*self.selection(), *options], folder)


def write_verilog(rtlil: str, folder: Path) -> None:
    """Write a design whose top module is ``top`` as ``top.v``, as ``synthesize`` takes it.

    Only by way of Verilog does yosys see a memory's ``no_rw_check``, which it ignores on RTLIL's
    ready-made read ports. A memory's contents go into a file beside it: yosys takes minutes to read
    them as statements.
    """
    (folder / "top.il").write_text(rtlil, encoding="utf-8")
    read = "read_rtlil top.il; proc -nomux -norom; memory_collect"
    run_yosys(f"{read}; write_verilog -norename -extmem top.v", folder)


def primitives(folder: Path) -> list[Any]:
    """The cells of ``top.json``, as yosys writes them."""
    design = json.loads((folder / "top.json").read_text(encoding="utf-8"))
    return list(_top_of(design)["cells"].values())


@contextmanager
def editing(netlist: Path, copy: Path | None = None) -> Iterator[Any]:
    """The top module of a netlist, which is then saved as it was left, or as a ``copy``."""
    design = json.loads(netlist.read_text(encoding="utf-8"))
    yield _top_of(design)
    (copy or netlist).write_text(json.dumps(design), encoding="utf-8")


def _top_of(design: Any) -> Any:
    [top] = (module for module in design["modules"].values() if "top" in module["attributes"])
    return top


def count_primitives(folder: Path) -> Counter[str]:
    return Counter(cell["type"] for cell in primitives(folder))


def require_known(part: str, known: Collection[str]) -> None:
    if part not in known:
        raise InputError(f"its part is {part}, not one of {', '.join(known)}")
