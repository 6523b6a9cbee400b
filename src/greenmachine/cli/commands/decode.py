"""``greenmachine decode``: received words in, one message a line out."""

import argparse
import json
import logging
import math
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli import engines, options, packets, paths, word_options
from greenmachine.cli.results import ResultWriter
from greenmachine.codes import CheckFailed, Code, InputError
from greenmachine.files.code_names import load_code
from greenmachine.files.levels import Words
from greenmachine.sim import model
from greenmachine.sim.engine import ENGINES, MODEL_OPTIONS, Engine, model_options
from greenmachine.sim.inverted import EitherSign
from greenmachine.sim.model import methods
from greenmachine.sim.model.results import given_fields
from greenmachine.sim.revision import of_this_revision

_log = logging.getLogger(__name__)

_DEFAULT_VOTES = 15
_METHOD_OF = {"epsilon": "list", "votes": "local", "bit": "local"}


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="FILE", help="one word a line, or - for standard input")
    options.add_core(parser, *MODEL_OPTIONS)
    word_options.add_word_options(parser)
    packets.add_packets(parser, decoding=True)
    engines.add_engine(parser)
    options.add_json(parser)
    paths.add_output(parser)
    others = parser.add_argument_group("other decoders, in the model")
    others.add_argument(
        "--method",
        choices=["transform", *_METHODS],
        default="transform",
        help="(default: transform)",
    )
    others.add_argument(
        "--epsilon", type=float, metavar="E", help="list: the radius is (1/2 - E)n (default: 0.25)"
    )
    others.add_argument(
        "--votes", type=int, metavar="V", help=f"local: votes a bit (default: {_DEFAULT_VOTES})"
    )
    others.add_argument("--bit", type=int, metavar="J", help="local: decode message bit J alone")
    options.add_seed(others)


def files(args: argparse.Namespace) -> list[paths.Use]:
    args.json |= args.core == "uci" and paths.format_of(args.output) != "csv"
    return [
        *paths.reads_code(args.code),
        *word_options.reads(args.file),
        *paths.prints(args, "csv"),
    ]


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code, args.core)
    if packets.wanted(args):
        return packets.decode(args, code)
    for option, method in _METHOD_OF.items():
        if getattr(args, option) is not None and args.method != method:
            raise InputError(f"--{option} belongs to --method {method}")
    if args.method != "transform" and args.engine != "model":
        raise InputError(f"--method {args.method} runs in the model; leave out --engine")
    if args.method in ("syndrome", "local") and args.soft_bits is not None:
        raise InputError(f"--method {args.method} takes hard bits; leave out --soft-bits")
    given = model_options(options.core_options(args))
    if args.method != "transform":
        for option in sorted(given.keys() - {"soft_bits"}):
            raise InputError(f"{options.flag(option)} belongs to --method transform")
        model.require_decodable(code)
    model.choose_decoder(code, soft=args.soft_bits is not None, **given)  # Refuse before reading.
    with paths.output(args.output) as out, engines.open_engine(args, code) as engine:
        batches = word_options.words_from(args, code, args.file)
        soft = args.soft_bits is not None
        batches = of_this_revision(code, batches, soft=soft, samples=lambda words: words.samples)
        if args.method == "transform":
            _write_results(args, engine, batches, out)
            return 0
        failed, words = _write_records(args, code, batches, out)
    if failed:
        raise CheckFailed(f"{failed} of {words} words have more than one error")
    return 0


def _write_results(
    args: argparse.Namespace, engine: Engine, batches: Iterator[Words], out: TextIO
) -> None:
    def open_complements(complements: Code) -> Engine:
        if ENGINES[args.engine].needs_port:
            raise InputError(
                f"--invert takes the most negative sample out of a board's range, and "
                f"{complements.name} has no complements to decode it by; --scale 0.999 clips it"
            )
        return stack.enter_context(engines.open_engine(args, complements))

    words = ambiguous = 0
    with ExitStack() as stack:
        decoder, writer = EitherSign(engine, open_complements), ResultWriter(args, out)
        for batch, scale in batches:
            results = decoder.decode(batch)
            writer.write(results, scale)
            words += len(results)
            ambiguous += int(np.sum(given_fields(results).get("ambiguous", 0)))
    _report_ties(args, ambiguous, words)


def _report_ties(args: argparse.Namespace, ambiguous: int, words: int) -> None:
    if ambiguous and not args.json:
        _log.warning(
            "notice: %d of %d words are ambiguous: another codeword scores the same; "
            "--json shows which",
            *(ambiguous, words),
        )


def _write_records(
    args: argparse.Namespace, code: Code, batches: Iterator[Words], out: TextIO
) -> tuple[int, int]:
    """Return how many words were uncorrectable, and how many there were."""
    rng = np.random.default_rng(args.seed)
    # These methods keep a value for each codeword or each query, so they take fewer words at once.
    step = max((1 << 18) // max(code.messages, code.k * (args.votes or _DEFAULT_VOTES)), 1)
    words = failed = ambiguous = 0
    for batch, scale in batches:
        gains = iter(scale.tolist())
        for start in range(0, len(batch), step):
            for text, record in _METHODS[args.method](args, code, batch[start : start + step], rng):
                if not math.isnan(gain := next(gains)):
                    record["scale"] = gain
                print(json.dumps(record) if args.json else text, file=out)
                words += 1
                failed += text == "uncorrectable"
                ambiguous += args.method == "nearest" and record["ambiguous"]
    _report_ties(args, ambiguous, words)
    return failed, words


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


_METHODS: dict[str, Any] = {
    "nearest": _nearest,
    "syndrome": _syndrome,
    "local": _local,
    "list": _list,
}
