"""Error-rate curves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greenmachine.codes import InputError
from greenmachine.sim.ber import ErrorRate
from greenmachine.sim.theory import uncoded_bit_error_rate, word_error_rate

__all__ = ["plot_error_rates"]


def plot_error_rates(rates: Sequence[ErrorRate]) -> Figure:
    """Word and bit error rates side by side, with intervals, theory, and the curves of no code.

    A point without errors is a triangle at the top of its interval.

    Parameters
    ----------
    rates : sequence of ErrorRate
        From one kind of channel. Each code and sample width makes a curve.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if len({rate.channel for rate in rates}) != 1:
        raise InputError("a plot needs error rates, all from one kind of channel")
    channel = rates[0].channel
    curves: dict[tuple, list[ErrorRate]] = {}
    for rate in sorted(rates, key=lambda rate: rate.point):
        curves.setdefault((rate.code, _label(rate)), []).append(rate)
    low, high = min(rate.point for rate in rates), max(rate.point for rate in rates)
    if low == high:
        low, high = (low / 2, min(high + 0.05, 1)) if channel == "bsc" else (low - 1, high + 1)
        low, high = max(low, -100), min(high, 100)
    grid = np.linspace(low, high, 60)
    uncoded = np.array([uncoded_bit_error_rate(channel, x) for x in grid])

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    words, bits = figure.subplots(1, 2, sharey=True)
    words.set_yscale("log")
    floor = min(rate.bit_error_rate or rate.bit_interval[1] for rate in rates)
    words.set_ylim(floor / 10, 1.5)
    for number, ((code, label), curve) in enumerate(curves.items()):
        colour = f"C{number}"
        points = [rate.point for rate in curve]
        _draw(words, points, [(r.word_error_rate, *r.word_interval) for r in curve], label, colour)
        _draw(bits, points, [(r.bit_error_rate, *r.bit_interval) for r in curve], label, colour)
        soft = curve[0].unquantized or curve[0].soft_bits is not None
        theory = [word_error_rate(code, channel=channel, point=x, soft=soft) for x in grid]
        kind = "exact" if theory[0].exact else "union bound"
        kind += ", unquantized" if soft and channel == "awgn" else ""
        words.plot(
            grid, [t.rate for t in theory], "--", color=colour, lw=1, label=f"theory: {kind}"
        )
    for number, k in enumerate(sorted({rate.code.k for rate in rates})):
        grey = str(min(0.25 * number, 0.75))
        words.plot(grid, 1 - (1 - uncoded) ** k, ":", color=grey, label=f"uncoded, {k} bits")
    bits.plot(grid, uncoded, ":", color="black", label="uncoded")
    for axes, title in ((words, "word error rate"), (bits, "bit error rate")):
        axes.set(title=title, xlabel="Eb/N0 (dB)" if channel == "awgn" else "flip probability")
        axes.grid(which="both", alpha=0.25)
        for text in axes.legend(fontsize="small").get_texts():
            text.set_parse_math(False)  # A code may be named after a file with $ in its name.
    return figure


def _label(rate: ErrorRate) -> str:
    name = rate.code.name if len(rate.code.name) <= 40 else rate.code.name[:37] + "..."
    name = name.encode(errors="backslashreplace").decode()  # A file's name need not be UTF-8.
    width = f"{rate.soft_bits}-bit" if rate.soft_bits else "hard"
    # Matplotlib leaves a label out of the legend if it starts with an underscore.
    guard = " " if name.startswith("_") else ""
    return f"{guard}{name}, {'unquantized' if rate.unquantized else width}"


def _draw(axes: Axes, points: list[float], rows: list[tuple], label: str, colour: str) -> None:
    x, (rate, low, high) = np.array(points), np.array(rows).T
    seen = rate > 0
    axes.plot(x[seen], rate[seen], "o-", color=colour, markersize=4, label=label)
    axes.vlines(x[seen], low[seen], high[seen], color=colour, lw=1)
    axes.plot(x[~seen], high[~seen], "v", color=colour, fillstyle="none")
