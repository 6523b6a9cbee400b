"""``greenmachine codes``: the catalog."""

import argparse
import json

from greenmachine.cli import options, paths
from greenmachine.codes.catalog import CATALOG
from greenmachine.files.code_names import FILE_CODES


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return paths.prints(args)


def run(args: argparse.Namespace) -> int:
    entries = {family.usage: family.summary for family in CATALOG.values()} | FILE_CODES
    with paths.output(args.output) as out:
        for usage, summary in entries.items():
            record = {"code": usage, "summary": summary}
            print(json.dumps(record) if args.json else f"{usage:20}{summary}", file=out)
    return 0
