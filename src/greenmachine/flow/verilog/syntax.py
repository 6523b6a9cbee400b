"""The smallest pieces of Verilog: widths, numbers and part selects."""

from greenmachine.flow.verilog.cells import Bit

_LONGEST_LITERAL = 256  # In bits; a longer one is cut up, so that its line can be wrapped.


def vector(width: int) -> str:
    """What a declaration says of its width."""
    return f"[{width - 1}:0] " if width > 1 else ""


def literal(bits: list[Bit]) -> str:
    if len(bits) > _LONGEST_LITERAL:
        starts = reversed(range(0, len(bits), _LONGEST_LITERAL))
        return "{" + ", ".join(literal(bits[at : at + _LONGEST_LITERAL]) for at in starts) + "}"
    value = int("".join(map(str, reversed(bits))), 2)
    return f"{len(bits)}'{'b' if len(bits) == 1 else 'h'}{value:x}"


def select(name: str, low: int, width: int, whole: int) -> str:
    if width == whole:
        return name
    return f"{name}[{low}]" if width == 1 else f"{name}[{low + width - 1}:{low}]"
