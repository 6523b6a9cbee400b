"""The textbook decoders of ``decode --method``, which exist in the model alone."""

import argparse
import json
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli import options, paths, specs
from greenmachine.codes import Code, InputError
from greenmachine.design.options import flag
from greenmachine.design.spec import DecoderSpec
from greenmachine.files.levels import Words
from greenmachine.sim import model
from greenmachine.sim.model import methods

_DEFAULT_VOTES = 15
_METHOD_OF = {"epsilon": "list", "votes": "local", "bit": "local"}


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("textbook methods, in the model")
    add = group.add_argument
    add("--epsilon", type=float, metavar="E", help="list: the radius is (1/2 - E)n (default: 0.25)")
    add("--votes", type=int, metavar="V", help=f"local: votes a bit (default: {_DEFAULT_VOTES})")
    add("--bit", type=int, metavar="J", help="local: decode message bit J alone")
    options.add_seed(group)


def spec_of(args: argparse.Namespace) -> DecoderSpec:
    """The design; for a textbook method, that of the words which it takes."""
    for option, method in _METHOD_OF.items():
        if getattr(args, option) is not None and args.method != method:
            raise InputError(f"--{option} belongs to --method {method}")
    if args.method not in METHODS:
        return specs.spec_of(args)
    if args.core != "decoder":
        raise InputError(f"--core {args.core} does not take --method")
    if args.engine != "model":
        raise InputError(f"--method {args.method} runs in the model; leave out --engine")
    if args.method in ("syndrome", "local") and args.soft_bits is not None:
        raise InputError(f"--method {args.method} takes hard bits; leave out --soft-bits")
    spec = specs.spec_of(args, method="transform")
    for option in sorted(spec.options.keys() - {"soft_bits", "lanes", "transform_lanes"}):
        raise InputError(f"{flag(option)} belongs to --method transform")
    if args.method != "syndrome":
        model.require_decodable(spec.code)
    return spec


def write_records(
    args: argparse.Namespace, code: Code, batches: Iterator[Words], out: TextIO
) -> Counter[str]:
    """Return how many ``words`` there were, and how many ``uncorrectable`` or ``ambiguous``."""
    rng = np.random.default_rng(args.seed)
    # These methods keep a value for each codeword or each query, so they take fewer words at once.
    step = max(
        (1 << 18) // max(min(code.messages, 1 << 18), code.k * (args.votes or _DEFAULT_VOTES)), 1
    )
    counts: Counter[str] = Counter()
    for batch, scale, _ in batches:
        gains = iter(scale.tolist())
        for start in range(0, len(batch), step):
            for text, record in METHODS[args.method](args, code, batch[start : start + step], rng):
                if not math.isnan(gain := next(gains)):
                    record["scale"] = gain
                print(json.dumps(record) if args.json else text, file=out)
                counts["words"] += 1
                counts["uncorrectable"] += text == "uncorrectable"
                counts["ambiguous"] += args.method == "nearest" and record["ambiguous"]
    return counts


_Records = Iterator[tuple[str, dict[str, Any]]]


def _result(message: int | None, score: int | None, ambiguous: bool = False) -> dict[str, Any]:
    return {"message": message, "score": score, "ambiguous": ambiguous}


def _nearest(args: argparse.Namespace, code: Code, batch: NDArray, _: object) -> _Records:
    table = methods.distances(code, batch, soft=args.soft_bits is not None)
    best = model.peak(code, -table)
    scores = _scores(args, code, batch, best.message)
    for message, score, tie, row in zip(
        best.message.tolist(), scores, best.ambiguous.tolist(), table.tolist(), strict=True
    ):
        yield str(message), {**_result(message, score, tie), "distances": row}


def _syndrome(args: argparse.Namespace, code: Code, batch: NDArray, _: object) -> _Records:
    found = methods.syndrome(code, batch)
    for message, position, bits in zip(
        found.message.tolist(), found.position.tolist(), found.syndrome, strict=True
    ):
        result = (
            _result(message, code.n - 2 * (position >= 0)) if message >= 0 else _result(None, None)
        )
        result["position"] = position if position >= 0 else None
        result["syndrome"] = (bits + ord("0")).tobytes().decode()
        yield str(message) if message >= 0 else "uncorrectable", result


def _local(
    args: argparse.Namespace, code: Code, batch: NDArray, rng: np.random.Generator
) -> _Records:
    votes = _DEFAULT_VOTES if args.votes is None else args.votes
    if args.bit is not None:
        for value in methods.local_bit(code, batch, args.bit, votes=votes, rng=rng).tolist():
            yield str(value), {"bit": args.bit, "value": value}
        return
    messages = methods.local(code, batch, votes=votes, rng=rng)
    for message, score in zip(messages.tolist(), _scores(args, code, batch, messages), strict=True):
        yield str(message), _result(message, score)


def _list(args: argparse.Namespace, code: Code, batch: NDArray, _: object) -> _Records:
    epsilon = 0.25 if args.epsilon is None else args.epsilon
    lists = methods.list_decode(code, batch, epsilon, soft=args.soft_bits is not None)
    scores = _scores(args, code, batch, np.array([near[0][0] if near else 0 for near in lists]))
    gap = "," if paths.format_of(args.output) == "csv" else " "
    for near, score in zip(lists, scores, strict=True):
        messages, distances = [pair[0] for pair in near], [pair[1] for pair in near]
        tie = len(near) > 1 and distances[0] == distances[1]
        result = _result(messages[0], score, tie) if near else _result(None, None)
        yield gap.join(map(str, messages)), {**result, "messages": messages, "distances": distances}


def _scores(args: argparse.Namespace, code: Code, batch: NDArray, messages: NDArray) -> list[int]:
    """The correlation of each word with the codeword of its message."""
    samples = 1 - 2 * batch if args.soft_bits is None else batch
    return np.where(model.encode(code, messages), -samples, samples).sum(axis=1).tolist()


METHODS: dict[str, Any] = {
    "nearest": _nearest,
    "syndrome": _syndrome,
    "local": _local,
    "list": _list,
}
