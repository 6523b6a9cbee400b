"""A picture of one word's way through the decoder."""

import math
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from greenmachine.sim.model.steps import Steps

_PLAIN, _PEAK, _WRONG, _FAINT = "#4c72b0", "#2a9d4b", "#d1392f", "#9a9a9a"
_MOST_BARS = 256


def draw_steps(steps: Steps, title: str) -> Figure:
    """The samples on top. Below them are the butterflies, or else the table and the spectrum."""
    if stages := steps.get("stages"):
        height = max(0.42 * len(stages[0]) ** 0.85, 2) + 0.6
        figure = Figure(figsize=(9, 2.3 + height), layout="constrained")
        panels = figure.subplot_mosaic("ss;bp", height_ratios=(1.5, height), width_ratios=(3, 1))
        _samples(panels["s"], steps)
        _butterflies(panels["b"], [steps["table"], *stages], steps["message"])
        _peak(panels["p"], steps)
        panels["p"].sharey(panels["b"])
    else:
        shown = [name for name in ("table", "spectrum") if name in steps]
        figure = Figure(figsize=(9, 0.5 + 2.2 * (1 + len(shown))), layout="constrained")
        first, *others = figure.subplots(1 + len(shown), squeeze=False)[:, 0]
        _samples(first, steps)
        for axes, name in zip(others, shown, strict=True):
            marked = [steps["message"]] * (name == "spectrum")
            _bars(axes, steps[name], marked, _PEAK)
            axes.set_title(name, loc="left")
            axes.set_xlabel("message" if marked else "projector")
    margin = f", {steps['margin']} above the next" if "margin" in steps else ""
    found = f"message {str(steps['message'])[:24]} scores {steps['score']}{margin}"
    figure.suptitle(f"{title}: {found}", parse_math=False)
    return figure


def _bars(axes: Any, values: list[int], marked: list[int], colour: str) -> None:
    heights = np.array(values)
    if len(values) <= _MOST_BARS:
        axes.bar(range(len(values)), heights, color=_PLAIN)
        axes.bar(marked, heights[marked], color=colour)
    else:
        axes.vlines(np.flatnonzero(heights), 0, heights[heights != 0], _PLAIN, linewidth=0.6)
        axes.plot(marked, heights[marked], "o", color=colour, markersize=4)
        axes.set_xlim(-0.02 * len(values), 1.02 * len(values))
    axes.axhline(0, color="black", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))


def _samples(axes: Any, steps: Steps) -> None:
    _bars(axes, steps["samples"], steps["corrected"], _WRONG)
    axes.set_title(f"samples, with the {len(steps['corrected'])} corrected in red", loc="left")
    axes.set_xlabel("position")


def _butterflies(axes: Any, columns: list[list[int]], message: int) -> None:
    points, last = len(columns[0]), len(columns) - 1
    for stage, row in product(range(last), range(points)):
        span = points >> stage + 1
        for source in (row, row ^ span):
            # The peak is a sum of every entry; this is its tree.
            feeds = (row ^ message) < span
            style = "--" if source & row & span else "-"
            pen = {
                "color": _PEAK if feeds else _FAINT,
                "linewidth": (1 + feeds) / math.log2(2 * points) * 2.6,
            }
            axes.plot([stage + 0.14, stage + 0.86], [source, row], style, **pen, zorder=1 + feeds)
    for stage, row in product(range(last + 1), range(points)):
        weight = "bold" if (stage, row) == (last, message) else "normal"
        size = 11 if points <= 16 else 8
        axes.text(
            stage, row, columns[stage][row], ha="center", va="center", size=size, weight=weight
        )
    names = ["table", *(f"stage {stage}" for stage in range(1, last)), "spectrum"]
    axes.set_xticks(range(last + 1), names)
    axes.set_yticks(range(points), range(points), size=9 if points <= 16 else 7)
    axes.set(xlim=(-0.25, last + 0.25), ylim=(points - 0.5, -0.5), ylabel="projector")
    axes.set_title("butterflies: a solid line adds, and a dashed one subtracts", loc="left")
    axes.tick_params(length=0, colors="#444444")
    axes.spines[:].set_visible(False)


def _peak(axes: Any, steps: Steps) -> None:
    spectrum = steps["spectrum"]
    colours = [_PEAK if at == steps["message"] else _PLAIN for at in range(len(spectrum))]
    axes.barh(range(len(spectrum)), spectrum, color=colours)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_title("scores", loc="left")
    axes.set_ylabel("message")
    axes.tick_params("y", labelsize=9 if len(spectrum) <= 16 else 7, length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
