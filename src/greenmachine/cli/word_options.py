"""The arguments that say how a file of words or of messages is read."""

import argparse
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from greenmachine.cli import paths
from greenmachine.cli.options import positive_number
from greenmachine.codes import InputError
from greenmachine.codes.standards import dvbs2_header
from greenmachine.design.options import flag
from greenmachine.design.spec import DecoderSpec
from greenmachine.files.formats import WORD_FORMATS
from greenmachine.files.headers import HeaderSearch
from greenmachine.files.levels import Levels, Scale, Words
from greenmachine.files.packets import read_packets
from greenmachine.files.symbols import read_symbols
from greenmachine.files.words import Tuning, files_behind, scaled_words

LAYOUT = ("format", "header", "transpose")
TUNING = ("start", "samples_per_symbol", "conjugate", "frequency")


def _scale(text: str) -> Scale:
    return "auto" if text == "auto" else positive_number(text)


def add_header(parser: argparse.ArgumentParser, flag: str = "--header", of: str = "") -> None:
    parser.add_argument(
        flag,
        action=argparse.BooleanOptionalAction,
        help=f"the first row{of} is, or is not, a header (default: it is if it cannot be data)",
    )


def add_format(
    parser: argparse.ArgumentParser, formats: tuple[str, ...], flag: str = "--format"
) -> None:
    parser.add_argument(
        flag,
        choices=formats,
        metavar="F",
        help=f"{', '.join(formats)} (default: by the file's contents or its ending)",
    )


def add_bits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bits", action="store_true", help="a message is k bits, bit 0 first")


def add_word_options(parser: argparse.ArgumentParser, of: str = "") -> None:
    """The options of a file of words, apart from ``--soft-bits``, ``--lanes`` and ``--iq``."""
    add_format(parser, WORD_FORMATS)
    add_header(parser, of=of)
    parser.add_argument("--transpose", action="store_true", help="words are columns")
    parser.add_argument(
        "--offset",
        type=float,
        metavar="X",
        help="subtract X from every sample first (default: 0, or 127.5 for cu8)",
    )
    parser.add_argument(
        "--scale",
        type=_scale,
        metavar="X",
        help="multiply samples by X before rounding (default: auto, a gain for each word that is "
        "not whole numbers that fit)",
    )
    parser.add_argument("--invert", action="store_true", help="positive samples mean bit 1")
    parser.add_argument(
        "--keep-bad",
        action="store_true",
        help="uci: give the core a packet with an impossible K, Qm or length, to mark as bad",
    )
    add = parser.add_argument_group("captures").add_argument
    add("--start", type=int, metavar="S", help="the first word begins at sample S, from 0")
    add("--count", type=int, metavar="N", help="read N words, or frames, at most")
    add("--samples-per-symbol", type=int, metavar="N", help="keep every N-th sample, unfiltered")
    add("--conjugate", action="store_true", help="--iq: negate Q, for an inverted spectrum")
    add(
        "--frequency",
        type=float,
        metavar="F",
        help="--iq: remove F cycles a sample after that (default: 0, but `decode dvbs2-header` "
        "finds each header's own)",
    )


def refuse_for_packets(args: argparse.Namespace, *more: str) -> None:
    """Packets are JSON, so no option about a file's layout applies."""
    for name in (*LAYOUT, *TUNING, "count", *more):
        value = getattr(args, name, None)
        if value is not None and (value is not False or name == "header"):
            raise InputError(f"--core uci does not take {flag(name)}")


def words_from(
    args: argparse.Namespace, spec: DecoderSpec, path: str, **changes: Any
) -> Iterator[Words]:
    """The words or packets of a file, by the options that were parsed."""
    scale = (args.scale or 1.0) if spec.core == "siso" else args.scale  # Ratios have a unit.
    levels = Levels(spec.samples.soft_bits, scale, args.invert, args.offset)
    if spec.core == "uci":
        refuse_for_packets(args)
        return read_packets(path, levels, max_e=spec.code.n, keep_bad=args.keep_bad)
    tuning, layout = _reading(args, spec)
    return scaled_words(
        path, spec.code, levels, tuning, args.count, lanes=spec.shape.lanes, **layout | changes
    )


def symbols_from(args: argparse.Namespace, spec: DecoderSpec) -> Iterator[NDArray]:
    """The same for one stream of symbols. Its phase is unknown, so ``--invert`` changes nothing."""
    levels = Levels(spec.samples.soft_bits, args.scale, offset=args.offset)
    tuning, layout = _reading(args, spec)
    return read_symbols(args.file, spec.code, levels, tuning, **layout)


def header_search(args: argparse.Namespace, spec: DecoderSpec) -> HeaderSearch | None:
    """DVB-S2's headers are read in order to tune, so they are searched for unless told where."""
    untuned = spec.samples.iq and args.frequency is None and spec.code == dvbs2_header()
    return HeaderSearch(spec.outputs.false_alarm) if untuned else None


def _reading(args: argparse.Namespace, spec: DecoderSpec) -> tuple[Tuning, dict[str, Any]]:
    if args.keep_bad:
        raise InputError("--keep-bad belongs to --core uci")
    tuning = Tuning(spec.samples.iq, **{name: getattr(args, name) for name in TUNING})
    return tuning, {name: getattr(args, name) for name in LAYOUT}


def reads(*names: str) -> list[paths.Use]:
    """The files behind arguments that may name one of MATLAB's variables, or a recording."""
    return paths.reads(*(file for name in names for file in files_behind(name)))
