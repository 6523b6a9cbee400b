"""A decoder's results as text, whatever their fields."""

import numpy as np
from numpy.typing import NDArray

from greenmachine.sim.model.results import Results, given_fields

_ONLY_IN_JSON = ("score", "ambiguous")


def result_lines(results: Results, as_json: bool) -> str:
    """A line for each word: a JSON object, or the message and then what options add to it."""
    fields = given_fields(results)
    if as_json:
        line = "{" + ", ".join(f'"{name}": %s' for name in fields) + "}\n"
        columns = list(map(_in_json, fields.values()))
    else:
        shown = (values for name, values in fields.items() if name not in _ONLY_IN_JSON)
        columns = [column for values in shown for column in np.atleast_2d(values.T).tolist()]
        line = " ".join(["%d"] * len(columns)) + "\n"
    return "".join([line % row for row in zip(*columns, strict=True)])


def _in_json(values: NDArray) -> list:
    """Python spells whole numbers, and lists of them, as JSON does."""
    return (np.where(values, "true", "false") if values.dtype == bool else values).tolist()
