"""Users' files: a reader for each format, and safe writing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from greenmachine.files.code_names import read_code
    from greenmachine.files.messages import read_messages
    from greenmachine.files.words import read_words

__all__ = ["read_code", "read_messages", "read_words"]

_HOMES = {"read_code": "code_names", "read_messages": "messages", "read_words": "words"}


def __getattr__(name: str) -> Any:
    """Load a reader on first use, since it brings NumPy in."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
