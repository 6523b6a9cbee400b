"""The turbo product decoder: its error rates against AFF3CT's, its size and its speed."""

from functools import cache

from matplotlib.figure import Figure

from benchmarks.hardware import FIGURES, figures
from benchmarks.published import curve
from benchmarks.tables import ROOT, Rows, table
from greenmachine.codes import parse_code
from greenmachine.codes.product import require_product
from greenmachine.files.writing import replacing
from greenmachine.flow.report import report
from greenmachine.rtl import ProductDecoder, ProductEncoder, SisoDecoder
from greenmachine.sim.ber import ErrorRate, error_rate
from greenmachine.sim.hardware import HardwareEngine

_SMALL, _LARGE = "product:extended-hamming:5", "product:extended-hamming:6"
_CURVES = {
    _SMALL: ("(32,26)^2", (1.5, 1.75, 2, 2.25, 2.5, 2.75, 3)),
    _LARGE: ("(64,57)^2", (2.25, 2.5, 2.75, 3, 3.25)),
}
_MARINER_POINTS = (1, 2, 3, 4, 5, 6)
_ERRORS = 200
_NOMINAL_MHZ = 250


@cache
def _engine(code: str, iterations: int) -> HardwareEngine:
    return HardwareEngine(code, soft_bits=5, iterations=iterations, simulator="compiled")


@cache
def _measure(code: str, point: float, gain_db: float = 0, iterations: int = 8) -> ErrorRate:
    return error_rate(
        code,
        channel="awgn",
        point=point,
        words=(1 << 29) // parse_code(code).n,
        errors=_ERRORS,
        soft_bits=5,
        iterations=iterations,
        scale=require_product(parse_code(code)).amplitude() * 10 ** (gain_db / 20),
        engine=_engine(code, iterations),
    )


def _title(code: str) -> str:
    return _CURVES[code][0].replace("^2", "²")


@table("product-errors")
def error_rows() -> Rows:
    yield "code", "Eb/N0 (dB)", "frames", "wrong", "frame error rate", "AFF3CT's"
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    for colour, (code, (name, points)) in zip(("C0", "C1"), _CURVES.items(), strict=True):
        known, found = curve("product", name), [_measure(code, point) for point in points]
        rates = [rate.word_error_rate for rate in found]
        axes.semilogy(points, rates, "o-", color=colour, label=f"{_title(code)}, our hardware")
        axes.plot([*known], [*known.values()], "--", color=colour, label="the same, by AFF3CT")
        for point, rate in zip(points, found, strict=True):
            shown = f"{rate.word_error_rate:.1e}", f"{known[point]:.1e}"
            yield _title(code), f"{point:g}", rate.words, rate.word_errors, *shown
    short = [
        error_rate("mariner9", channel="awgn", point=point, words=10**7, errors=200, soft_bits=5)
        for point in _MARINER_POINTS
    ]
    rates = [rate.word_error_rate for rate in short]
    axes.plot(_MARINER_POINTS, rates, "ks-", markersize=4, label="Mariner 9's (32,6)")
    axes.set(xlabel="Eb/N0 (dB)", ylabel="frame error rate", xlim=(1, 6), ylim=(2e-5, 1))
    axes.grid(which="both", alpha=0.25)
    axes.legend(fontsize="small")
    with replacing(ROOT / "docs/product.png") as draft:
        figure.savefig(draft, format="png", dpi=110, metadata={"Software": None})


@table("product-costs")
def cost_rows() -> Rows:
    cases = "as above", "2 dB weak", "2 dB loud", "4 iterations", "floating point"
    yield "code", "Eb/N0 (dB)", *cases
    for code, point in ((_SMALL, 2.25), (_LARGE, 2.75)):
        found = [_measure(code, point, gain) for gain in (0, -2, 2)]
        found.append(_measure(code, point, iterations=4))
        found.append(
            error_rate(
                code, channel="awgn", point=point, words=10**5, errors=_ERRORS, unquantized=True
            )
        )
        yield _title(code), f"{point:g}", *(f"{rate.word_error_rate:.1e}" for rate in found)


@table("product-size")
def size_rows() -> Rows:
    yield "core", *FIGURES, "latency"
    cores = {
        "(32,26)² decoder": ProductDecoder(_SMALL, soft_bits=5),
        "(64,57)² decoder": ProductDecoder(_LARGE, soft_bits=5),
        "(32,26)² encoder": ProductEncoder(_SMALL),
        "(32,26) line decoder": SisoDecoder("extended-hamming:5"),
    }
    for name, core in cores.items():
        yield name, *figures(report(core)), core.latency


@table("product-xilinx")
def xilinx_rows() -> Rows:
    yield "(32,26)², 4 iterations", "LUTs", "block RAMs", "clocks a frame", "frames/s per LUT"
    for lanes in (1, 8):
        core = ProductDecoder(_SMALL, soft_bits=5, lanes=lanes, iterations=4, target="xilinx")
        used = report(core, "xc7")
        rate = _NOMINAL_MHZ * 1e6 / core.clocks_per_word / used.luts
        yield f"`--lanes {lanes}`", used.luts, used.brams, core.clocks_per_word, f"{rate:.1f}"
