"""``greenmachine ber``: error rates of one or more codes."""

import argparse
import re
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from decimal import Decimal

from tqdm import tqdm

from greenmachine.cli import engines, options, paths, plots, process, specs
from greenmachine.cli.rate_output import RateWriter
from greenmachine.codes import InputError
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import channels
from greenmachine.sim.ber import MAX_WORDS, ErrorRate, error_rate, require_measurable
from greenmachine.sim.ber.trials import bounds_maximum_likelihood
from greenmachine.sim.engines import make_engine

_MAX_POINTS = 1000
_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{1,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"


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
    specs.add_spec(parser, specs.DECODERS, without=["runner_up", "soft_output"], unquantized=True)
    add("--fast-noise", action="store_true", help="draw quantized samples directly; other counts")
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
    plots.add_plot(parser, "the curves")


def _check(args: argparse.Namespace, designs: list[DecoderSpec]) -> None:
    """Refuse now whatever would otherwise end a long run halfway."""
    engines.check_engine(args)
    is_board = args.engine == "board"
    for point in args.points:
        channels.check_point(args.channel, point)
    for spec in designs:
        require_measurable(spec, args.engine)
        if args.engine != "model" and not is_board:
            from greenmachine.rtl.catalog import make_core

            make_core(spec)
    faults = {
        "--scale needs --soft-bits W": args.scale and designs[0].samples.soft_bits is None,
        "--on-chip needs --engine board --port P": args.on_chip and not is_board,
        "--on-chip runs all its words; leave out --errors": args.on_chip and args.errors,
        "--on-chip has noise of its own; leave out --fast-noise": args.on_chip and args.fast_noise,
        "a board holds one code": is_board and len(designs) > 1,
        "a board serves one process; leave out --jobs": is_board and args.jobs > 1,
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
        *plots.writes(args.plot),
    ]


def run(args: argparse.Namespace) -> int:
    designs = [specs.spec_of(args, name, any_k=True) for name in args.codes]
    if args.on_chip and args.port and args.engine == "model":
        args.engine = "board"
    _check(args, designs)
    rates: list[ErrorRate] = []
    with paths.output(args.output) as out, process.workers(args.jobs) as executor:
        writer = RateWriter(
            out,
            "json" if args.json else "csv" if args.csv else "table",
            [spec.code.name for spec in designs],
            bounded=any(map(bounds_maximum_likelihood, designs)),
        )
        for spec in designs:
            for rate in _measure(args, spec, executor):
                writer.write(rate)
                rates.append(rate)
    if args.plot:
        from greenmachine.sim.plot import plot_error_rates

        plots.save(plot_error_rates(rates), args.plot)
    return 0


def _measure(
    args: argparse.Namespace, spec: DecoderSpec, executor: Executor | None
) -> Iterator[ErrorRate]:
    with ExitStack() as stack:
        code, engine = spec.code, args.engine
        if engine == "board":
            engine = stack.enter_context(engines.open_engine(args, spec))
        elif executor and engine != "model":
            # Compile here, so that a worker that is stopped leaves no compiler running.
            make_engine(engine, spec).prepare(args.words)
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
                    trial |= {"errors": args.errors, "fast_noise": args.fast_noise}
                    rate = error_rate(spec, engine=engine, executor=executor, **trial)
            yield rate
