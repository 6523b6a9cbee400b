"""A line of hexadecimal bytes for each row of bits: byte 0 first, each from its bottom bit."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from greenmachine.files.source import Source, quote
from greenmachine.files.text.cells import UNKNOWN, clean
from greenmachine.files.text.lines import text_blocks
from greenmachine.files.text.samples import Unit

# Before a longer number, 0x would mean that its last byte is byte 0.
_GAPS = re.compile(r"""\b0x(?=\w\w\b)|[,;:"'\[\]]""", re.I)


def byte_rows(source: Source, unit: Unit, header: bool | None) -> Iterator[NDArray]:
    """Batches of rows. Where the ``unit`` may be unknown, a line with X or Z is a row of NaN."""
    size, width = -(-unit.width // 8), unit.width
    for first, lines in text_blocks(source):
        rows = []
        for number, raw in enumerate(lines, first):
            line = raw if raw.isalnum() else _GAPS.sub(" ", clean(raw)).strip()
            if not line or header:
                header = header and not line
                continue
            may_be_unknown = unit.unknowns and not re.match("0x[0-9a-f]+$", line, re.I)
            if may_be_unknown and len(line) == 2 * size and UNKNOWN.fullmatch(line):
                rows.append(np.full(width, np.nan))
                continue
            try:
                octets = np.frombuffer(bytes.fromhex(line), np.uint8)
            except ValueError:
                cause = f"{quote(raw)} is not bytes of two hexadecimal digits each"
                raise source.error(number, cause) from None
            bits = np.unpackbits(octets, bitorder="little")
            if len(octets) != size or bits[width:].any():
                found = len(octets) if len(octets) != size else "a 1 among the bits that fill them"
                raise source.error(number, f"{unit}, in {size} bytes, but this line has {found}")
            rows.append(bits[:width])
        if rows:
            yield np.array(rows)
