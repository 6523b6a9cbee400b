"""``greenmachine info``: a code's facts, the plan for decoding it, and the clocks that takes."""

import argparse
import json

from greenmachine.cli import options, paths, specs
from greenmachine.cli.labels import labelled
from greenmachine.codes import InputError
from greenmachine.design.cores import CORES
from greenmachine.design.methods import METHODS
from greenmachine.design.methods.base import Description
from greenmachine.design.spec import DecoderSpec
from greenmachine.flow.size import JOBS, count_operators
from greenmachine.rtl.catalog import make_core

_LABEL = 10  # Columns.


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, CORES)
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [*paths.reads_code(args.code), *paths.prints(args)]


def run(args: argparse.Namespace) -> int:
    spec = specs.spec_of(args)
    code, method = spec.code, spec.method
    exact_count = code.messages if code.k <= 4096 else None  # JSON parsers refuse longer numbers.
    count = f", {code.messages} messages" if code.k <= 32 else ""
    known = Description(
        {"code": code.name, "n": f"{code.n} bits a word", "k": f"{code.k} bits a message{count}"},
        {"code": code.name, "n": code.n, "k": code.k},
    )
    known |= method.describe(code) | Description(
        {}, {"messages": exact_count, "method": method.name}
    )
    for other in METHODS.values():
        if not isinstance(method, other):
            known |= Description(remarks := other.remarks(code), remarks)
    known |= _pace(spec)
    with paths.output(args.output) as out:
        print(json.dumps(known.record) if args.json else _labelled(known.lines), file=out)
    return 0


def _pace(spec: DecoderSpec) -> Description:
    """What the core of these options takes for a word, if there is one."""
    try:
        core = make_core(spec)
        if count_operators(core) > JOBS["export"].slow * 4:
            raise InputError("it is too large to be worked out here")
    except InputError as error:
        return Description({"clocks": f"unknown: {error}"}, {"clocks_per_word": None})
    line = f"{core.clocks_per_word} a word in the {core.sheet.function}, with a latency of"
    record = {"clocks_per_word": core.clocks_per_word, "latency": core.latency}
    return Description({"clocks": f"{line} {core.latency}"}, record)


def _labelled(lines: dict[str, str]) -> str:
    whole = ("code", "plan")
    return "\n".join(labelled(*line, _LABEL, wrap=line[0] not in whole) for line in lines.items())
