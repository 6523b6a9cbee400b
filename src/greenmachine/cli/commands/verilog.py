"""``verilog``: export a core as one Verilog file, or as a FuseSoC package."""

import argparse
import re
from pathlib import Path

from greenmachine.cli import options, paths
from greenmachine.cli.write_folder import write_folder
from greenmachine.codes import Code, InputError, LinearCode, repetition
from greenmachine.codes.hardware.plan import make_plan
from greenmachine.codes.samples import sample_bits
from greenmachine.files.code_names import load_code
from greenmachine.flow.verilog import export
from greenmachine.flow.verilog.package import package
from greenmachine.rtl import Decoder, Encoder, ProgrammableDecoder, Transform
from greenmachine.rtl.axis import MAX_TAG_BITS, AxiStream
from greenmachine.rtl.core import Core
from greenmachine.sim.check.traffic import make_traffic

_CORES = ("decoder", "encoder", "transform", "programmable")
_ONLY_FOR = {"runner_up": ("decoder",), "width": ("transform",)}
_RECORDED = ("soft_bits", "lanes", "transform_lanes", "width", "framed", "tag_bits", "runner_up")
_PACKAGE_CLOCKS = 20_000  # A pass of the testbench, which keeps it to seconds in Icarus.


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    parser.add_argument("--core", choices=_CORES, default="decoder", help="(default: decoder)")
    parser.add_argument(
        "--name", metavar="TOP", help="of the module (default: CODE's and the core's)"
    )
    options.add_core(parser)
    parser.add_argument(
        "--width", type=int, metavar="W", help="transform: bits a value (default: --soft-bits)"
    )
    parser.add_argument(
        "--framed", action="store_true", help="add s_axis_tlast, and flag words of the wrong length"
    )
    parser.add_argument(
        "--tag-bits",
        type=options.whole_number(0, MAX_TAG_BITS),
        default=0,
        metavar="B",
        help="carry a tag of B bits from s_axis_tid to m_axis_tid",
    )
    parser.add_argument(
        "--runner-up",
        action="store_const",
        const=True,
        help="add the second-best score to m_axis_tuser",
    )
    paths.add_output(parser)
    parser.add_argument(
        "--package",
        type=Path,
        metavar="DIR",
        help="write TOP.v there, with a FuseSoC core file, test vectors and a testbench",
    )


def run(args: argparse.Namespace) -> int:
    code = load_code(args.code)
    for option, cores in _ONLY_FOR.items():
        if getattr(args, option) is not None and args.core not in cores:
            raise InputError(f"{_flag(option)} belongs to --core {' or '.join(cores)}")
    axis = AxiStream(_core(args, code), framed=args.framed, tag_bits=args.tag_bits)
    name = _default_name(code, args.core) if args.name is None else args.name
    verilog = export(axis, name, command=_command(args, name))
    files = {}
    if args.package:
        words = min(max(_PACKAGE_CLOCKS // axis.core.clocks_per_word, 4), 64)
        loads = [code, repetition(code.n // 2)] if args.core == "programmable" else []
        files = package(axis, name, verilog, make_traffic(axis, words, seed=0, loads=loads))
    if args.package and args.output is None:
        write_folder(args.package, files)
        return 0
    with paths.output(args.output) as out:
        if args.package:
            write_folder(args.package, files)
        out.write(verilog)
    return 0


def _core(args: argparse.Namespace, code: Code) -> Core:
    sample_bits(args.soft_bits)  # Every core refuses a width that no decoder takes.
    if args.core == "decoder":
        return Decoder(code, runner_up=bool(args.runner_up), **options.core_options(args))
    if args.core == "encoder":
        return Encoder(code, lanes=args.lanes)
    if args.core == "programmable":
        if not isinstance(code, LinearCode):
            raise InputError(f"a programmable decoder takes linear codes, and {code.name} is none")
        if args.lanes != 1 or args.transform_lanes not in (None, 1):
            raise InputError("a programmable decoder has one lane; leave out the lanes")
        return ProgrammableDecoder(max_n=code.n, max_k=code.k, soft_bits=args.soft_bits)
    plan = make_plan(code)
    if plan.correlates or plan.points < 2:
        raise InputError(f"{code.name} needs no transform; hadamard:M has one of 2^M points")
    width = args.soft_bits if args.width is None else args.width
    if width is None:
        raise InputError("a transform takes signed values; give their bits with --width W")
    if args.transform_lanes not in (None, args.lanes):
        raise InputError("a transform alone gives as many values a clock as it takes: --lanes")
    return Transform(points=plan.points, width=width, lanes=args.lanes)


def _default_name(code: Code, core: str) -> str:
    words = re.findall("[A-Za-z0-9]+", Path(code.name).stem if "/" in code.name else code.name)
    return "_".join(["gm", "_".join(words)[:40].rstrip("_") or "code", core])


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _command(args: argparse.Namespace, name: str) -> list[str]:
    """The command without its destination, so that the file is the same wherever it goes."""
    words = ["greenmachine", "verilog", args.code, "--core", args.core, "--name", name]
    for option in _RECORDED:
        value = getattr(args, option)
        if value is True:
            words.append(_flag(option))
        elif value and (option, value) != ("lanes", 1):
            words += [_flag(option), str(value)]
    if args.code.startswith("-"):
        words += ["--", words.pop(2)]
    return words
