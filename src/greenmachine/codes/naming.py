"""Taking a code's name wherever a code is taken."""

from greenmachine.codes.catalog import parse_code
from greenmachine.codes.code import Code
from greenmachine.codes.errors import InputError


def as_code(code: Code | str) -> Code:
    """``code`` itself, or the code of the catalog that it names."""
    if isinstance(code, str):
        return parse_code(code)
    if not isinstance(code, Code):
        raise InputError(
            f"a code must be a Code or a name such as 'mariner9', not a {type(code).__name__}; "
            "LinearCode.from_generator makes one from a matrix"
        )
    return code
