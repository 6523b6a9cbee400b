"""``explain``: one word's way through the decoder."""

import argparse
import json
from collections.abc import Iterator
from functools import partial

from numpy.typing import NDArray

from greenmachine.cli import options, paths, plots, specs, word_options
from greenmachine.cli.labels import TEXT_COLUMNS, labelled
from greenmachine.codes import InputError
from greenmachine.design.options import Outputs, Shape, options_in
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.model.steps import Steps, require_steps, steps

_LABEL = 11  # Columns.
_MOST_PRINTED = 2048

_wrapped = partial(labelled, indent=_LABEL)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="FILE", help="one word a line, or - for standard input")
    parser.add_argument(
        "--word",
        type=options.whole_number(1, 1 << 40),
        default=1,
        metavar="N",
        help="which of the file's words, from 1 (default: 1)",
    )
    shape = options_in(Shape).keys() - {"lanes"}  # Those only tell how a memory file is packed.
    specs.add_spec(parser, without=[*options_in(Outputs), *shape], hidden=["iq"])
    word_options.add_word_options(parser)
    options.add_json(parser)
    paths.add_output(parser)
    plots.add_plot(parser, "the steps")


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.code),
        *word_options.reads(args.file),
        *paths.prints(args),
        *plots.writes(args.plot),
    ]


def run(args: argparse.Namespace) -> int:
    if args.iq:
        raise InputError("--iq takes two transforms, and explain shows one, of real samples")
    require_steps(spec := specs.spec_of(args))
    found = steps(spec, _word(args, spec))
    with paths.output(args.output) as out:
        print(json.dumps(found) if args.json else "\n".join(_lines(found)), file=out)
        if args.plot:
            from greenmachine.sim.picture.steps import draw_steps

            plots.save(draw_steps(found, spec.code.name[:40]), args.plot)
    return 0


def _word(args: argparse.Namespace, spec: DecoderSpec) -> NDArray:
    before = 0
    for batch in word_options.words_from(args, spec, args.file):
        if args.word <= before + len(batch.samples):
            return batch.samples[args.word - 1 - before]
        before += len(batch.samples)
    raise InputError(f"--word {args.word}, but the file's last word is {before}")


def _lines(found: Steps) -> Iterator[str]:
    rows = {"table": found["table"]} if "table" in found else {}
    rows |= {f"stage {at + 1}": stage for at, stage in enumerate(found.get("stages", [])[:-1])}
    rows |= {"spectrum": found["spectrum"]} if "spectrum" in found else {}
    width = 1 + max((len(str(value)) for row in rows.values() for value in row), default=0)
    yield _wrapped("samples", " ".join(map(str, found["samples"])))
    for label, row in rows.items():
        if len(row) > _MOST_PRINTED:
            yield _wrapped(label, f"{len(row):,} values, from {min(row)} to {max(row)}; see --json")
            continue
        step = 1 << (TEXT_COLUMNS // width).bit_length() - 1
        for start in range(0, len(row), step):
            values = "".join(f"{value:{width}}" for value in row[start : start + step])
            yield (label if not start else "").ljust(_LABEL - 1) + values
    for at, block in enumerate(found.get("blocks", []), 1):
        positions = " ".join(map(str, block["positions"]))
        yield _wrapped(f"block {at}", f"adds {block['score']} to the peak, at {positions}")
    if "syndrome" in found:
        yield _wrapped("syndrome", f"{found['syndrome']:b}, of the samples' signs")
        yield _wrapped("loss", f"{found['loss']}, the least sum of sizes whose flips make that 0")
    margin = f", {found['margin']} above the next" if "margin" in found else ""
    margin = ", and another scores the same" if found["ambiguous"] else margin
    yield _wrapped("peak", f"message {found['message']} scores {found['score']}{margin}")
    positions = " ".join(map(str, found["corrected"]))
    yield _wrapped(
        "corrected", f"positions {positions}, counted from 0" if positions else "nothing"
    )
