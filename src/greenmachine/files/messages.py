"""Messages from a file, in batches."""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.files.arrays import NpyFile, is_npy
from greenmachine.files.table import Row, Table
from greenmachine.files.text import Source, open_source, quote

_BATCH_BITS = 1 << 21  # Of the codewords that a batch turns into.
_DECIMAL = re.compile(r"[-+]?[0-9]{1,400}(?:\.[0-9]{0,400})?(?:e[-+]?[0-9]{1,3})?")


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
        raise InputError(_out_of_range(quote(text), code))
    return value


def read_messages(path: str, code: Code) -> Iterator[NDArray]:
    """Batches of messages that ``code`` has."""
    step, count = max(_BATCH_BITS // code.n, 1), 0
    with open_source(path) as source:
        for batch in _from_npy(source, code) if is_npy(source) else _from_text(source, code):
            count += len(batch)
            yield from (batch[start : start + step] for start in range(0, len(batch), step))
        if not count:
            raise InputError(f"{source.name} holds no messages")


def _out_of_range(text: str, code: Code) -> str:
    last = code.messages - 1 if code.k <= 64 else f"2^{code.k} - 1"
    return f"message {text} is out of range: {code.name} has the messages 0 to {last}"


def _from_npy(source: Source, code: Code) -> Iterator[NDArray]:
    array = NpyFile.open(source)
    if len(array.shape) == 2 and 1 not in array.shape:
        raise InputError(f"{source.name} has shape {array.shape}; messages need one dimension")
    done = 0
    for rows in array.rows(1):
        values = rows[:, 0].tolist()
        for entry, value in enumerate(values, done + 1):
            if not 0 <= value < code.messages or value != int(value):
                cause = f"{value} is no whole number" if value % 1 else _out_of_range(value, code)
                raise InputError(f"{source.name}, entry {entry}: {cause}")
        done += len(values)
        yield _batch(list(map(int, values)), code)


def _batch(messages: list[int], code: Code) -> NDArray:
    return np.array(messages, np.int64 if code.k < 64 else object)


def _from_text(source: Source, code: Code) -> Iterator[NDArray]:
    table = Table(source, 1, names=("message", "msg"))
    several: Row | None = None  # A list on one line is clear only if it is the whole file.
    started = False
    for first, lines in table.blocks("messages"):
        if table.is_plain and not several:
            try:  # Most files repeat a few spellings, each of which needs parsing only once.
                known = {line: parse_message(line, code) for line in set(lines) if line}
            except InputError:
                pass
            else:
                started = started or bool(known)
                yield _batch([known[line] for line in lines if line], code)
                continue
        messages: list[int] = []
        for line, cells in table.rows(first, lines):
            if len(cells) > 1:
                several = several or (line, cells)
            if several and (started or set(cells) <= {"0", "1"}):
                cause = f"{len(several[1])} values; write one message a line, with no gaps in it"
                raise source.error(several[0], cause)
            started = True
            try:
                messages += [parse_message(cell, code) for cell in cells]
            except InputError as error:
                raise source.error(line, str(error)) from None
        yield _batch(messages, code)
