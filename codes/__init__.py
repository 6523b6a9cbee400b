"""What a code is, and how it is best decoded."""

from .catalog import parse_code
from .code import Code, LinearCode
from .constructions import (
    hadamard,
    mariner9,
    projectors,
    rademacher,
    repetition,
    rm,
    simplex,
    walsh,
)
from .errors import CheckFailed, InputError

__all__ = [
    "CheckFailed",
    "Code",
    "InputError",
    "LinearCode",
    "hadamard",
    "mariner9",
    "parse_code",
    "projectors",
    "rademacher",
    "repetition",
    "rm",
    "simplex",
    "walsh",
]
