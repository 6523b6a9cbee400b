"""The cross-check: every core against the golden model, clock by clock."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from vcd.gtkw import GTKWSave

from greenmachine.codes import CheckFailed, Code, InputError
from greenmachine.codes.errors import require_range
from greenmachine.files.writing import replacing
from greenmachine.rtl import Decoder
from greenmachine.sim.bench import AmaranthBench, Bench, Trace, make_bench
from greenmachine.sim.check.cases import Case, make_cases
from greenmachine.sim.check.scenarios import make_scenarios
from greenmachine.sim.check.scoreboard import Mismatch, judge

__all__ = ["CheckReport", "Mismatch", "MismatchError", "check", "check_decoder"]

MAX_WORDS = 10**9

_SAMPLES_A_ROUND = 1 << 21  # A long check goes in rounds, which bounds its memory.
_SHOWN = 10

_log = logging.getLogger(__name__)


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
    so a test need only call this. ``vcd`` gets the decoder's waveform and a GTKWave view.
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


def words_a_round(decoder: Decoder) -> int:
    return _SAMPLES_A_ROUND // max(decoder.code.n, decoder.plan.points)


def run_case(case: Case, bench: Bench, seed: int) -> tuple[Iterator[Mismatch], Trace]:
    """Put one core through every scenario; the trace is that of the run at full rate."""
    scenarios = make_scenarios(case, seed)
    traces = bench.run([scenario.run for scenario in scenarios])
    verdicts = (judge(case, *pair) for pair in zip(scenarios, traces, strict=True))
    return chain.from_iterable(verdicts), traces[0]


def _check(
    decoder: Decoder,
    words: int,
    seed: int,
    simulator: str,
    vcd: str | os.PathLike[str] | None,
    *,
    parts: bool,
) -> CheckReport:
    require_range("words", words, 1, MAX_WORDS)
    if vcd is not None and simulator != "rtl":
        raise InputError("only Amaranth's simulator writes a waveform: use --engine rtl")
    cores: dict[str, Trace] = {}
    mismatches: list[Mismatch] = []
    done = 0
    while done < words and not mismatches:
        count = min(words - done, words_a_round(decoder))
        for case in make_cases(decoder, count, seed + done, parts=parts):
            waveform = vcd if case.core is decoder else None
            with _recording(decoder, Path(waveform)) if waveform else nullcontext() as recording:
                bench = recording or make_bench(case.core, simulator)
                found, cores[case.name] = run_case(case, bench, seed + done)
            mismatches += [replace(mismatch, word=done + mismatch.word) for mismatch in found]
        done += count
        if done < words:
            _log.info("%d of %d words checked", done, words)
    trace = cores["decoder"]
    ends, outputs = trace.input_clocks[decoder.beats - 1 :], trace.output_clocks
    report = CheckReport(
        done,
        tuple(cores),
        tuple(mismatches),
        latency=int(outputs[0] - ends[0]) if len(outputs) and len(ends) else None,
        clocks_per_word=int(outputs[-1] - outputs[-2]) if len(outputs) > 1 else None,
    )
    if mismatches:
        raise MismatchError(report)
    return report


@contextmanager
def _recording(decoder: Decoder, path: Path) -> Iterator[Bench]:
    """A bench that writes a waveform, which takes its name and gets its view once it is whole."""
    view = path.with_suffix(".gtkw") if path.suffix == ".vcd" else Path(f"{path}.gtkw")
    with replacing(path) as draft, replacing(view) as view_draft:
        bench = AmaranthBench(decoder, draft)
        yield bench
        with view_draft.open("w", encoding="utf-8") as file:
            save = GTKWSave(file)
            save.dumpfile(str(path))
            for probe in bench.probes:
                bits = f"[{len(probe) - 1}:0]" if len(probe) > 1 else ""
                radix = "signed" if probe.shape().signed else "dec"
                save.trace(f"bench.top.{probe.name}{bits}", datafmt=radix)
