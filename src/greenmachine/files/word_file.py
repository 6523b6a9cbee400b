"""An open file of words: its format, and the reader that this calls for."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.samples import sample_bits, sample_range
from greenmachine.files import formats
from greenmachine.files.binary.arrays import COMPLEX_TYPES, PACKED, RAW_TYPES, RawCapture, middle
from greenmachine.files.binary.recordings import open_recording, open_wav
from greenmachine.files.captures import Tuning, Window
from greenmachine.files.levels import JUDGED, Levels, first_values
from greenmachine.files.source import ComplexError, Source
from greenmachine.files.text import readmem
from greenmachine.files.text.columns import Wanted
from greenmachine.files.text.samples import TextSamples, Unit
from greenmachine.files.values import array_rows, checked, read_values

_COLUMN_NAMES = ("word", "codeword", "received", "bit", "sample")
_ENOUGH = 32  # Values that share a sign, or a pattern of zeros, only rarely by chance.


@dataclass
class WordFile:
    """The options are those of ``read_words``. Once it is open, take its words or its symbols."""

    source: Source
    variable: str | None
    code: Code
    levels: Levels
    tuning: Tuning
    header: bool | None = None
    transpose: bool = False
    lanes: int = 1
    format: str = "text"
    capture: RawCapture | None = None

    def open(self, format: str | None, stack: ExitStack) -> None:
        """Settle the format. A recording's data stays open as long as ``stack``."""
        source, iq = self.source, self.tuning.iq
        self.format = format = self._choose(format)
        if self.transpose and format not in ("npy", "mat", *["text"] * (not iq)):
            kind = "complex text" if format == "text" else format
            raise InputError(f"{kind} has no columns; leave out --transpose")
        if format in ("s8", "cs8") and (self.levels.offset or 0) >= 64:
            advice = f"unsigned bytes are --format {format.replace('s', 'u')}"
            raise InputError(f"{format} is signed, and needs no such offset; {advice}")
        if format in COMPLEX_TYPES:
            self.capture = RawCapture(
                source, COMPLEX_TYPES[format], iq, middle(COMPLEX_TYPES[format])
            )
        elif format in ("sigmf", "wav"):
            opened = open_wav(source) if format == "wav" else open_recording(source.name)
            self.capture = stack.enter_context(opened)
            self._require_options(self.capture)

    def _require_options(self, capture: RawCapture) -> None:
        name, rate = self.source.name, capture.samples_per_symbol
        if capture.iq and not self.tuning.iq:
            raise ComplexError(f"{name} holds complex samples, I and Q")
        if self.tuning.iq and not capture.iq:
            raise InputError(f"{name} holds real samples; leave out --iq")
        if rate != 1 and self.tuning.samples_per_symbol is None:
            advice = f"give --samples-per-symbol {rate:g}, and --start S for a symbol's middle"
            advice = "resample it to a whole number" if round(rate, 6) % 1 else advice
            raise InputError(f"{name} has {rate:g} samples a symbol, by its metadata; {advice}")

    @property
    def is_from_vectors(self) -> bool:
        """Whether ``vectors`` wrote it, with complex samples that are as a core must get them."""
        heading = re.match(r"(\W*[iq]\d+)+\W+message\b", self.source.opening)
        return readmem.is_from_vectors(self.source) or bool(heading)

    @cached_property
    def unit(self) -> Unit:
        soft, iq = self.levels.soft_bits is not None, self.tuning.iq
        return Unit("word", self.code.name, self.code.n * (1 + iq), soft, iq=iq)

    def words(self, window: Window) -> Iterator[NDArray]:
        """Batches of words, less the offset."""
        is_cut = window.placed or self.tuning.samples_per_symbol is not None
        if is_cut and self.format in RAW_TYPES:
            self.capture = RawCapture(self.source, RAW_TYPES[self.format], iq=False)
        if self.capture or self.tuning.iq:
            words = window.words(self.source.name, self.symbols(), self.unit)
            return checked(self.source, self.unit, words)
        if is_cut:
            raise InputError(
                "--start, --count and --samples-per-symbol are for a capture: a raw, WAV or SigMF "
                "file, or any with --iq"
            )
        return self._centred(self._rows())

    def symbols(self) -> Iterator[NDArray]:
        """A capture as one stream, less the offset and tuned: pieces with a row for each symbol."""
        capture, tuning = self.capture, self.tuning
        pieces, skipped = self._centred(capture.values() if capture else self._rows()), 0
        if capture and capture.source.seekable and tuning.start:
            skipped = tuning.start
            rest = capture.values(skipped * (1 + tuning.iq))
            pieces = (self.levels.centred(piece, capture.zero) for piece in rest)
        return tuning.symbols(self.source.name, pieces, skipped)

    def _centred(self, pieces: Iterator[NDArray]) -> Iterator[NDArray]:
        """``pieces`` less the offset, if the first of them have only one reading."""
        source, zero = self.source, self.capture.zero if self.capture else 0
        if self.unit.soft and not zero and not readmem.is_from_vectors(source):
            first, pieces = first_values(pieces)
            self.levels.require_signed(source.name, first, _ENOUGH)
            is_pairs = len(first) >= max(_ENOUGH, min(2 * self.code.n, JUDGED)) and not self.unit.iq
            if is_pairs and self.levels.offset is None and first.any() and not first[1::2].any():
                raise InputError(
                    f"{source.name}: every second sample is 0. If they are I and Q, keep only I. "
                    "If they are right as they stand, give --offset 0"
                )
        return (self.levels.centred(piece, zero) for piece in pieces)

    def _choose(self, named: str | None) -> str:
        source, n, soft_bits = self.source, self.code.n, self.levels.soft_bits
        format = formats.choose_format(source, named, formats.WORD_FORMATS, iq=self.tuning.iq)
        if format in (*PACKED, "hex-bytes") and soft_bits is not None:
            raise InputError(f"{format} holds hard bits; leave out --soft-bits")
        if named is None and format == "readmemh":
            numbers = formats.mem_numbers(source)
            bits = self.lanes * sample_bits(soft_bits) * (1 + self.tuning.iq)
            if formats.all_binary(numbers, bits):
                text = " (first bit last), --format text" if bits == n else ""
                advice = f"give --format readmemb{text} or --format readmemh"
                raise InputError(f"{source.name} may be binary; {advice}")
            if formats.all_binary(numbers, n):
                raise InputError(
                    f"{source.name} has two readings; give --format text if a word's first bit is "
                    f"first, or --format readmemb --lanes {n} if it is last"
                )
            if re.search(r"[-,;.]", "".join(numbers)):  # No memory file has these.
                return "text"
        return format

    def _rows(self) -> Iterator[NDArray]:
        source, format, unit, soft_bits = self.source, self.format, self.unit, self.levels.soft_bits
        largest = sample_range(soft_bits)[1]
        wanted = Wanted("words", unit.width, largest, _COLUMN_NAMES, header=self.header, iq=unit.iq)
        if format in readmem.BASES:
            base = readmem.BASES[format]
            return readmem.memory_words(source, base, self.code.n, soft_bits, self.lanes, unit.iq)
        if not unit.iq:
            return read_values(source, format, unit, wanted, self.variable, self.transpose)
        if format == "text":
            return TextSamples(source, unit, wanted, False).lines()
        return array_rows(source, format, unit, self.variable, self.transpose)
