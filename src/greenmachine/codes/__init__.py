"""What a code is, and how it is best decoded."""

from greenmachine.codes.algebra import dual, from_parity_check, generator, parity_check, systematic
from greenmachine.codes.catalog import parse_code
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.constructions import (
    extended_hamming,
    hadamard,
    hamming,
    mariner9,
    parity,
    projectors,
    rademacher,
    repetition,
    rm,
    simplex,
    walsh,
)
from greenmachine.codes.errors import CheckFailed, InputError
from greenmachine.codes.paley import PaleyCode

__all__ = [
    "CheckFailed",
    "Code",
    "InputError",
    "LinearCode",
    "PaleyCode",
    "dual",
    "extended_hamming",
    "from_parity_check",
    "generator",
    "hadamard",
    "hamming",
    "mariner9",
    "parity",
    "parity_check",
    "parse_code",
    "projectors",
    "rademacher",
    "repetition",
    "rm",
    "simplex",
    "systematic",
    "walsh",
]
