"""The size and speed of HQC's cores, by ``report`` on an HX8K, with hard bits."""

import argparse

from benchmarks.tables import Rows, table
from greenmachine.cli.specs import add_spec, spec_of
from greenmachine.design.cores import CORES
from greenmachine.flow.report import Report, report
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.core import Core

DESIGNS = (
    "hqc-1:full --lanes 8",
    "hqc-1:full --lanes 8 --no-wipe",
    "hqc-1:full:5.1 --lanes 8",
    "hqc-5:full --lanes 8",
    "hqc-1:full --lanes 64",
    "hqc-1:full --lanes 128",
    "hqc-1 --lanes 128 --transform-lanes 4",
    "hqc-1:full --lanes 8 --core encoder",
)
"""Each as the arguments of ``greenmachine report``."""


def measure(design: str) -> tuple[Core, Report]:
    parser = argparse.ArgumentParser()
    add_spec(parser, CORES)
    code, *flags = design.split()
    core = make_core(spec_of(parser.parse_args(flags), code))
    return core, report(core)


@table("hqc")
def hqc_rows() -> Rows:
    yield "design", "cells", "block RAMs", "MHz", "latency", "clocks a word"
    for design in DESIGNS:
        core, found = measure(design)
        size = found.logic_cells, found.brams, f"{found.fmax_mhz:.1f}"
        yield f"`{design}`", *size, core.latency, core.clocks_per_word
