"""``greenmachine ber``: error rates of one or more codes."""

import argparse
import re
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from greenmachine.cli import engines, options, paths, process
from greenmachine.cli.rate_output import RateWriter
from greenmachine.codes import Code, InputError
from greenmachine.codes.samples import sample_range
from greenmachine.codes.second_order import is_near_ml
from greenmachine.files.code_names import load_code
from greenmachine.files.writing import replacing
from greenmachine.sim import channels, model
from greenmachine.sim.ber import MAX_WORDS, ErrorRate, error_rate
from greenmachine.sim.engine import ENGINES, WORDS_TO_SLICE, make_engine, model_options

_MAX_POINTS = 1000
_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{1,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _points(text: str) -> list[float]:
    points: list[float] = []
    for item in re.split(r"\s*,\s*|\s+", text.replace("−", "-").strip(" ,")):
        match = re.fullmatch(rf"({_NUMBER})(?:\.\.({_NUMBER})(?:/({_NUMBER}))?)?", item)
        if not match:
            raise argparse.ArgumentTypeError(f"{item!r} is none of 2.5, 0..6 and 0..6/0.5")
        first, last, step = map(Decimal, (match[1], match[2] or match[1], match[3] or 1))
        if last < first or step <= 0 or (match[2] and first < last < first + step):
            raise argparse.ArgumentTypeError(f"{item!r} should be FIRST..LAST/STEP, going up")
        if len(points) + (last - first) / step >= _MAX_POINTS:
            raise argparse.ArgumentTypeError(f"there are more than {_MAX_POINTS} points")
        points += [float(first + i * step) for i in range(int((last - first) / step) + 1)]
    return points


def _count(text: str) -> int:
    """A whole number, which may be written 1e6."""
    if re.fullmatch(_NUMBER, text) and (value := Decimal(text)) == int(value):
        text = str(int(value))
    return options.whole_number(1, MAX_WORDS)(text)


def configure(parser: argparse.ArgumentParser) -> None:
    # Otherwise argparse takes the value in `--points -2,0,2` for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("codes", metavar="CODE", nargs="+", help="names from `codes`, or matrix files")
    add("--channel", choices=channels.CHANNELS, required=True, help="bit flips, or Gaussian noise")
    add(
        "--points",
        type=_points,
        required=True,
        metavar="LIST",
        help="flip probabilities, or Eb/N0 in dB: 0.1,0.2 or 0..6 or 0..6/0.5",
    )
    add("--words", type=_count, default=100_000, metavar="N", help="a point (default: 100000)")
    add(
        "--errors",
        type=_count,
        metavar="E",
        help="stop a point at E wrong words; the rates allow for that",
    )
    options.add_seed(parser)
    options.add_core(parser, "false_alarm", "iq", "attempts")
    add("--fast-noise", action="store_true", help="draw quantized samples directly; other counts")
    add("--unquantized", action="store_true", help="give the model the samples as they arrive")
    add(
        "--scale",
        type=options.positive_number,
        metavar="X",
        help="the sample value of a noiseless +1 (default: the best for the noise)",
    )
    engines.add_engine(parser)
    add("--on-chip", action="store_true", help="let the board make the words and count the errors")
    add(
        "--jobs", type=options.whole_number(1, 256), default=1, metavar="J", help="processes to use"
    )
    formats = parser.add_mutually_exclusive_group()
    options.add_json(formats)
    formats.add_argument("--csv", action="store_true", help="write CSV")
    paths.add_output(parser)
    add("--plot", metavar="FILE", help="draw the curves into a .png, .svg or .pdf file")


def _check(args: argparse.Namespace, codes: list[Code]) -> None:
    """Refuse now whatever would otherwise end a long run halfway."""
    engines.check_engine(args)
    kind = ENGINES[args.engine]
    sample_range(args.soft_bits)
    for point in args.points:
        channels.check_point(args.channel, point)
    for code in codes:
        soft = args.unquantized or args.soft_bits is not None
        model.decode(code, [], soft=soft, **model_options(options.core_options(args)))
        options.check_lanes(args, code)
        if kind.simulated:
            from greenmachine.rtl.catalog import make_decoder

            make_decoder(code, **options.core_options(args))
    is_board = kind.needs_port
    faults = {
        "--scale needs --soft-bits W": args.scale and args.soft_bits is None,
        "--unquantized and --soft-bits exclude each other": args.unquantized and args.soft_bits,
        "--unquantized needs --engine model": args.unquantized and args.engine != "model",
        "--on-chip needs --engine board --port P": args.on_chip and not is_board,
        "--on-chip runs all its words; leave out --errors": args.on_chip and args.errors,
        "--on-chip has noise of its own; leave out --fast-noise": args.on_chip and args.fast_noise,
        "a board holds one code": is_board and len(codes) > 1,
        "a board serves one process; leave out --jobs": is_board and args.jobs > 1,
        f"--plot needs a name that ends in {', '.join(_PLOT_FORMATS)}": args.plot
        and Path(args.plot).suffix.lower() not in _PLOT_FORMATS,
    }
    for cause, holds in faults.items():
        if holds:
            raise InputError(cause)


def files(args: argparse.Namespace) -> list[paths.Use]:
    args.csv = args.csv or (not args.json and paths.format_of(args.output) == "csv")
    if args.csv and paths.format_of(args.output) == "json":
        raise InputError(f"-o {args.output}: the ending promises JSON; leave out --csv")
    return [
        *paths.reads_code(*args.codes),
        *paths.prints(args, "csv"),
        *paths.writes("--plot", args.plot, *(ending[1:] for ending in _PLOT_FORMATS)),
    ]


def run(args: argparse.Namespace) -> int:
    codes = [load_code(name) for name in args.codes]
    if args.on_chip and args.port and args.engine == "model":
        args.engine = "board"
    _check(args, codes)
    with ExitStack() as stack:
        draft = stack.enter_context(replacing(args.plot)) if args.plot else None
        rates: list[ErrorRate] = []
        with paths.output(args.output) as out, process.workers(args.jobs) as executor:
            writer = RateWriter(
                out,
                "json" if args.json else "csv" if args.csv else "table",
                [code.name for code in codes],
                bounded=any(is_near_ml(code, args.attempts) for code in codes),
            )
            for code in codes:
                for rate in _measure(args, code, executor):
                    writer.write(rate)
                    rates.append(rate)
        if draft:
            from greenmachine.sim.plot import plot_error_rates

            plot_error_rates(rates).savefig(
                draft, format=Path(args.plot).suffix[1:].lower(), dpi=130
            )
    return 0


def _measure(
    args: argparse.Namespace, code: Code, executor: Executor | None
) -> Iterator[ErrorRate]:
    with ExitStack() as stack:
        engine: Any = args.engine
        if ENGINES[engine].needs_port:
            engine = stack.enter_context(engines.open_engine(args, code))
        elif executor and ENGINES[engine].simulated:
            # Compile here, so that a worker that is stopped leaves no compiler running.
            idle = np.zeros((min(args.words, WORDS_TO_SLICE), code.n << args.iq), np.int8)
            compiled = make_engine(engine, code, **options.core_options(args))
            for count in (1, len(idle) if engine == "compiled" else 0):
                compiled.decode(idle[:count])
        for point in args.points:
            label = f"{code.name[:24]} at {point:g}"
            bar = tqdm(
                desc=label,
                total=args.words,
                unit=" words",
                unit_scale=True,
                leave=False,
                disable=None,
            )
            with bar:
                trial = {
                    name: getattr(args, name) for name in ("channel", "words", "seed", "scale")
                }
                trial |= {"point": point, "progress": bar.update}
                if args.on_chip:
                    chip = engine.run_tester(**trial)
                    counts = chip.words, chip.word_errors, chip.bit_errors
                    rate = ErrorRate(
                        code, args.channel, point, *counts, args.soft_bits, scale=chip.scale
                    )
                else:
                    trial |= {
                        key: getattr(args, key) for key in ("errors", "unquantized", "fast_noise")
                    }
                    trial |= options.core_options(args)
                    rate = error_rate(code, engine=engine, executor=executor, **trial)
            yield rate
