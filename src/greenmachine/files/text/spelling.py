"""How a message, a score or a flag may be written."""

import re
from decimal import Decimal

from greenmachine.codes import Code, InputError
from greenmachine.files.source import quote

_DECIMAL = re.compile(r"[-+]?[0-9]{1,5000}(?:\.[0-9]{0,400})?(?:e[-+]?[0-9]{1,3})?")


def parse_message(text: str, code: Code) -> int:
    """A message in decimal, ``0x...``, ``0b...``, or exactly ``k`` binary digits, top bit first."""
    lower = text.lower()
    is_binary = bool(text) and not text.strip("01")
    if is_binary and len(text) == code.k:
        value = int(text, 2)
    elif is_binary and text[0] == "0" and text.lstrip("0") not in ("", "1"):
        raise InputError(
            f"{quote(text)} may be decimal or binary, as it has {len(text)} digits and k is "
            f"{code.k}; write 0b before it, or leave out the leading zeros"
        )
    elif re.fullmatch(r"0x[0-9a-f]+(?:_[0-9a-f]+)*|0b[01]+(?:_[01]+)*", lower):
        value = int(lower, 0)
    elif _DECIMAL.fullmatch(lower) and (number := Decimal(lower)) == int(number):
        value = int(number)
        if re.fullmatch(r"[1-9][0-9]{0,2}\.000", text) and value * 1000 < code.messages:
            raise InputError(f"{quote(text)} may be {value} or {value}000; write it with no point")
    else:
        raise InputError(
            f"{quote(text)} is no message: write a whole number in decimal, 0x..., 0b..., "
            f"or as exactly {code.k} binary digits"
        )
    if not 0 <= value < code.messages:
        raise InputError(out_of_range(quote(text), code))
    return value


def out_of_range(text: str, code: Code) -> str:
    last = code.messages - 1 if code.k <= 64 else f"2^{code.k} - 1"
    return f"message {text} is out of range: {code.name} has the messages 0 to {last}"


def parse_field(name: str, cell: str) -> int:
    """A score, a likelihood ratio, or a flag."""
    if name in ("ambiguous", "detected", "bad", "converged"):
        if (flag := {"0": 0, "1": 1, "false": 0, "true": 1}.get(cell.lower())) is None:
            raise InputError(f"{name} is 0, 1, true or false, not {quote(cell)}")
        return flag
    if not _DECIMAL.fullmatch(cell.lower()) or abs(value := Decimal(cell)) > 1 << 61 or value % 1:
        raise InputError(
            f"{name} {quote(cell)} is no whole decimal number; --messages-only leaves it out"
        )
    return int(value)
