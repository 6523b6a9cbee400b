"""``greenmachine decode``: received words in, one message a line out."""

import argparse
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli import engines, options, paths, specs, textbook, word_options
from greenmachine.cli.results import ResultWriter
from greenmachine.codes import CheckFailed, Code, InputError
from greenmachine.codes.samples import sample_range
from greenmachine.design.spec import DecoderSpec
from greenmachine.files.levels import Words
from greenmachine.sim.engines import Engine
from greenmachine.sim.engines.inverted import EitherSign
from greenmachine.sim.model.decoders import decoding_model
from greenmachine.sim.model.results import given_fields

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("file", metavar="FILE", help="one word a line, or - for standard input")
    specs.add_spec(parser, [*specs.DECODERS, "siso", "sync"], more_methods=textbook.METHODS)
    word_options.add_word_options(parser)
    engines.add_engine(parser)
    parser.add_argument(
        "--vcd",
        metavar="FILE",
        help="--engine rtl: write the waveform, and a GTKWave view beside it",
    )
    options.add_json(parser)
    paths.add_output(parser)
    textbook.add_options(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    args.json |= args.core == "uci" and paths.format_of(args.output) != "csv"
    args.json |= args.core == "sync"
    if args.vcd is not None and (args.engine != "rtl" or args.core == "sync"):
        raise InputError(
            "--vcd shows words in Amaranth's simulator: give --engine rtl, and no --core sync"
        )
    return [
        *paths.writes_waveform(args.vcd),
        *paths.reads_code(args.code),
        *word_options.reads(args.file),
        *paths.prints(args, "csv"),
    ]


def run(args: argparse.Namespace) -> int:
    spec = textbook.spec_of(args)
    engines.check_engine(args)
    with paths.output(args.output) as out:
        if spec.core == "sync":
            from greenmachine.cli.frames import write_frames  # Words need not wait for its imports.

            write_frames(args, spec, out)
            return 0
        search = {"search": word_options.header_search(args, spec)}
        batches = word_options.words_from(args, spec, args.file, **search)
        if args.method in textbook.METHODS:
            counts = textbook.write_records(args, spec.code, batches, out)
        else:
            counts = _write_results(args, spec, batches, out)
    if counts["ambiguous"] and not args.json:
        _log.warning(
            "notice: %(ambiguous)d of %(words)d words are ambiguous: another codeword scores the "
            "same; --json shows which",
            counts,
        )
    if counts["unconverged"] and not args.json:
        _log.warning(
            "notice: %(unconverged)d of %(words)d words did not converge to a codeword, and are "
            "likely wrong; --json shows which",
            counts,
        )
    if failed := counts["uncorrectable"]:
        raise CheckFailed(f"{failed} of {counts['words']} words have more than one error")
    return 0


def _write_results(
    args: argparse.Namespace, spec: DecoderSpec, batches: Iterator[Words], out: TextIO
) -> Counter[str]:
    def open_complements(complements: Code) -> Engine:
        if args.engine == "board":
            raise InputError(
                f"--invert takes the most negative sample out of a board's range, and "
                f"{complements.name} has no complements to decode it by; --scale 0.999 clips it"
            )
        return stack.enter_context(engines.open_engine(args, replace(spec, code=complements)))

    model, writer = decoding_model(spec), ResultWriter(args, out)
    counts: Counter[str] = Counter()
    recorded = []
    with ExitStack() as stack:
        decoder = EitherSign(stack.enter_context(engines.open_engine(args, spec)), open_complements)
        for batch, scale, found in batches:
            model.screen(batch, counts["words"])
            results = decoder.decode(batch)
            writer.write(results, scale, found)
            recorded += [batch] * (args.vcd is not None)
            counts["words"] += len(results)
            fields = given_fields(results)
            counts["ambiguous"] += int(np.sum(fields.get("ambiguous", False)))
            counts["unconverged"] += int(np.sum(np.logical_not(fields.get("converged", True))))
    if recorded:
        _record(spec, np.concatenate(recorded), args.vcd)
    return counts


def _record(spec: DecoderSpec, batch: NDArray, vcd: str) -> None:
    # The model need not wait for Amaranth.
    from greenmachine.rtl.catalog import make_core
    from greenmachine.sim.check.waveform import record

    if batch.dtype != object:  # After --invert, a sample may be one more than a core takes.
        batch = batch.clip(max=sample_range(spec.samples.soft_bits or 2)[1])
    record(make_core(spec), decoding_model(spec).samples(batch), vcd)
