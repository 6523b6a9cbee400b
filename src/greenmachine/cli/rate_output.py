"""Error rates as ``ber`` prints them: a table, JSON or CSV."""

import argparse
import csv
import json
import re
from typing import Any, TextIO

from greenmachine.sim.estimates import ErrorRate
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


def write_rate(
    args: argparse.Namespace, rate: ErrorRate, out: TextIO, width: int, first: bool
) -> None:
    record = _record(rate)
    if args.json:
        print(json.dumps(record), file=out)
    elif args.csv:
        # A code may be named after a file, and a spreadsheet must not run that as a formula.
        record["code"] = re.sub(r"^(?=[-+=@\s])", "'", record["code"])
        rows: list[Any] = [record, record.values()] if first else [record.values()]
        csv.writer(out, lineterminator="\n").writerows(rows)
    else:
        cells = [  # The heading, the alignment and the value.
            ("code", f"<{max(width, 4)}", rate.code.name),
            ("point", ">6", f"{rate.point:g}"),
            ("words", ">10", rate.words),
            ("wrong", ">8", rate.word_errors),
            ("word rate", ">9", f"{rate.word_error_rate:.2e}"),
            *([("unbiased", ">9", f"{rate.unbiased_word_error_rate:.2e}")] if args.errors else []),
            (" 95% interval", "<21", " {word_low:.2e} to {word_high:.2e}".format(**record)),
            ("bit rate", ">9", f"{rate.bit_error_rate:.2e}"),
            ("theory", ">10", ("" if record["theory_exact"] else "<") + f"{record['theory']:.2e}"),
            ("scale", ">6", f"{rate.scale:g}" if rate.scale else "-"),
        ]
        cells += [
            (head, ">12", f"{record[key]:.2e}") for _, key, head in _MORE_COUNTS if key in record
        ]
        if first:
            print(*(format(heading, align) for heading, align, _ in cells), file=out)
        print(*(format(value, align) for _, align, value in cells), file=out)
    out.flush()
