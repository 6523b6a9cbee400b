"""``verilog``: export a core as one Verilog file, or as a FuseSoC package."""

import argparse
import os
import re
import sys
from pathlib import Path

from greenmachine.cli import options, paths, specs
from greenmachine.codes import CheckFailed
from greenmachine.design.cores import CORES
from greenmachine.design.options import flag
from greenmachine.design.spec import DecoderSpec
from greenmachine.files.writing import write_folder
from greenmachine.flow.formal.prove import prove_export
from greenmachine.flow.verilog import export
from greenmachine.flow.verilog.identifiers import require_module_name
from greenmachine.flow.verilog.package import file_names, package
from greenmachine.rtl.axis import MAX_TAG_BITS, AxiStream
from greenmachine.rtl.catalog import make_core
from greenmachine.sim.check.traffic import make_traffic


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    specs.add_spec(parser, CORES)
    parser.add_argument(
        "--name", metavar="TOP", help="of the module (default: CODE's and the core's)"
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
        "--reset-low", action="store_true", help="reset by aresetn, active low, in place of rst"
    )
    paths.add_output(parser)
    parser.add_argument(
        "--package",
        metavar="DIR",
        help="write TOP.v there, with a FuseSoC core file, a VHDL component and a testbench",
    )
    parser.add_argument(
        "--prove",
        action="store_true",
        help="write the file only once it is proved equal to the core",
    )
    options.add_timeout(parser, 600, "for --prove")


def _prints(args: argparse.Namespace) -> bool:
    """Whether the Verilog goes anywhere but into the package."""
    if args.package is None or args.output is None:
        return args.package is None
    packaged = os.path.join(args.package, f"{_name(args)}.v")
    return os.path.realpath(args.output) != os.path.realpath(packaged)


def files(args: argparse.Namespace) -> list[paths.Use]:
    uses = paths.reads_code(args.code)
    if args.package is not None:
        require_module_name(name := _name(args), ())
        verilog, *others = file_names(name, args.target)
        if args.output is None or _prints(args):
            others.append(verilog)
        else:  # The user has named it.
            uses += paths.writes("-o", args.output, "verilog")
        uses += paths.writes_into("--package", args.package, others)
    if args.prove and os.access(".", os.W_OK):  # A proof that holds writes no counterexample.
        uses += paths.writes("--prove", "export.vcd", "vcd", named=False)
    return uses + (paths.prints(args, "verilog") if _prints(args) else [])


def run(args: argparse.Namespace) -> int:
    spec, name = _spec(args), _name(args)
    axis = AxiStream(make_core(spec), framed=args.framed, tag_bits=args.tag_bits)
    verilog = export(axis, name, command=_command(args, name), reset_low=args.reset_low)
    if args.prove:
        proof = prove_export(axis, verilog, name, timeout=args.timeout)
        if proof.status != "proved":
            raise CheckFailed(str(proof))
        print(proof, file=sys.stderr)
    if args.package is not None:
        traffic = make_traffic(axis, spec.code)
        write_folder(args.package, package(axis, name, verilog, traffic, reset_low=args.reset_low))
    if _prints(args):
        with paths.output(args.output) as out:
            out.write(verilog)
    return 0


def _spec(args: argparse.Namespace) -> DecoderSpec:
    """Read once, for a package's names depend on it, and its file may be a pipe."""
    if not hasattr(args, "loaded"):
        args.loaded = specs.spec_of(args)
    return args.loaded


def _name(args: argparse.Namespace) -> str:
    if args.name is not None:
        return args.name
    code = _spec(args).code
    words = re.findall("[A-Za-z0-9]+", Path(code.name).stem if "/" in code.name else code.name)
    return "_".join(["gm", "_".join(words)[:40].rstrip("_") or "code", *args.core.split("-")])


def _command(args: argparse.Namespace, name: str) -> list[str]:
    """The command without its destination, so that the file is the same wherever it goes."""
    words = ["greenmachine", "verilog", args.code, "--core", args.core, "--name", name]
    words += _spec(args).flags
    for option in ("framed", "tag_bits", "reset_low"):
        if value := getattr(args, option):
            words += [flag(option), *[str(value)] * (value is not True)]
    if args.code.startswith("-"):
        words += ["--", words.pop(2)]
    return words
