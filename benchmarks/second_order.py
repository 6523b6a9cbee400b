"""The near-maximum-likelihood decoder of ``rm:2:M``: its error rates, its size and its speed."""

import logging
from typing import Any

from benchmarks.hardware import FIGURES, figures
from benchmarks.tables import ROOT, Rows, table
from greenmachine.design.spec import DecoderSpec
from greenmachine.files.writing import replacing
from greenmachine.flow.report import report
from greenmachine.rtl import SecondOrderDecoder
from greenmachine.sim.ber import ErrorRate, error_rate
from greenmachine.sim.plot import plot_error_rates

_log = logging.getLogger(__name__)

_POINTS = {"rm:2:5": 4.0, "rm:2:6": 3.0, "rm:2:7": 2.5}  # Eb/N0 for about 2 errors in 1,000.
_WORDS = 500_000
_CURVES = {"mariner9": 6, "rm:2:5": 5, "rm:2:6": 4, "rm:2:7": 3.5}  # The highest Eb/N0 of each.
_SHAPES = ("rm:2:5", 4), ("rm:2:5", 8), ("rm:2:6", 4), ("rm:2:6", 16), ("rm:2:7", 4), ("rm:2:7", 8)


def _measure(code: str, point: float, words: int = _WORDS, **options: Any) -> ErrorRate:
    options = {"soft_bits": 4, "engine": "compiled", "fast_noise": True, **options}
    return error_rate(code, channel="awgn", point=point, words=words, **options)


def _usual(code: str) -> int:
    return DecoderSpec.of(code, method="ensemble").options["attempts"]


def _ratio(rate: ErrorRate) -> str:
    assert rate.ml_errors
    return f"{rate.word_errors / rate.ml_errors:.2f}"


@table("second-order-errors")
def error_rows() -> Rows:
    yield "code", "Eb/N0", "attempts", "word errors", "bound", "ratio"
    for code, point in _POINTS.items():
        rate = _measure(code, point, attempts=_usual(code))
        counts = rate.word_errors, rate.ml_errors
        yield f"`{code}`", f"{point:g} dB", _usual(code), *counts, _ratio(rate)
    exact = _measure("rm:2:5", _POINTS["rm:2:5"])
    yield "`rm:2:5`", f"{exact.point:g} dB", "the exact decoder", exact.word_errors, "", ""

    rates = []
    for code, highest in _CURVES.items():
        attempts = _usual(code) if code in _POINTS else None
        points = [half / 2 for half in range(2, int(2 * highest) + 1)]
        rates += [_measure(code, point, errors=400, attempts=attempts) for point in points]
    figure = plot_error_rates(rates)
    with replacing(ROOT / "docs/second-order.png") as draft:
        figure.savefig(draft, format="png", dpi=100, metadata={"Software": None})


@table("second-order-attempts")
def attempt_rows() -> Rows:
    counts = 1, 2, 4, 8, 16, 32, 64
    yield "code", "Eb/N0", *map(str, counts)
    for code, point in {"rm:2:4": 4.0, **_POINTS, "rm:2:8": 1.0}.items():
        rates = (
            _measure(code, point, errors=300, attempts=count, engine="model")
            for count in counts
            if count <= _usual(code)
        )
        ratios = [_ratio(rate) for rate in rates]
        yield f"`{code}`", f"{point:g} dB", *ratios, *[""] * (len(counts) - len(ratios))


@table("second-order-size")
def size_rows() -> Rows:
    yield "code", "attempts", "lanes", *FIGURES, "latency"
    for code, lanes in _SHAPES:
        decoder = SecondOrderDecoder(code, soft_bits=4, lanes=lanes, attempts=_usual(code))
        found = report(decoder)
        _log.info("%s: %s", decoder, found)
        yield f"`{code}`", decoder.attempts, lanes, *figures(found), decoder.latency
