"""The decoding methods. Each layer above has one table of its own by these names."""

from collections.abc import Mapping

from greenmachine.codes import Code, InputError
from greenmachine.design.methods.base import Method
from greenmachine.design.methods.blocks import Blocks
from greenmachine.design.methods.concatenated import Concatenated
from greenmachine.design.methods.ensemble import Ensemble
from greenmachine.design.methods.transform import Transform
from greenmachine.design.methods.trellis import Trellis
from greenmachine.design.methods.turbo import Turbo
from greenmachine.design.options import Option, options_in

METHODS: dict[str, type[Method]] = {
    method.name: method for method in (Transform, Blocks, Trellis, Ensemble, Concatenated, Turbo)
}
"""What ``--method`` offers."""


def find_method(name: object) -> type[Method]:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {name!r}; the methods are {', '.join(METHODS)}")
    return METHODS[name]


def default_method(code: Code, options: Mapping[str, Option]) -> type[Method]:
    """The method whose own option is given, or the first that claims the code, or the transform."""
    for method in METHODS.values():
        if options.keys() & options_in(method):
            return method
    claiming = (method for method in METHODS.values() if method.is_default(code, options))
    return next(claiming, Transform)
