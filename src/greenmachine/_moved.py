"""The module paths of earlier releases, which still import."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

MOVED = {
    "boards.link": "boards.gateware.link",
    "boards.pins": "boards.virtual.pins",
    "boards.services": "boards.gateware.services",
    "boards.top": "boards.gateware.top",
    "boards.uart": "boards.gateware.uart",
    "cli.read_arrays": "files.arrays",
    "cli.read_hex": "files.readmem",
    "cli.read_matrix": "files.matrix",
    "cli.read_messages": "files.messages",
    "cli.read_table": "files.table",
    "cli.read_text": "files.text",
    "cli.read_words": "files.words",
    "cli.write_folder": "files.writing",
    "codes.bounds": "codes.hardware.ranges",
    "codes.layout": "codes.hardware.layout",
    "codes.plan": "codes.hardware.plan",
    "codes.tester": "codes.hardware.tester",
    "codes.timing": "codes.hardware.timing",
    "flow.abc": "flow.formal.abc",
    "flow.cells": "flow.verilog.cells",
    "flow.files": "files.writing",
    "flow.ice40": "flow.families.ice40",
    "flow.identifiers": "flow.verilog.identifiers",
    "flow.lockstep": "flow.formal.lockstep",
    "flow.mutants": "flow.formal.mutants",
    "flow.optimality": "flow.formal.optimality",
    "flow.package": "flow.verilog.package",
    "flow.printer": "flow.verilog.printer",
    "flow.properties": "flow.formal.properties",
    "flow.prove": "flow.formal.prove",
    "flow.stream_rules": "flow.formal.stream_rules",
    "rtl.butterflies": "rtl.datapath.butterflies",
    "rtl.code_store": "rtl.programmable.code_store",
    "rtl.framing": "rtl.axis.framing",
    "rtl.logic": "rtl.datapath.logic",
    "rtl.number": "rtl.datapath.number",
    "rtl.parts": "rtl",
    "rtl.scan": "rtl.datapath.readout",
    "rtl.search": "rtl.datapath.search",
    "rtl.table_ram": "rtl.datapath.table_ram",
    "rtl.table_registers": "rtl.datapath.table_registers",
    "sim.beats": "sim.bench.payloads",
    "sim.cases": "sim.check.cases",
    "sim.correlation": "sim.model.correlation",
    "sim.exhaustive": "sim.check.exhaustive",
    "sim.faults": "sim.compare.faults",
    "sim.handshake": "sim.check.handshake",
    "sim.methods": "sim.model.methods",
    "sim.mutation": "sim.check.mutation",
    "sim.payloads": "sim.bench.payloads",
    "sim.planet": "sim.picture.planet",
    "sim.scenarios": "sim.check.scenarios",
    "sim.stimulus": "sim.check.stimulus",
    "sim.traffic": "sim.check.traffic",
    "sim.verdict": "sim.check.scoreboard",
}
"""Old path to new, both under ``greenmachine``."""


class MovedModules:
    """A finder and loader for ``sys.meta_path``, by which an old path gives the same module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "greenmachine" or old not in MOVED:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_new_name(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """What ``python -m`` runs for an old path."""
        source = f"import runpy; runpy.run_module({_new_name(name)!r}, run_name='__main__')"
        return compile(source, name, "exec")


def _new_name(name: str) -> str:
    return "greenmachine." + MOVED[name.partition(".")[2]]
