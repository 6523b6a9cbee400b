"""The flags of a design, which come from the fields of its ``DecoderSpec``."""

import argparse
from collections.abc import Collection, Iterable

from greenmachine.codes.uci import MAX_K, require_packet_code
from greenmachine.design.cores import CORES
from greenmachine.design.methods import METHODS
from greenmachine.design.options import Option, Outputs, Samples, Shape, flag, options_in
from greenmachine.design.spec import DecoderSpec, all_options, cores_taking
from greenmachine.files.code_names import load_code, matrix_file

DECODERS = ("decoder", "uci")
"""The cores that turn words into results."""


def add_spec(
    parser: argparse.ArgumentParser,
    cores: Iterable[str] = ("decoder",),
    *,
    without: Collection[str] = (),
    hidden: Collection[str] = (),
    unquantized: bool = False,
    more_methods: Iterable[str] = (),
) -> None:
    """``--core``, if there is a choice, and every option of these cores. The first is the default.

    A ``hidden`` option is taken only so that its refusal can say why.
    """
    group, cores = parser.add_argument_group("the design"), list(cores)
    if len(cores) > 1:
        kinds = "; ".join(f"{name}: {CORES[name].summary}" for name in cores)
        group.add_argument(
            "--core", choices=cores, default=cores[0], help=f"{kinds} (default: {cores[0]})"
        )
    for name, member in options_in(Samples, Outputs, Shape).items():
        offered = set(cores_taking(name)) & set(cores) and name not in without
        if offered and (unquantized or name != "unquantized"):
            quiet = {"help": argparse.SUPPRESS} if name in hidden else {}
            group.add_argument(flag(name), **{**member.metadata, **quiet})
    if "decoder" in cores and "method" not in without:
        add_method(group, more_methods)


def add_method(parser: argparse._ActionsContainer, more: Iterable[str] = ()) -> None:
    """``--method``, and each method's own options."""
    choices = [*METHODS, *more]
    parser.add_argument(
        "--method",
        choices=choices,
        metavar="M",
        help=f"{', '.join(choices)} (default: by the code, as `info` shows)",
    )
    for name, member in options_in(*METHODS.values()).items():
        parser.add_argument(flag(name), **member.metadata)


def spec_of(
    args: argparse.Namespace, name: str | None = None, /, *, any_k: bool = False, **changes: Option
) -> DecoderSpec:
    """The design that the flags describe, for the code of that ``name``, or else for CODE.

    A core for 5G's packets is named by its largest K, unless ``any_k`` chooses what is sent.
    """
    name = args.code if name is None else name
    given = {key: getattr(args, key, None) for key in ("core", "method", *all_options())}
    spec = DecoderSpec.of(load_code(name) if matrix_file(name) else name, **given | changes)
    if spec.core.startswith("uci") and not any_k:
        require_packet_code(spec.code, MAX_K)
    return spec
