"""Verilog's memory files, as ``$readmemh`` and ``$readmemb`` read them."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.samples import sample_bits
from greenmachine.design.layout import ceil_div
from greenmachine.files.source import ComplexError, Source, quote
from greenmachine.files.text.cells import SHEET_ERROR
from greenmachine.files.text.lines import text_blocks

_COMMENT = re.compile(rf"/\*.*?\*/|//.*|#(?!{SHEET_ERROR}).*|(/\*).*")  # The group goes on.
_SHAPE = re.compile(
    r"// words: n = (\d{1,9}), sample bits = (\d{1,9}), lanes = ([1-9]\d{0,4})\b(, I below Q)?"
)
_DIGITS = {16: b"0123456789abcdefABCDEF", 2: b"01"}
_NUMBER = {16: r"(?:0x(?=[0-9a-f]))?([0-9a-fxz][0-9a-fxz_]*)", 2: r"(?:0b)?([01xz][01xz_]*)"}
_VALUES = bytes.maketrans(_DIGITS[16], bytes([*range(16), *range(10, 16)]))

MESSAGES_COMMENT = "// the best message for each word"

BASES = {"readmemh": 16, "readmemb": 2}


def shape_comment(n: int, width: int, lanes: int, iq: bool = False) -> str:
    """The first line of a file of words, by which a reader with other options is stopped."""
    return f"// words: n = {n}, sample bits = {width}, lanes = {lanes}" + ", I below Q" * iq


def states_shape(source: Source) -> bool:
    return bool(_SHAPE.match(source.opening))


def is_from_vectors(source: Source) -> bool:
    """Whether a file begins as those of ``vectors`` do, so that it has only one reading."""
    return states_shape(source) or source.opening.startswith(MESSAGES_COMMENT)


def numbers(
    source: Source, base: int, *, unknowns: bool = False
) -> Iterator[tuple[list[str], list[int] | range]]:
    """Blocks of numbers as bare digits, and the line of each. ``unknowns`` lets X and Z pass."""
    in_comment, address = False, 0
    for first, lines in text_blocks(source):
        others = "".join(lines).encode().translate(None, _DIGITS[base])
        if not in_comment and not others and all(lines):
            address += len(lines)
            yield lines, range(first, first + len(lines))
            continue
        found, places = [], []
        for line, text in enumerate(lines, first):
            if in_comment or "/" in text or "#" in text:
                pieces = _COMMENT.split("/*" * in_comment + text)
                in_comment, text = any(pieces[1::2]), " ".join(pieces[::2])
            for item in text.split():
                if re.fullmatch(r"@[0-9a-f][0-9a-f_]*", item, re.I):
                    if int(item[1:].replace("_", ""), 16) != address:
                        cause = f"{quote(item)} skips: the next address is @{address:x}"
                        raise source.error(line, cause)
                    continue
                found.append(_digits(source, line, item, base, unknowns))
                places.append(line)
                address += 1
        yield found, places
    if in_comment:
        raise InputError(f"{source.name} ends inside a comment")


def _digits(source: Source, line: int, item: str, base: int, unknowns: bool) -> str:
    if not item.encode().translate(None, _DIGITS[base]):
        return item
    match = re.fullmatch(_NUMBER[base], item.lower())
    if not match:
        raise source.error(line, f"{quote(item)} is not {'binary' if base == 2 else 'hexadecimal'}")
    if not unknowns and re.search("[xz]", match[1]):
        raise source.error(line, f"{quote(item)} has bits that are X or Z")
    return match[1].replace("_", "")


def memory_words(
    source: Source, base: int, n: int, soft_bits: int | None, lanes: int, iq: bool = False
) -> Iterator[NDArray[np.int16]]:
    """Batches of words, from one number for each beat of ``lanes`` samples, lane 0 lowest."""
    width = sample_bits(soft_bits)
    if stated := _SHAPE.match(source.opening):
        if stated[4] and not iq:
            raise ComplexError(f"{source.name} holds complex samples")
        if iq and not stated[4]:
            raise InputError(f"{source.name} holds real samples; leave out --iq")
        if (int(stated[1]), int(stated[2])) != (n, width):
            raise InputError(
                f"{source.name} is for {stated[0][10:]}, but CODE and --soft-bits "
                f"say n = {n}, sample bits = {width}"
            )
        lanes = int(stated[3])
    if iq:  # I and Q lie in a lane as two samples lie in a beat.
        n, lanes = 2 * n, 2 * lanes
    beats, half = ceil_div(n, lanes), 0 if soft_bits is None else 1 << width - 1
    rest, line = np.zeros((0, lanes), np.int16), 0
    for digits, lines in numbers(source, base):
        if not digits:
            continue
        bits = _beat_bits(source, digits, lines, base, lanes * width).reshape(-1, lanes, width)
        samples = sum(bits[:, :, j].astype(np.int16) << j for j in range(width))
        rest = np.concatenate([rest, (samples ^ half) - half])
        whole = len(rest) - len(rest) % beats
        yield rest[:whole].reshape(-1, beats * lanes)[:, :n]
        rest = rest[whole:]
        line = lines[-len(rest)] if len(rest) <= len(lines) else line
    if len(rest):
        raise source.error(line, f"the last word has only {len(rest)} of its {beats} beats")


def _beat_bits(
    source: Source, digits: list[str], lines: list[int] | range, base: int, size: int
) -> NDArray[np.uint8]:
    """A row of ``size`` bits for each number, the lowest first."""
    per_digit = base.bit_length() - 1
    length = ceil_div(size, per_digit)
    even, too_wide = digits, []
    if set(map(len, digits)) != {length}:
        even = [number.lstrip("0").zfill(length) for number in digits]
        too_wide = [at for at, number in enumerate(even) if len(number) > length]
    if not too_wide:
        values = np.frombuffer("".join(even).encode().translate(_VALUES), np.uint8)
        values = values.reshape(-1, length)[:, ::-1, None]
        bits = np.unpackbits(values, axis=2, count=per_digit, bitorder="little")
        bits = bits.reshape(len(even), -1)
        too_wide = np.flatnonzero(bits[:, size:].any(axis=1)).tolist()
    if too_wide:
        cause = f"does not fit a beat of {size} bits; see --soft-bits, --lanes and --format"
        cause += " hex-bytes" * (base == 16 and len(digits[too_wide[0]]) > 2 * length + 8)
        raise source.error(lines[too_wide[0]], f"{quote(digits[too_wide[0]])} {cause}")
    return bits[:, :size]
