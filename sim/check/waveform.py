"""A simulation's waveform, and the GTKWave view beside it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from amaranth import Fragment, Shape
from numpy.typing import NDArray
from vcd.gtkw import GTKWSave

from greenmachine.files.ownership import MARK, require_ours
from greenmachine.files.writing import Name, replacing, text_file, view_of
from greenmachine.rtl.core import Core
from greenmachine.sim.bench import AmaranthBench
from greenmachine.sim.check.references import reference_for

Signals = dict[str, Shape]
PORTS = "ports"


@contextmanager
def recording(vcd: Name) -> Iterator[tuple[Path, dict[str, Signals]]]:
    """A draft that becomes ``vcd`` once it is whole, and the groups that its view is to show."""
    groups: dict[str, Signals] = {}
    require_ours(view_of(vcd))
    with replacing(vcd) as draft:
        yield draft, groups
        _write_view(vcd, groups)


@contextmanager
def recording_bench(core: Any, vcd: Name, reset_clocks: int = 1) -> Iterator[AmaranthBench]:
    """A bench whose waveform's view has the ports of ``core``, and then each of its stages."""
    with recording(vcd) as (draft, groups):
        bench = AmaranthBench(core, draft, reset_clocks=reset_clocks)
        groups[PORTS] = {f"bench.top.{probe.name}": probe.shape() for probe in bench.probes}
        groups |= _stages(core) if isinstance(core, Core) else {}
        yield bench


def record(core: Core, words: NDArray, vcd: Name) -> None:
    """The waveform of ``words``, sent at full rate."""
    with recording_bench(core, vcd) as bench:
        bench.run([reference_for(core).unpaused(words, linger=2)])


def _stages(core: Core) -> dict[str, Signals]:
    """The registers of each submodule, in the order in which a word meets them."""
    stages: dict[str, Signals] = {}
    fragments = Fragment.get(core, None).prepare().fragments.items()
    # The pipeline is made before the intake that feeds it, and the core itself holds the output.
    for fragment, known in sorted(fragments, key=lambda item: _turn(item[1].name[1:])):
        scope, driven = known.name[1:], fragment.statements.get("sync")
        parts = (part.removesuffix("_control") for part in scope)
        stage = " / ".join(part for part in parts if part != "pipe")
        for signal in driven._lhs_signals() if driven else ():
            if len(signal):
                name = ".".join(["bench.top.core", *scope, known.signal_names[signal]])
                stages.setdefault(stage or "output", {})[name] = signal.shape()
    return stages


def _turn(scope: tuple[str, ...]) -> int:
    return 2 if not scope else int(scope[0].startswith("pipe"))


def _write_view(vcd: Name, groups: Mapping[str, Signals]) -> None:
    with text_file(view_of(vcd)) as file:
        save = GTKWSave(file)
        save.comment(MARK)
        save.dumpfile(os.fspath(vcd))
        for group, signals in groups.items():
            with save.group(group, closed=group != PORTS):
                for name, shape in signals.items():
                    bits = f"[{shape.width - 1}:0]" if shape.width > 1 else ""
                    radix = "signed" if shape.signed else "dec"
                    save.trace(name + bits, datafmt="ascii" if name.endswith(".run") else radix)
