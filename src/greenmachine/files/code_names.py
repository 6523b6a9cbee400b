"""What a CODE argument stands for: a name from the catalog, or a matrix file."""

import os
import re

from greenmachine.codes import Code, InputError, parse_code
from greenmachine.codes.catalog import HEADS, derived, split_prefixes
from greenmachine.files.source import MatrixFile, split_variable

FILE_CODES = {
    "PATH": "a file with a generator matrix, one row of 0 and 1 a line",
    "generator:PATH": "the same, also for an alist file",
    "parity-check:PATH": "a file with a parity-check matrix",
    "transposed:PATH": "a file with n rows of k bits, as the standards print them",
    "signs:PATH": "a Hadamard matrix in +- or 1 and -1: its rows and their complements",
}
"""The ways to name a file as a CODE, as ``CATALOG`` has the others."""


def _parse(name: str) -> MatrixFile | None:
    kind, transposed = None, False
    while True:
        head, colon, rest = name.partition(":")
        head = head.strip().lower()
        if colon and head == "transposed" and not transposed:
            transposed = True
        elif colon and head in ("generator", "parity-check", "signs") and not kind:
            kind = head
        else:
            break
        name = rest
    path, variable = split_variable(name)
    is_path = os.path.exists(path) or variable or (not colon and re.search(r"[./\\]", name))
    if kind or transposed or (is_path and head not in HEADS):
        return MatrixFile(path, variable, kind, transposed)
    return None


def matrix_file(name: str) -> str | None:
    """The file that a CODE argument names, if any. A name in the catalog wins over a file's."""
    file = _parse(split_prefixes(name)[1])
    return file.path if file else None


def load_code(name: str) -> Code:
    """The code that a CODE argument stands for."""
    prefixes, inner = split_prefixes(name)
    file = _parse(inner)
    if file is None:
        return parse_code(name)
    if not os.path.exists(file.path):
        raise InputError(
            f"no matrix file {file.path!r}; `greenmachine codes` lists the named codes"
        )
    return derived(_code_of(file), prefixes)


def read_code(path: str | os.PathLike[str], *, parity_check: bool = False) -> Code:
    """Read a code from a matrix file, as the commands do.

    Parameters
    ----------
    path : str or path-like
        A file with a generator matrix, or any other CODE: ``transposed:PATH``, ``signs:PATH``,
        ``FILE.mat:NAME``, or a name from the catalog.
    parity_check : bool
        Whether the file holds a parity-check matrix, as ``parity-check:PATH`` says too.

    Returns
    -------
    Code
        The code, named after the file.

    Raises
    ------
    InputError
        For a file that is missing, damaged or has two readings, with its line and the cause.
    """
    name = os.fspath(path)
    if parity_check:
        return load_code(f"parity-check:{name}")
    return _code_of(MatrixFile(name)) if os.path.isfile(name) else load_code(name)


def _code_of(file: MatrixFile) -> Code:
    from greenmachine.files import matrix  # It brings NumPy in, which a named code does without.

    return matrix.code_of(file)
