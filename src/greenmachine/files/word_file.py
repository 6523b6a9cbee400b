"""An open file of words: its format, and the reader that this calls for."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.samples import sample_bits, sample_range
from greenmachine.files import formats, readmem
from greenmachine.files.arrays import COMPLEX_TYPES, PACKED, RAW_TYPES
from greenmachine.files.captures import RawCapture, Window, array_values
from greenmachine.files.columns import Wanted
from greenmachine.files.recordings import open_recording
from greenmachine.files.samples import TextSamples, Unit
from greenmachine.files.text import Source
from greenmachine.files.values import checked, read_values

_COLUMN_NAMES = ("word", "codeword", "received", "bit", "sample")


@dataclass
class WordFile:
    """The options are those of ``read_words``. Complex samples have a ``window``."""

    source: Source
    variable: str | None
    code: Code
    soft_bits: int | None
    header: bool | None
    transpose: bool
    lanes: int
    window: Window | None
    format: str = "text"
    offset: float = 0
    capture: RawCapture | None = None

    def open(self, format: str | None, offset: float | None, stack: ExitStack) -> None:
        """Settle the format and the offset. A recording's data stays open as long as ``stack``."""
        self.format = self._choose(format)
        if self.transpose and self.format not in ("npy", "mat", *["text"] * (not self.iq)):
            kind = "complex text" if self.format == "text" else self.format
            raise InputError(f"{kind} has no columns; leave out --transpose")
        if self.format in ("s8", "cs8") and (offset or 0) >= 64:
            advice = f"unsigned bytes are --format {self.format.replace('s', 'u')}"
            raise InputError(f"{self.format} is signed, and needs no such offset; {advice}")
        if self.format == "sigmf":
            self.capture = stack.enter_context(open_recording(self.source.name))
        elif self.format in COMPLEX_TYPES:
            self.capture = RawCapture(self.source, COMPLEX_TYPES[self.format])
        self.offset = self.capture.zero if self.capture and offset is None else offset or 0

    @property
    def iq(self) -> bool:
        return self.window is not None

    @property
    def is_binary(self) -> bool:
        """Whether reading the file again costs less than keeping its values."""
        return bool(self.capture) or self.format in ("npy", *RAW_TYPES)

    @property
    def is_whole(self) -> bool:
        """Whether the values are known to be whole numbers before they are read."""
        dtype = self.capture.dtype if self.capture else RAW_TYPES.get(self.format, np.dtype(float))
        return (self.format in readmem.BASES or dtype.kind != "f") and self.offset % 1 == 0

    def values(self) -> Iterator[NDArray]:
        """Batches of words, less the offset."""
        count = 0
        for batch in filter(len, self._batches()):
            count += len(batch)
            yield np.subtract(batch, self.offset, dtype=np.float64) if self.offset else batch
        if not count:
            start = self.window and self.window.start
            where = f" from sample {start} on" if start else ""
            raise InputError(f"{self.source.name} holds no words{where}")

    def _choose(self, named: str | None) -> str:
        source, n = self.source, self.code.n
        format = formats.choose_format(source, named, formats.WORD_FORMATS, iq=self.iq)
        if format in PACKED and self.soft_bits is not None:
            raise InputError(f"{format} holds hard bits; leave out --soft-bits")
        if named is None and format == "readmemh":
            numbers = formats.mem_numbers(source)
            bits = self.lanes * sample_bits(self.soft_bits) * (1 + self.iq)
            if formats.all_binary(numbers, bits):
                text = " (first bit last), --format text" if bits == n else ""
                advice = f"give --format readmemb{text} or --format readmemh"
                raise InputError(f"{source.name} may be binary; {advice}")
            if formats.all_binary(numbers, n) or re.search(r"[-,;.]", "".join(numbers)):
                return formats.as_text(source)
        return format

    def _batches(self) -> Iterator[NDArray]:
        source, format, soft_bits, iq = self.source, self.format, self.soft_bits, self.iq
        width, largest = self.code.n * (1 + iq), sample_range(soft_bits)[1]
        unit = Unit("word", self.code.name, width, soft_bits is not None, iq=iq)
        wanted = Wanted("words", width, largest, _COLUMN_NAMES, header=self.header, iq=iq)
        if self.window and self.capture:
            return checked(source, unit, self.window.of_raw(self.capture, unit))
        if format in readmem.BASES:
            base = readmem.BASES[format]
            rows = readmem.memory_words(source, base, self.code.n, soft_bits, self.lanes, iq)
        elif not iq:
            rows = read_values(source, format, unit, wanted, self.variable, self.transpose)
        elif format == "text":
            rows = TextSamples(source, unit, wanted, False).lines()
        else:
            rows = array_values(source, format, unit, self.variable, self.transpose)
        return checked(source, unit, self.window.words(source, rows, unit)) if self.window else rows
