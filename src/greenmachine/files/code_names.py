"""What a CODE argument stands for: a name from the catalog, or a matrix file."""

import os

from greenmachine.codes import Code, InputError, dual, parse_code
from greenmachine.codes.catalog import CATALOG


def matrix_file(name: str) -> str | None:
    """The file that a CODE argument names, if any. A name in the catalog wins over a file's."""
    head, colon, rest = name.partition(":")
    head = head.strip().lower()
    if head == "dual" and rest:
        return matrix_file(rest)
    if head == "parity-check" and colon:
        return rest
    is_path = os.path.exists(name) or (not colon and any(mark in name for mark in "./\\"))
    return name if is_path and head not in CATALOG else None


def load_code(name: str) -> Code:
    """The code that a CODE argument stands for."""
    head, _, rest = name.partition(":")
    if head.strip().lower() == "dual" and rest:
        return dual(load_code(rest))
    path = matrix_file(name)
    if path is None:
        return parse_code(name)
    if not os.path.exists(path):
        raise InputError(f"no matrix file {path!r}; `greenmachine codes` lists the named codes")

    from greenmachine.files.matrix import (
        read_code,  # It brings NumPy in, which a named code does without.
    )

    return read_code(path, parity_check=path != name)
