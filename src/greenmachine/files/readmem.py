"""Files of hexadecimal numbers, as ``$readmemh`` reads them and ``$writememh`` writes them."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.hardware.layout import ceil_div
from greenmachine.codes.samples import sample_bits
from greenmachine.files.text import Source, open_source, quote, text_lines

ENDINGS = (".hex", ".mem", ".memh")

_BATCH_SAMPLES = 1 << 17
_COMMENT = re.compile(r"/\*.*?\*/|//.*|#.*|(/\*).*")  # The group marks one that goes on.
_SHAPE = re.compile(r"// words: n = (\d{1,9}), sample bits = (\d{1,9}), lanes = (\d{1,9})")


def is_hex(path: str) -> bool:
    return PurePath(path).suffix.lower() in ENDINGS


def shape_comment(n: int, width: int, lanes: int) -> str:
    """The first line of a file of words, by which a reader with other options is stopped."""
    return f"// words: n = {n}, sample bits = {width}, lanes = {lanes}"


def _numbers(source: Source, shape: str | None = None) -> Iterator[tuple[int, str, int]]:
    """Each number, after its line's number and its text."""
    in_comment, address = False, 0
    for line, text in text_lines(source):
        if shape and (stated := _SHAPE.match(text)) and stated[0] != shape:
            raise source.error(
                line,
                f"the file is for {stated[0][10:]}, but CODE, --soft-bits and --lanes "
                f"say {shape[10:]}",
            )
        pieces = _COMMENT.split("/*" * in_comment + text)
        in_comment = any(pieces[1::2])
        for item in " ".join(pieces[::2]).split():
            if not re.fullmatch(r"(?:@|0x)?[0-9a-f][0-9a-f_]*", item, re.I):
                unknown = re.fullmatch(r"[0-9a-fxz_]+", item, re.I)
                cause = "has bits that are X or Z" if unknown else "is not hexadecimal"
                raise source.error(line, f"{quote(item)} {cause}")
            value = int(item.lstrip("@").replace("_", ""), 16)
            if not item.startswith("@"):
                address += 1
                yield line, item, value
            elif value != address:
                raise source.error(line, f"{quote(item)} skips: the next address is @{address:x}")
    if in_comment:
        raise InputError(f"{source.name} ends inside a comment")


def read_hex_messages(path: str, code: Code) -> Iterator[NDArray[np.int64]]:
    """Batches of messages, one number each."""
    with open_source(path) as source:
        numbers, count = _numbers(source), 0
        while batch := list(islice(numbers, _BATCH_SAMPLES >> 3)):
            for line, text, value in batch:
                if value >= code.messages:
                    cause = (
                        f"{code.name} has the messages 0 to {code.messages - 1:x}, in hexadecimal"
                    )
                    raise source.error(line, f"message {quote(text)} is out of range: {cause}")
            count += len(batch)
            yield np.array([value for *_, value in batch], np.int64)
        if not count:
            raise InputError(f"{source.name} holds no messages")


def read_hex_words(
    path: str, code: Code, *, soft_bits: int | None, lanes: int
) -> Iterator[NDArray[np.int16]]:
    """Batches of words, from one number for each beat of ``lanes`` samples, lane 0 lowest."""
    width, beats = sample_bits(soft_bits), ceil_div(code.n, lanes)
    size, half = ceil_div(lanes * width, 8), 0 if soft_bits is None else 1 << width - 1
    with open_source(path) as source:
        numbers, count = _numbers(source, shape_comment(code.n, width, lanes)), 0
        while batch := list(islice(numbers, max(_BATCH_SAMPLES // code.n, 1) * beats)):
            for line, text, value in batch:
                if value >> lanes * width:
                    cause = (
                        f"does not fit a beat of {lanes * width} bits; see --soft-bits and --lanes"
                    )
                    raise source.error(line, f"{quote(text)} {cause}")
            if spare := len(batch) % beats:
                cause = f"the last word has only {spare} of its {beats} beats"
                raise source.error(batch[-spare][0], cause)
            count += len(batch)
            octets = b"".join(value.to_bytes(size, "little") for *_, value in batch)
            rows = np.frombuffer(octets, np.uint8).reshape(-1, size)
            bits = np.unpackbits(rows, axis=1, count=lanes * width, bitorder="little")
            samples = bits.reshape(-1, beats * lanes, width) @ (1 << np.arange(width))
            yield ((samples[:, : code.n] ^ half) - half).astype(np.int16)
        if not count:
            raise InputError(f"{source.name} holds no words")
