"""Error rates as ``ber`` prints them: a table, JSON or CSV."""

import csv
import json
import re
from collections.abc import Sequence
from typing import Any, Literal, TextIO

from greenmachine.sim.ber.estimates import ErrorRate
from greenmachine.sim.theory import theory_for

# What only some decoders have: the count, its rate, and that rate's heading in the table.
_MORE_COUNTS = (
    ("false_alarms", "false_alarm_rate", "false alarms"),
    ("misses", "miss_rate", "misses"),
    ("ml_errors", "ml_bound", "ML bound"),
)


def _record(rate: ErrorRate) -> dict[str, Any]:
    theory = theory_for(rate)
    more = [key for *keys, _ in _MORE_COUNTS for key in keys if getattr(rate, key) is not None]
    counts = ("channel", "point", "words", "word_errors", "bit_errors")
    return {
        "code": rate.code.name,
        **{key: getattr(rate, key) for key in counts},
        "word_error_rate": rate.word_error_rate,
        **dict(zip(("word_low", "word_high"), rate.word_interval, strict=True)),
        "bit_error_rate": rate.bit_error_rate,
        **dict(zip(("bit_low", "bit_high"), rate.bit_interval, strict=True)),
        **{key: getattr(rate, key) for key in ("soft_bits", "unquantized", "scale")},
        "theory": theory.rate,
        "theory_exact": theory.exact,
        "unbiased_word_error_rate": rate.unbiased_word_error_rate,
        "unbiased_bit_error_rate": rate.unbiased_bit_error_rate,
        **{key: getattr(rate, key) for key in more},
    }


class RateWriter:
    """Writes a line for each rate of the codes with these ``names``.

    If any of their decoders is ``bounded`` by maximum likelihood, all rows have those columns.
    """

    def __init__(
        self,
        out: TextIO,
        form: Literal["table", "json", "csv"],
        names: Sequence[str],
        *,
        bounded: bool,
    ) -> None:
        self._out, self._form, self._first = out, form, True
        self._width = max(len(_printable(name)) for name in ("code", *names))
        self._blanks = ("ml_errors", "ml_bound") * bounded

    def write(self, rate: ErrorRate) -> None:
        record = _record(rate)
        if self._form == "json":
            print(json.dumps(record), file=self._out)
        else:
            record["code"] = _printable(record["code"])
            record |= {key: record.get(key) for key in self._blanks}
            (self._csv if self._form == "csv" else self._table)(record)
        self._first = False
        self._out.flush()

    def _csv(self, record: dict[str, Any]) -> None:
        # A spreadsheet must not run a name as a formula, even one that splits cells at semicolons.
        record["code"] = re.sub(r"(^|;)(?=[-+=@\s\"])", r"\1'", record["code"])
        rows: list[Any] = [record, record.values()] if self._first else [record.values()]
        csv.writer(self._out, lineterminator="\n").writerows(rows)

    def _table(self, record: dict[str, Any]) -> None:
        cells = [  # The heading, the alignment and the value.
            ("code", f"<{self._width}", record["code"]),
            ("point", ">6", f"{record['point']:g}"),
            ("words", ">10", record["words"]),
            ("wrong", ">8", record["word_errors"]),
            ("word rate", ">9", f"{record['word_error_rate']:.2e}"),
            (" 95% interval", "<21", " {word_low:.2e} to {word_high:.2e}".format(**record)),
            ("bit rate", ">9", f"{record['bit_error_rate']:.2e}"),
            ("theory", ">10", ("" if record["theory_exact"] else "<") + f"{record['theory']:.2e}"),
            ("scale", ">6", f"{record['scale']:g}" if record["scale"] else "-"),
        ]
        cells += [
            (heading, ">12", "-" if record[key] is None else f"{record[key]:.2e}")
            for _, key, heading in _MORE_COUNTS
            if key in record
        ]
        if self._first:
            print(*(format(heading, align) for heading, align, _ in cells), file=self._out)
        print(*(format(value, align) for _, align, value in cells), file=self._out)


def _printable(name: str) -> str:
    """A code may be named after a file, whose name may hold a line break."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)
