"""``greenmachine info``: a code's facts, and the plan for decoding it."""

import argparse
import json
import textwrap

from greenmachine.cli import options, paths
from greenmachine.codes import Code, InputError
from greenmachine.codes.facts import facts
from greenmachine.codes.hardware.plan import make_plan
from greenmachine.codes.hqc import HqcCode
from greenmachine.codes.second_order import describe_decoder, is_near_ml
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
        print(
            _concatenated(code, args.json)
            if isinstance(code, HqcCode)
            else _describe(code, args.json),
            file=out,
        )
    return 0


def _describe(code: Code, as_json: bool) -> str:
    known = facts(code)
    try:
        plan = make_plan(code)
        description, summary = plan.describe(), str(plan)
    except InputError as error:
        description, summary = None, f"none: {error}"
    near = describe_decoder(code)
    if as_json:
        keys = ("n", "k", "d", "corrects", "second_coefficient", "weights")
        fields = {key: getattr(known, key) for key in keys}
        record = {"code": code.name, **fields, "messages": code.messages, "plan": description}
        return json.dumps(record | near)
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
    if is_near_ml(code):
        del lines["plan"]
    lines |= {label: textwrap.fill(text, 88) for label, text in near.items()}
    return _labelled(lines)


def _concatenated(code: HqcCode, as_json: bool) -> str:
    """Its weights cannot be counted. What it corrects follows from its two parts."""
    plan, inner = make_plan(code.inner), facts(code.inner)
    corrects = (code.corrects_symbols + 1) * (inner.corrects + 1) - 1
    outer = {"n": code.symbols, "k": code.message_bytes, "corrects": code.corrects_symbols}
    if as_json:
        record = {"code": code.name, "n": code.n, "k": code.k, "d": code.distance}
        record |= {"corrects": corrects, "second_coefficient": code.n - 2 * code.distance}
        record |= {"weights": None, "messages": code.messages, "plan": plan.describe()}
        record |= {"revision": code.revision.name, "outer": outer, "inner": code.inner.name}
        return json.dumps(record)
    lines = {
        "code": code.name,
        "revision": str(code.revision),
        "n": f"{code.n} bits a word",
        "k": f"{code.k} bits a message",
        "d": f"{code.distance}, the least distance between words",
        "corrects": f"{corrects}, however they fall, by decoding the inner code and then the outer",
        "outer": "Reed-Solomon ({n}, {k}) over GF(256); corrects {corrects} symbols".format(
            **outer
        ),
        "inner": f"{code.inner.name}, ({inner.n}, {inner.k}); corrects {inner.corrects} bits",
        "plan": str(plan),
    }
    return _labelled(lines)


def _labelled(lines: dict[str, str]) -> str:
    return "\n".join(
        f"{label:10}" + text.replace("\n", "\n" + " " * 10) for label, text in lines.items()
    )
