"""``compare``: judge the messages that another decoder gave."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict

from numpy.typing import NDArray

from greenmachine.cli import options, paths
from greenmachine.cli.word_options import add_word_options, words_from
from greenmachine.codes import CheckFailed, Code, InputError
from greenmachine.files.code_names import load_code
from greenmachine.files.messages import read_messages
from greenmachine.files.readmem import is_hex, read_hex_messages, read_hex_words
from greenmachine.sim import model
from greenmachine.sim.channels import quantize
from greenmachine.sim.compare import Verdict, compare


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="WORDS", help="what the decoder was given")
    parser.add_argument("results", metavar="RESULTS", help="its messages, one a line")
    options.add_core(parser)
    add_word_options(parser)
    parser.add_argument(
        "--hex",
        choices=["words", "results", "both"],
        help="these are in $readmemh's format (default: those named .hex, .mem or .memh)",
    )
    options.add_json(parser)
    paths.add_output(parser)


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    options.check_lanes(args, code)
    model.require_decodable(code)
    if args.file == args.results == "-":
        raise InputError("only one of WORDS and RESULTS can be standard input")
    in_hex = args.hex in ("results", "both") or is_hex(args.results)
    messages = (read_hex_messages if in_hex else read_messages)(args.results, code)
    with paths.output(args.output) as out:
        verdict = compare(
            code, _words(args, code), messages, soft_bits=args.soft_bits, lanes=args.lanes
        )
        if args.json:
            print(json.dumps({"passed": verdict.passed, **asdict(verdict)}), file=out)
        else:
            print("\n".join(_report(verdict)), file=out)
    if verdict.wrong:
        raise CheckFailed(f"wrong results: {verdict.wrong}")
    if not verdict.passed:
        raise CheckFailed(f"the counts differ: {verdict.words} words, {verdict.results} results")
    return 0


def _words(args: argparse.Namespace, code: Code) -> Iterator[NDArray]:
    if args.hex not in ("words", "both") and (args.format or not is_hex(args.file)):
        return words_from(args, code, args.file)
    if args.format or args.scale:
        raise InputError("hexadecimal words are taken as they are; leave out --format and --scale")
    batches = read_hex_words(args.file, code, soft_bits=args.soft_bits, lanes=args.lanes)
    if not args.invert:
        return batches
    if args.soft_bits is None:
        return (batch ^ 1 for batch in batches)
    return (quantize(-batch, args.soft_bits) for batch in batches)


def _report(verdict: Verdict) -> Iterator[str]:
    judged = min(verdict.words, verdict.results)
    ties = f" ({verdict.other_ties} with another of the tied best)" if verdict.other_ties else ""
    yield f"{judged - verdict.wrong} of {judged} results are right{ties}"
    if verdict.words != verdict.results:
        yield f"the counts differ: {verdict.words} words, {verdict.results} results"
    for mistake in verdict.mistakes:
        yield (
            f"word {mistake.word}: {mistake.message} scores {mistake.score}, "
            f"but {mistake.best} scores {mistake.best_score}"
        )
    if more := verdict.wrong - len(verdict.mistakes):
        yield f"and {more} more"
    for rank, cause in enumerate(verdict.causes):
        yield f"{'or' if rank else 'likely cause'}: {cause}"
