"""The size and speed of the cores, by ``report``."""

import logging
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, cast

from matplotlib.figure import Figure

from benchmarks.baselines import PlainPipeline, correlator_bank
from benchmarks.tables import ROOT, Rows, table
from greenmachine.codes.standards import nr
from greenmachine.design.spec import DecoderSpec
from greenmachine.files.writing import replacing
from greenmachine.flow.families.catalog import find_device
from greenmachine.flow.report import SEEDS, Report, report
from greenmachine.rtl import ProgrammableDecoder
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.core import Core

_log = logging.getLogger(__name__)
FIGURES = ("cells", "block RAMs", "MHz", "clocks a word", "words/s per cell")
_LANES = (1, 2, 4, 8, 16, 32)


@dataclass(frozen=True)
class Row:
    code: str
    soft_bits: int | None = 4
    lanes: int = 1
    device: str = "hx8k"
    memory: str = "auto"
    transform_lanes: int | None = None
    method: str | None = None

    @property
    def samples(self) -> str:
        return f"{self.soft_bits}-bit" if self.soft_bits else "hard"

    @property
    def title(self) -> str:
        """The code, and the flags that have no column."""
        flags = self.spec().but(soft_bits=None, lanes=None, target=None).flags
        return f"`{' '.join([self.code, *flags])}`"

    def spec(self) -> DecoderSpec:
        return DecoderSpec.of(
            self.code,
            method=self.method,
            soft_bits=self.soft_bits,
            lanes=self.lanes,
            transform_lanes=self.transform_lanes,
            target=find_device(self.device).target,
            memory=self.memory,
        )

    def decoder(self) -> Any:
        return make_core(self.spec())


HEADLINES = (
    Row("mariner9"),
    Row("mariner9", lanes=32),
    Row("dvbs2-pls"),
    Row("hqc-128", None, 8),
    Row("nr:11", lanes=32),
    Row("golay24", lanes=4, method="blocks"),
)
"""The README's rows. They are placed with nine seeds, in whichever table they stand."""

_DECODERS = (
    Row("mariner9"),
    Row("mariner9", device="up5k"),
    Row("mariner9", lanes=4),
    Row("mariner9", lanes=32),
    Row("mariner9", None, 32),
    Row("rm:7"),
    Row("rm:10", device="up5k"),
    Row("dvbs2-pls"),
    Row("hqc-128", None, 8),
    Row("nr:11"),
    Row("nr:11", lanes=32),
)


@cache
def measure(design: Row) -> Report:
    """Each design is placed once a run, however many tables show it."""
    if design.code == "rm:5":
        return measure(replace(design, code="mariner9"))
    _log.info("%s", design)
    seeds = range(1, 10) if design in HEADLINES else SEEDS
    return report(design.decoder(), design.device, seeds=seeds)


@cache
def _baselines() -> dict[str, Report]:
    return {
        "plain pipeline": report(cast(Core, PlainPipeline())),
        "bank of correlators": report(correlator_bank()),
    }


def figures(found: Report) -> tuple[object, ...]:
    """The cells of a row under ``FIGURES``."""
    per_cell = round(found.words_per_second_per_cell)
    return found.logic_cells, found.brams, f"{found.fmax_mhz:.1f}", found.clocks_per_word, per_cell


@table("decoders")
def decoder_rows() -> Rows:
    yield "decoder", "samples", "lanes", "device", *FIGURES, "latency"
    for design in _DECODERS:
        what = f"`{design.code}`", design.samples, design.lanes, design.device.upper()
        yield *what, *figures(measure(design)), design.decoder().latency
    loadable = ProgrammableDecoder(max_n=32, max_k=11, soft_bits=4)
    timing = loadable.timing(nr(11))
    found = replace(report(loadable), clocks_per_word=timing.clocks_per_word)
    yield "programmable, holding `nr:11`", "4-bit", 1, "HX8K", *figures(found), timing.latency


@table("seeds")
def seed_rows() -> Rows:
    size = "cells", "block RAMs", "clocks a word"
    yield "decoder", "samples", "lanes", *size, "slowest, MHz", "median, MHz", "fastest, MHz"
    for design in HEADLINES:
        found = measure(design)
        clocks = (f"{f:.1f}" for f in (min(found.seeds_mhz), found.fmax_mhz, max(found.seeds_mhz)))
        counts = found.logic_cells, found.brams, found.clocks_per_word
        yield design.title, design.samples, design.lanes, *counts, *clocks


@table("baselines")
def baseline_rows() -> Rows:
    yield "baseline", *FIGURES
    for name, found in _baselines().items():
        yield name, *figures(found)


def _growth_rows(designs: list[Row]) -> Rows:
    yield "code", "lanes", "adder bits", "cells per adder bit", *FIGURES
    for design in designs:
        found, stages = measure(design), design.decoder().plan.order
        floor = design.lanes * sum(4 + stage for stage in range(1, stages + 1))
        ratio = f"{found.logic_cells / floor:.1f}"
        yield f"`{design.code}`", design.lanes, floor, ratio, *figures(found)


@table("lengths")
def length_rows() -> Rows:
    return _growth_rows([Row(f"rm:{order}") for order in range(3, 13)])


@table("lanes")
def lane_rows() -> Rows:
    yield from _growth_rows([Row("mariner9", lanes=lanes) for lanes in _LANES])
    with replacing(ROOT / "docs/performance.png") as draft:
        _plot(draft)


def _plot(path: Path) -> None:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    for soft_bits, label in ((4, "4-bit samples"), (None, "hard bits")):
        found = [measure(Row("mariner9", soft_bits, lanes)) for lanes in _LANES]
        points = [(f.logic_cells, f.words_per_second / 1e6) for f in found]
        axes.plot(*zip(*points, strict=True), "o-", label=f"greenmachine, {label}")
        for lanes, point in zip(_LANES, points, strict=True):
            axes.annotate(str(lanes), point, (-6, 6), textcoords="offset points", ha="center")
    for (name, baseline), marker in zip(_baselines().items(), "s^", strict=True):
        point = baseline.logic_cells, baseline.words_per_second / 1e6
        axes.plot(*point, marker, color="gray", label=f"{name}, 4-bit samples")
    axes.loglog()
    axes.set_xticks([200, 300, 500, 1000, 2000], ["200", "300", "500", "1,000", "2,000"])
    axes.set_yticks([5, 10, 20, 50, 100, 200], ["5", "10", "20", "50", "100", "200"])
    axes.minorticks_off()
    axes.set(xlabel="logic cells", ylabel="million codewords per second")
    axes.set_title("Decoding mariner9 on an iCE40 HX8K, by lanes")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110, metadata={"Software": None})
