"""The trellis decoder: its error rates against the published ones, its size and its speed."""

import json

from matplotlib.figure import Figure

from benchmarks.hardware import FIGURES, figures
from benchmarks.published import curve
from benchmarks.tables import ROOT, Rows, table
from greenmachine.codes import LinearCode
from greenmachine.files.writing import replacing
from greenmachine.flow.report import report
from greenmachine.rtl import TrellisDecoder
from greenmachine.sim.ber import error_rate
from greenmachine.sim.hardware import HardwareEngine

_SOFT, _HARD = (2, 3, 4, 5), (2, 3, 4, 5, 6, 7)
_CODES = ("extended-hamming:5", "extended-hamming:6", "extended-hamming:7", "pocsag")


def _measure(code: str, soft_bits: int | None, points: tuple[int, ...]) -> list[float]:
    engine = HardwareEngine(code, soft_bits=soft_bits, simulator="compiled")
    return [
        error_rate(
            code,
            channel="awgn",
            point=point,
            words=10**6,
            errors=100,
            soft_bits=soft_bits,
            engine=engine,
        ).word_error_rate
        for point in points
    ]


@table("trellis-errors")
def error_rows() -> Rows:
    yield "code", "word errors", *(f"{point} dB" for point in _SOFT)
    figure = Figure(figsize=(11, 4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (n, k) in zip(panels, ((31, 21), (63, 51), (63, 57)), strict=True):
        code, known = f"bch:{n}:{k}", curve("maximum_likelihood", f"BCH ({n},{k})")
        soft, hard = _measure(code, 6, _SOFT), _measure(code, None, _HARD)
        axes.semilogy(
            known.keys(), known.values(), "k", lw=1, label="maximum likelihood, published"
        )
        axes.plot(_SOFT, soft, "o", label="our hardware, 6-bit samples")
        axes.plot(_HARD, hard, "s--", markersize=4, label="our hardware, hard bits")
        axes.set(title=f"BCH({n}, {k})", xlabel="Eb/N0 (dB)", xlim=(1.5, 7.5), ylim=(1e-4, 1))
        axes.grid(which="both", alpha=0.25)
        rows = {"published": [known[x] for x in _SOFT], "6-bit samples": soft, "hard bits": hard}
        for what, rates in rows.items():
            yield f"`{code}`", what, *(f"{rate:.1e}" for rate in rates[: len(_SOFT)])
    panels[0].set_ylabel("word error rate")
    panels[-1].legend(fontsize="small", loc="lower left")
    with replacing(ROOT / "docs/trellis.png") as draft:
        figure.savefig(draft, format="png", dpi=100, metadata={"Software": None})


@table("trellis-size")
def size_rows() -> Rows:
    yield "code", "samples", "transform lanes", *FIGURES, "latency"
    for name in (*_CODES, "lte-pucch:13"):
        core = TrellisDecoder(name, soft_bits=4)
        yield f"`{name}`", "4-bit", core.transform_lanes, *figures(report(core)), core.latency
    rows = json.loads((ROOT / "tests/vectors/secded-72-64.json").read_bytes())["generator"]
    core = TrellisDecoder(LinearCode.from_generator(rows), lanes=128)
    yield "(72, 64)", "hard, 128 lanes", "a table", *figures(report(core)), core.latency
