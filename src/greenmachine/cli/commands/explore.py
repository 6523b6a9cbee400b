"""``explore``: the smallest core that meets a rate, at a sample width that meets a loss."""

import argparse
import json
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, TextIO

from matplotlib.figure import Figure

from greenmachine.cli import options, paths, plots, reports, specs
from greenmachine.codes import CheckFailed, InputError
from greenmachine.design.spec import DecoderSpec
from greenmachine.flow.explore import Candidate, candidates, frontier, place
from greenmachine.flow.families.catalog import DEVICES, find_device
from greenmachine.flow.families.device import Part
from greenmachine.rtl.catalog import make_core
from greenmachine.sim.ber.loss import WORD_ERROR_RATE, Loss, losses, usual_errors

_PARTS = [name for name, device in DEVICES.items() if isinstance(device, Part)]
_WIDEST_SHOWN = 5  # Widths are tried up to this one, even where a narrower one will do.


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    add = parser.add_argument
    add("--rate", type=options.positive_number, metavar="R", help="words a second, such as 9e6")
    add(
        "--loss",
        type=options.positive_number,
        metavar="DB",
        help="choose the narrowest samples that lose no more against floating point",
    )
    add(
        "--errors",
        type=options.whole_number(10, 10**6),
        metavar="N",
        help="--loss: wrong words to count for each width (default: 30 to 1,000, by the code)",
    )
    options.add_seed(parser)
    add("--device", choices=_PARTS, default="hx8k", help="(default: hx8k)")
    specs.add_spec(parser, without=["target"])
    options.add_json(parser)
    paths.add_output(parser)
    plots.add_plot(parser, "the shapes")


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [*paths.reads_code(args.code), *paths.prints(args), *plots.writes(args.plot)]


def run(args: argparse.Namespace) -> int:
    part = find_device(args.device)
    assert isinstance(part, Part)
    if args.loss is not None and args.soft_bits is not None:
        raise InputError("--loss chooses the width; give it or --soft-bits")
    if args.loss is None and args.errors is not None:
        raise InputError("--errors belongs to --loss")
    spec = specs.spec_of(args, target=part.target, soft_bits=4 if args.loss else args.soft_bits)
    make_core(spec)  # What no hardware decodes is refused before any work.
    with paths.output(args.output) as out:
        measured, failure = _measure_losses(args, spec, out) if args.loss else [], None
        if measured:
            fine = [loss for loss in measured if loss.loss_db <= args.loss]
            chosen = fine[0] if fine else min(measured, key=lambda loss: loss.loss_db)
            spec = spec.but(soft_bits=chosen.soft_bits)
            if not fine:
                failure = (
                    f"no width loses {args.loss:g} dB or less; the least is {chosen.loss_db:.2f}"
                )
        given = {name for name, value in vars(args).items() if value is not None}
        ranked = candidates(spec, part, args.rate, given)
        if not ranked:
            raise CheckFailed(f"no decoder of {spec.code.name} fits the {part.name}")
        if args.rate:
            failure = _choose(args, ranked, part, out) or failure
        else:
            _list(args, frontier(ranked), out)
        for loss in measured if args.json else ():
            finite = {k: None if v == float("inf") else v for k, v in asdict(loss).items()}
            print(json.dumps(finite), file=out)
        if args.plot:
            plots.save(_plot(ranked, f"{spec.code.name[:40]} on the {part.name}"), args.plot)
    if failure:
        raise CheckFailed(failure)
    return 0


def _measure_losses(args: argparse.Namespace, spec: DecoderSpec, out: TextIO) -> list[Loss]:
    measured = []
    if not args.json:
        print(f"samples  Eb/N0 for {WORD_ERROR_RATE:g}  loss", file=out)
    for loss in losses(spec, args.errors or usual_errors(spec), args.seed):
        measured.append(loss)
        if not args.json:
            width = f"{loss.soft_bits}-bit" if loss.soft_bits else "hard"
            figures = f"{loss.ebn0_db:12.2f} dB  {loss.loss_db:.2f} +- {loss.spread_db:.2f} dB"
            print(f"{width:7}  {figures}", file=out, flush=True)
        if (loss.soft_bits or 1) >= _WIDEST_SHOWN and min(x.loss_db for x in measured) <= args.loss:
            break
    print(end="\n" * (not args.json), file=out)
    return measured


def _record(args: argparse.Namespace, candidate: Candidate) -> dict[str, Any]:
    spec = candidate.spec
    code = ["--", args.code] if args.code.startswith("-") else [args.code]
    words = [*spec.flags, *code] if len(code) > 1 else [*code, *spec.flags]
    return {
        "method": spec.method.name,
        "soft_bits": spec.samples.soft_bits,
        "lanes": spec.shape.lanes,
        "transform_lanes": candidate.transform_lanes,
        "memory": spec.shape.memory,
        "command": shlex.join(["greenmachine", "verilog", *words]),
    }


def _choose(
    args: argparse.Namespace, ranked: Sequence[Candidate], part: Part, out: TextIO
) -> str | None:
    """Print the choice. If it is only the nearest, return why."""
    placed = place(ranked, part, args.rate)
    if not placed:
        raise CheckFailed(f"none of the decoders that were tried fits the {part.name}")
    candidate, found = max(placed, key=lambda pair: pair[1].words_per_second)
    record, core = _record(args, candidate), make_core(candidate.spec)
    if args.json:
        print(json.dumps(record | reports.as_record(found, core)), file=out)
    else:
        print(record["command"], *reports.as_lines(found, core), sep="\n", file=out)
    if found.words_per_second >= args.rate:
        return None
    nearest = f"the nearest gives {found.words_per_second:,.0f}"
    return f"no decoder on the {part.name} gives {args.rate:,.0f} words/s; {nearest}"


def _list(args: argparse.Namespace, best: Sequence[Candidate], out: TextIO) -> None:
    if not args.json:
        print("estimated cells  block RAMs  clocks a word       words/s  options", file=out)
    for shape in best:
        size, clocks, rate = shape.size, shape.clocks_per_word, shape.words_per_second
        if args.json:
            figures = {"clocks_per_word": clocks, "words_per_second": round(rate), "estimate": True}
            print(json.dumps(_record(args, shape) | asdict(size) | figures), file=out)
        else:
            figures_text = f"{size.logic_cells:15,}{size.brams:12}{clocks:15,}{rate:14,.0f}"
            print(figures_text, "", *shape.spec.flags, file=out)


def _plot(ranked: Sequence[Candidate], title: str) -> Figure:
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes, best = figure.subplots(), frontier(ranked)
    for shapes, style, label in ((ranked, ".", "other shapes"), (best, "o-", "the best")):
        points = [(shape.size.logic_cells, shape.words_per_second) for shape in shapes]
        colour = "C0" if shapes is best else "silver"
        axes.semilogy(*zip(*points, strict=True), style, color=colour, label=label)
    for shape in best:
        lanes = "/".join(map(str, filter(None, (shape.spec.shape.lanes, shape.transform_lanes))))
        place_at = shape.size.logic_cells, shape.words_per_second
        axes.annotate(lanes, place_at, (-4, 5), textcoords="offset points", ha="right", size=8)
    axes.set_title(f"{title}, with lanes/transform lanes", parse_math=False)
    axes.set(xlabel="logic cells, estimated", ylabel="words/s, estimated", xlim=(0, None))
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    return figure
