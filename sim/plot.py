"""Error-rate curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greenmachine.codes import InputError
from greenmachine.sim.ber import ErrorRate
from greenmachine.sim.ber.estimates import interval
from greenmachine.sim.theory import theory_for, uncoded_bit_error_rate

__all__ = ["plot_error_rates"]

_MOST_INSIDE = 8  # A legend with more entries would hide the curves.
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 2}


def plot_error_rates(rates: Sequence[ErrorRate]) -> Figure:
    """Word and bit error rates side by side, with intervals, theory, and the curves of no code.

    A point without errors is a triangle at the top of its interval. A decoder that is not exact
    gets its bound on maximum likelihood, and one that detects a third panel.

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

    titles = ["word error rate", "bit error rate"]
    titles += ["misses and false alarms"] * any(rate.misses is not None for rate in rates)
    figure = Figure(figsize=(5.5 * len(titles), 4.8), layout="constrained")
    words, bits, *detection = panels = figure.subplots(1, len(titles), sharey=True)
    words.set_yscale("log")
    floor = min(rate.bit_error_rate or rate.bit_interval[1] for rate in rates)
    floor = min([floor, *(rate.false_alarm for rate in rates if rate.false_alarm)])
    words.set_ylim(floor / 10, 1.5)
    for number, ((_, label), curve) in enumerate(curves.items()):
        colour = f"C{number}"
        points = [rate.point for rate in curve]
        _draw(words, points, [(r.word_error_rate, *r.word_interval) for r in curve], label, colour)
        _draw(bits, points, [(r.bit_error_rate, *r.bit_interval) for r in curve], label, colour)
        if curve[0].ml_errors is not None:
            _draw(words, points, _rows(curve, "ml_errors", "ml_bound"), "bound on ML", colour, "x:")
        if curve[0].false_alarm is not None:
            _draw_detection(detection[0], curve, label, colour)
        soft = curve[0].unquantized or curve[0].soft_bits is not None
        theory = [theory_for(curve[0], x) for x in grid]
        kind = "exact" if theory[0].exact else "union bound"
        kind += ", unquantized" if soft and channel == "awgn" else ""
        if min(values := [t.rate for t in theory]) < 1:
            words.plot(grid, values, "--", color=colour, lw=1, label=f"theory: {kind}")
    for number, k in enumerate(sorted({rate.code.k for rate in rates})):
        grey = str(min(0.25 * number, 0.75))
        words.plot(grid, 1 - (1 - uncoded) ** k, ":", color=grey, label=f"uncoded, {k} bits")
    bits.plot(grid, uncoded, ":", color="black", label="uncoded")
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xlabel="Eb/N0 (dB)" if channel == "awgn" else "flip probability")
        axes.grid(which="both", alpha=0.25)
        crowded = len(axes.get_legend_handles_labels()[1]) > _MOST_INSIDE
        if crowded:
            figure.set_figheight(6.2)
        for text in axes.legend(fontsize="small", **_BELOW if crowded else {}).get_texts():
            text.set_parse_math(False)  # A code may be named after a file with $ in its name.
    return figure


def _label(rate: ErrorRate) -> str:
    name = rate.code.name if len(rate.code.name) <= 40 else rate.code.name[:37] + "..."
    name = name.encode(errors="backslashreplace").decode()  # A file's name need not be UTF-8.
    width = f"{rate.soft_bits}-bit" if rate.soft_bits else "hard"
    # Matplotlib leaves a label out of the legend if it starts with an underscore.
    guard = " " if name.startswith("_") else ""
    more = ", I/Q" * rate.iq + ", near ML" * (rate.ml_errors is not None)
    more += f", false alarms {rate.false_alarm:g}" if rate.false_alarm else ""
    return f"{guard}{name}, {'unquantized' if rate.unquantized else width}{more}"


def _rows(curve: list[ErrorRate], count: str, rate: str) -> list[tuple]:
    return [(getattr(r, rate), *interval(getattr(r, count), r.words)) for r in curve]


def _draw_detection(axes: Axes, curve: list[ErrorRate], label: str, colour: str) -> None:
    points = [rate.point for rate in curve]
    _draw(axes, points, _rows(curve, "misses", "miss_rate"), f"{label}: misses", colour)
    _draw(
        axes, points, _rows(curve, "false_alarms", "false_alarm_rate"), "false alarms", colour, "s:"
    )
    axes.axhline(curve[0].false_alarm or 0, color=colour, lw=1, ls="--", label="their limit")


def _draw(
    axes: Axes, points: list[float], rows: list[tuple], label: str, colour: str, style: str = "o-"
) -> None:
    x, (rate, low, high) = np.array(points), np.array(rows).T
    seen = rate > 0
    axes.plot(x[seen], rate[seen], style, color=colour, markersize=4, label=label)
    axes.vlines(x[seen], low[seen], high[seen], color=colour, lw=1)
    axes.plot(x[~seen], high[~seen], "v", color=colour, fillstyle="none")
