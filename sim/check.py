"""The cross-check: every core against the golden model, clock by clock."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from amaranth import Value
from vcd.gtkw import GTKWSave

from greenmachine.codes import CheckFailed, Code, InputError
from greenmachine.codes.errors import require_range
from greenmachine.flow.files import replacing
from greenmachine.rtl import Decoder

from .bench import AmaranthBench, Bench, Trace, make_bench
from .cases import Case, make_cases
from .scenarios import Mismatch, judge, make_scenarios

__all__ = ["CheckReport", "Mismatch", "MismatchError", "check", "check_decoder"]

MAX_SAMPLES = 1 << 24
"""The most samples that one check takes, over all its words."""

_SHOWN = 10


@dataclass(frozen=True)
class CheckReport:
    """``latency`` and ``clocks_per_word`` are the decoder's, as seen at full rate."""

    words: int
    cores: tuple[str, ...]
    mismatches: tuple[Mismatch, ...]
    latency: int | None
    clocks_per_word: int | None


class MismatchError(CheckFailed):
    """The hardware and the model disagree. ``report`` has every mismatch."""

    def __init__(self, report: CheckReport) -> None:
        lines = [f"{len(report.mismatches)} mismatches", *map(str, report.mismatches[:_SHOWN])]
        super().__init__("\n  ".join(lines))
        self.report = report


def check(
    code: Code,
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    transform_lanes: int | None = None,
    runner_up: bool = False,
    words: int = 100,
    seed: int = 0,
    simulator: str = "rtl",
    vcd: str | os.PathLike[str] | None = None,
) -> CheckReport:
    """Check the encoder, the accumulator, the transform, the peak finder and the decoder.

    Each takes ``words`` words at full rate, where the clock of every output is checked too, and
    then some of them again under pauses, stalls and resets. A mismatch raises ``MismatchError``,
    so a test need only call this. ``vcd`` gets the decoder's waveform, with a GTKWave view beside it.
    """
    decoder = Decoder(
        code, soft_bits=soft_bits, lanes=lanes, transform_lanes=transform_lanes, runner_up=runner_up
    )
    return _check(decoder, words, seed, simulator, vcd, parts=True)


def check_decoder(
    decoder: Decoder,
    *,
    words: int = 100,
    seed: int = 0,
    simulator: str = "rtl",
    vcd: str | os.PathLike[str] | None = None,
) -> CheckReport:
    """As ``check``, for one decoder alone: yours, if it has the streams and attributes of ours."""
    return _check(decoder, words, seed, simulator, vcd, parts=False)


def run_case(case: Case, bench: Bench, seed: int) -> tuple[list[Mismatch], Trace]:
    """Put one core through every scenario; the trace is that of the run at full rate."""
    scenarios = make_scenarios(case, seed)
    traces = bench.run([scenario.run for scenario in scenarios])
    verdicts = (judge(case, *pair) for pair in zip(scenarios, traces, strict=True))
    return [mismatch for verdict in verdicts for mismatch in verdict], traces[0]


def _check(
    decoder: Decoder,
    words: int,
    seed: int,
    simulator: str,
    vcd: str | os.PathLike[str] | None,
    *,
    parts: bool,
) -> CheckReport:
    longest = max(decoder.code.n, decoder.plan.points) if parts else decoder.code.n
    require_range("words", words, 1, MAX_SAMPLES // longest)
    if vcd is not None and simulator != "rtl":
        raise InputError("only Amaranth's simulator writes a waveform: use --engine rtl")
    cores: list[str] = []
    mismatches: list[Mismatch] = []
    with _waveform(decoder, vcd) as draft:
        for case in make_cases(decoder, words, seed, parts=parts):
            watched = draft and case.core is decoder
            bench = AmaranthBench(decoder, draft) if watched else make_bench(case.core, simulator)
            found, trace = run_case(case, bench, seed)
            cores.append(case.name)
            mismatches += found
    ends, outputs = trace.input_clocks[decoder.beats - 1 :], trace.output_clocks
    report = CheckReport(
        words,
        tuple(cores),
        tuple(mismatches),
        latency=int(outputs[0] - ends[0]) if len(outputs) and len(ends) else None,
        clocks_per_word=int(outputs[-1] - outputs[-2]) if len(outputs) > 1 else None,
    )
    if mismatches:
        raise MismatchError(report)
    return report


@contextmanager
def _waveform(decoder: Decoder, vcd: str | os.PathLike[str] | None) -> Iterator[Path | None]:
    """Where to write the waveform. It takes its name, and gets its view, once it is whole."""
    if vcd is None:
        yield None
        return
    path = Path(vcd)
    view = path.with_suffix(".gtkw") if path.suffix == ".vcd" else Path(f"{path}.gtkw")
    with replacing(path) as draft, replacing(view) as view_draft:
        yield draft
        with view_draft.open("w", encoding="utf-8") as file:
            save = GTKWSave(file)
            save.dumpfile(path.name, abspath=False)
            save.trace("bench.top.clk")
            save.trace("bench.top.rst")
            for name, port in (("i", decoder.i), ("o", decoder.o)):
                with save.group("samples" if name == "i" else "results"):
                    save.trace(f"bench.top.core.{name}__valid")
                    save.trace(f"bench.top.core.{name}__ready")
                    for key, _ in port.payload.shape():
                        value = Value.cast(port.payload[key])
                        field = f".{key}" if isinstance(key, str) else f"[{key}]"
                        bits = f"[{len(value) - 1}:0]" if len(value) > 1 else ""
                        radix = "signed" if value.shape().signed else "dec"
                        save.trace(f"bench.top.core.\\{name}__payload{field}{bits}", datafmt=radix)
