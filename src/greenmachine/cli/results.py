"""A decoder's results as text, whatever their fields."""

import argparse
from collections.abc import Mapping
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli import paths
from greenmachine.sim.model.results import given_fields

_NOT_PLAIN = ("score", "ambiguous", "converged")


class ResultWriter:
    """A line for each word or packet: a JSON object, or the message and what options add to it.

    If they add anything, a ``.csv`` file gets a table of all fields instead, under a header.
    """

    def __init__(self, args: argparse.Namespace, out: TextIO) -> None:
        self._out, self._json, self._csv = out, args.json, paths.format_of(args.output) == "csv"
        self._usual_gain = args.scale if isinstance(args.scale, float) else 1.0
        self._headed = False

    def write(self, results: Any, scale: NDArray, found: Mapping[str, NDArray]) -> None:
        """``scale`` is the gain that was chosen for each word, or NaN. JSON has ``found`` too."""
        fields = given_fields(results)
        plain = {name: values for name, values in fields.items() if name not in _NOT_PLAIN}
        if self._json:
            fields |= found
            line = "{" + ", ".join(f'"{name}": %s' for name in fields) + "%s}\n"
            scales = ["" if gain != gain else f', "scale": {gain!r}' for gain in scale.tolist()]
            columns = [*map(_in_json, fields.values()), scales]
        elif self._csv and len(plain) > 1:
            table = _columns(fields)
            if not self._headed:
                print(*table, "scale", sep=",", file=self._out)
                self._headed = True
            line = "%d," * len(table) + "%r\n"
            columns = [*table.values(), np.nan_to_num(scale, nan=self._usual_gain).tolist()]
        else:
            columns = list(_columns(plain).values())
            line = " ".join(["%d"] * len(columns)) + "\n"
        self._out.write("".join([line % row for row in zip(*columns, strict=True)]))


def _columns(fields: dict[str, NDArray]) -> dict[str, list]:
    """A field with several values for each word gets numbered columns: ``llr0``, ``llr1``..."""
    return {
        name if values.ndim == 1 else f"{name}{at}": column
        for name, values in fields.items()
        for at, column in enumerate(np.atleast_2d(values.T).tolist())
    }


def _in_json(values: NDArray) -> list:
    """Python spells numbers, and lists of them, as JSON does."""
    return (np.where(values, "true", "false") if values.dtype == bool else values).tolist()
