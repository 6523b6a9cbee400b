"""``greenmachine matrix``: a Hadamard matrix, or one of a code's matrices."""

import argparse
import json

import numpy as np
from numpy.typing import NDArray

from greenmachine.cli import options, paths
from greenmachine.codes import InputError, dual, generator, matrices, parity_check, systematic
from greenmachine.files.code_names import load_code

_OF_ORDER = {
    "sylvester": matrices.sylvester,
    "natural": matrices.sylvester,
    "dyadic": lambda n: matrices.sylvester(n, "dyadic"),
    "sequency": lambda n: matrices.sylvester(n, "sequency"),
    "rademacher": matrices.rademacher,
    "paley": matrices.paley,
    "paley1": lambda n: matrices.paley(n, 1),
    "paley2": lambda n: matrices.paley(n, 2),
}
_OF_CODE = {
    "generator": generator,
    "systematic": lambda code: generator(systematic(code)),
    "parity-check": parity_check,
    "dual": lambda code: generator(dual(code)),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        metavar="KIND",
        choices=[*_OF_ORDER, *_OF_CODE],
        help=f"with N: {', '.join(_OF_ORDER)}; with CODE: {', '.join(_OF_CODE)}",
    )
    parser.add_argument("subject", metavar="N|CODE", help="the number of columns, or a code")
    parser.add_argument("--bits", action="store_true", help="write +1 as 0 and -1 as 1")
    options.add_json(parser)
    paths.add_output(parser)


def files(args: argparse.Namespace) -> list[paths.Use]:
    return [
        *paths.reads_code(args.subject if args.kind in _OF_CODE else None),
        *paths.prints(args, "csv"),
    ]


def run(args: argparse.Namespace) -> int:
    matrix: NDArray
    if args.kind in _OF_CODE:
        code = load_code(args.subject)
        digits = "".join(_OF_CODE[args.kind](code)).encode()
        matrix = np.frombuffer(digits, np.uint8).reshape(-1, code.n) - ord("0")
    elif args.subject.isdecimal() and len(args.subject) < 30:
        matrix = _OF_ORDER[args.kind](int(args.subject))
        matrix = (matrix < 0).view(np.uint8) if args.bits else matrix
    else:
        raise InputError(f"`matrix {args.kind}` needs a number of columns, not {args.subject!r}")
    spelling = np.array([b"0", b"1"] if matrix.dtype == np.uint8 else [b"", b"  1", b" -1"])
    indent = spelling.itemsize > 1
    with paths.output(args.output) as out:
        if args.json:
            print(json.dumps({"kind": args.kind, "rows": matrix.tolist()}), file=out)
        elif paths.format_of(args.output) == "csv":
            np.savetxt(out, matrix, "%d", ",")
        else:
            out.writelines(spelling[row].tobytes().decode()[indent:] + "\n" for row in matrix)
    return 0
