"""``greenmachine info``: a code's facts, and the plan for decoding it."""

import argparse
import json
import textwrap

from greenmachine.cli import options, paths
from greenmachine.codes import Code, InputError
from greenmachine.codes.facts import facts
from greenmachine.codes.hardware.plan import make_plan
from greenmachine.files.code_names import load_code


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [*paths.reads_code(args.code), *paths.prints(args)]


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    with paths.output(args.output) as out:
        print(_describe(code, args.json), file=out)
    return 0


def _describe(code: Code, as_json: bool) -> str:
    known = facts(code)
    try:
        plan = make_plan(code)
        description, summary = plan.describe(), str(plan)
    except InputError as error:
        description, summary = None, f"none: {error}"
    if as_json:
        keys = ("n", "k", "d", "corrects", "second_coefficient", "weights")
        fields = {key: getattr(known, key) for key in keys}
        record = {"code": code.name, **fields, "messages": code.messages, "plan": description}
        return json.dumps(record)
    weights = " ".join(f"{weight}:{count}" for weight, count in known.weights.items())
    lines = {
        "code": code.name,
        "n": f"{code.n} bits a word",
        "k": f"{code.k} bits a message" + (f", {code.messages} messages" if code.k <= 32 else ""),
        "d": f"{known.d}, the least distance between words",
        "m": f"{known.second_coefficient}, the second-largest coefficient of a noiseless spectrum",
        "corrects": f"{known.corrects}, the largest t < (n - m)/4",
        "weights": textwrap.fill(weights, 88, break_long_words=False),
        "plan": summary,
    }
    return "\n".join(
        f"{label:10}" + text.replace("\n", "\n" + " " * 10) for label, text in lines.items()
    )
