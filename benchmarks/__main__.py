"""Measure, and rewrite the manual's tables: ``python -m benchmarks [TABLE ...]``."""

import argparse
import logging
import warnings
from collections.abc import Sequence

from benchmarks import tables


def main(argv: Sequence[str] | None = None) -> None:
    known = tables.discover()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="TABLE", help=f"of {', '.join(known)} (default: all)"
    )
    names = parser.parse_args(argv).names or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown table {unknown[0]!r}; the tables are {', '.join(known)}")
    names = [name for name in names if not known[name].derived]
    names += [name for name in known if known[name].derived]
    try:
        for name in names:  # Before the minutes of measuring, and not after them.
            tables.locate(name)
    except LookupError as error:
        parser.error(str(error))

    logging.basicConfig(format="%(message)s")
    logging.getLogger("benchmarks").setLevel(logging.INFO)
    warnings.filterwarnings("ignore", message=".* created but never used")
    for name in names:
        text = tables.markdown(known[name].rows())
        print(text, flush=True)
        tables.write(name, text)


if __name__ == "__main__":
    main()
