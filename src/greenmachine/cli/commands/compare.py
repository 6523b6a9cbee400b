"""``compare``: judge the results that another decoder gave."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict

from greenmachine.cli import options, paths, specs, word_options
from greenmachine.codes import CheckFailed, InputError
from greenmachine.files.formats import MESSAGE_FORMATS
from greenmachine.files.messages import read_results
from greenmachine.sim.compare import Verdict, compare
from greenmachine.sim.model.decoders import make_model


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="WORDS", help="what the decoder was given")
    parser.add_argument(
        "results", metavar="RESULTS", help="its messages, or a table of its results"
    )
    specs.add_spec(parser, specs.DECODERS)
    word_options.add_word_options(parser, " of WORDS")
    word_options.add_format(parser, MESSAGE_FORMATS, "--results-format")
    word_options.add_header(parser, "--results-header", " of RESULTS")
    word_options.add_bits(parser)
    parser.add_argument(
        "--hex",
        choices=["words", "results", "both"],
        help="these are in $readmemh's format (default: those named .hex, .mem or .memh)",
    )
    parser.add_argument(
        "--strict",
        action=argparse.BooleanOptionalAction,
        help="ties must fall by the code's rule (default: for HQC's codes)",
    )
    parser.add_argument(
        "--messages-only", action="store_true", help="judge no other field, such as score"
    )
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *word_options.reads(args.file, args.results),
        *paths.prints(args),
    ]


def run(args: argparse.Namespace) -> int:
    spec = specs.spec_of(args)
    if args.file == args.results == "-":
        raise InputError("only one of WORDS and RESULTS can be standard input")
    words_format = _format(args, "words", args.format, "--format")
    words = word_options.words_from(args, spec, args.file, format=words_format)
    results = read_results(
        args.results,
        spec.code,
        bits=args.bits,
        format=_format(args, "results", args.results_format, "--results-format"),
        header=args.results_header,
        extras=() if args.messages_only else tuple(make_model(spec).columns[1:]),
    )
    with paths.output(args.output) as out:
        verdict = compare(spec, (batch.samples for batch in words), results, strict=args.strict)
        if args.json:
            print(json.dumps({"passed": verdict.passed, **asdict(verdict)}), file=out)
        else:
            print("\n".join(_report(verdict)), file=out)
    if verdict.wrong:
        raise CheckFailed(f"wrong results: {verdict.wrong}")
    if not verdict.passed:
        raise CheckFailed(f"the counts differ: {verdict.words} words, {verdict.results} results")
    return 0


def _format(args: argparse.Namespace, file: str, named: str | None, flag: str) -> str | None:
    if args.hex not in (file, "both"):
        return named
    if named not in (None, "readmemh"):
        raise InputError(f"--hex {args.hex} and {flag} {named} disagree; leave one out")
    return "readmemh"


def _report(verdict: Verdict) -> Iterator[str]:
    judged = min(verdict.words, verdict.results)
    ties = f" ({verdict.other_ties} with another of the tied best)" if verdict.other_ties else ""
    yield f"{judged - verdict.wrong} of {judged} results are right{ties}"
    if verdict.better:
        yield f"{verdict.better} score better than ours, which are near maximum likelihood"
    if verdict.words != verdict.results:
        yield f"the counts differ: {verdict.words} words, {verdict.results} results"
    yield from map(str, verdict.mistakes)
    if more := verdict.wrong - len(verdict.mistakes):
        yield f"and {more} more"
    for rank, cause in enumerate(verdict.causes):
        yield f"{'or' if rank else 'likely cause'}: {cause}"
