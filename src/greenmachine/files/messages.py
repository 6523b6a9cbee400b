"""Messages from a file, and what another decoder gave beside them."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.naming import as_code
from greenmachine.files import formats
from greenmachine.files.binary.arrays import open_array
from greenmachine.files.levels import JUDGED, first_values
from greenmachine.files.source import Source, open_source, quote, split_variable
from greenmachine.files.text import readmem, records
from greenmachine.files.text.cells import UNKNOWN, Row
from greenmachine.files.text.columns import Wanted
from greenmachine.files.text.samples import Unit
from greenmachine.files.text.spelling import out_of_range, parse_field, parse_message
from greenmachine.files.text.table import open_rows
from greenmachine.files.values import read_values

_BATCH_BITS = 1 << 21  # Of the codewords that a batch turns into.
_NAMES = ("message", "msg")

Fields = dict[str, list]
"""A list for ``message``, and for each other field that a file has. ``None`` is X or Z."""


def read_messages(
    path: str | os.PathLike[str],
    code: Code | str,
    *,
    bits: bool = False,
    numbers: bool = False,
    format: str | None = None,
    transpose: bool = False,
    header: bool | None = None,
) -> Iterator[NDArray]:
    """Read messages, as ``greenmachine encode`` does with the flags of the same names.

    Parameters
    ----------
    path : str or path-like
        The file; ``-`` for standard input, or ``FILE.mat:NAME`` for one of MATLAB's variables.
    code : Code or str
        A code, or its name.
    bits : bool
        Whether a message is ``k`` bits, bit 0 first, in place of a number.
    numbers : bool
        Confirms that a file of only 0 and 1 holds messages, and not their bits.
    format : str, optional
        By default, the file's contents or its ending tell.
    transpose : bool
        Whether those bits are columns.
    header : bool, optional
        Whether the first row of a text file is a header.

    Yields
    ------
    ndarray
        A batch of messages: int64, or Python integers where ``k`` outgrows 63 bits.

    Raises
    ------
    InputError
        For a file that is damaged or has two readings, with its line and the cause.
    """
    code = as_code(code)
    step = max(_BATCH_BITS // code.n, 1)
    for fields in _Reader(code, bits, format, transpose, header, numbers=numbers).read(path):
        batch = np.array(fields["message"], np.int64 if code.k < 64 else object)
        yield from (batch[start : start + step] for start in range(0, len(batch), step))


def read_results(
    path: str,
    code: Code,
    *,
    bits: bool = False,
    format: str | None = None,
    header: bool | None = None,
    extras: tuple[str, ...] = (),
) -> Iterator[dict[str, NDArray]]:
    """Batches of a decoder's results, as an array for each field, with X and Z masked.

    Beside ``message``, those are any of ``extras``. Likelihood ratios are ``llr0``, ``llr1``...
    """
    for fields in _Reader(code, bits, format, False, header, True, extras).read(path):
        dtype = np.int64 if code.k < 64 else object
        yield {
            name: np.ma.array([v or 0 for v in values], dtype, mask=[v is None for v in values])
            for name, values in fields.items()
        }


@dataclass
class _Reader:
    """``results`` are a decoder's, which may be X or Z, and have flags of their own."""

    code: Code
    bits: bool
    format: str | None
    transpose: bool
    header: bool | None
    results: bool = False
    extras: tuple[str, ...] = ()
    numbers: bool = False

    def read(self, path: str | os.PathLike[str]) -> Iterator[Fields]:
        if self.transpose and not self.bits:
            raise InputError("--transpose is for messages as columns of bits; give --bits too")
        if self.bits and self.numbers:
            raise InputError("--bits and --numbers disagree; leave one out")
        (name, variable), count = split_variable(os.fspath(path)), 0
        with open_source(name) as source:
            batches = self._batches(source, variable)
            if not (self.bits or self.numbers or self.results or self.format == "hex-bytes"):
                first, batches = first_values(batches, lambda fields: fields["message"])
                self._require_numbers(source, first)
            for fields in batches:
                count += len(fields["message"])
                yield fields
            if not count:
                raise InputError(f"{source.name} holds no messages")

    def _require_numbers(self, source: Source, first: NDArray) -> None:
        """Refuse what may be a column of bits. No bit is written 0x1 or 0001, as a record, or
        beside a word's samples."""
        k, count = self.code.k, len(first)
        spelled = re.search(
            r"^[\s\[]*(?:0[xb]|[01]{2}|(?:s0|i0|word),)", source.opening, re.I | re.M
        )
        if spelled or records.is_records(source) or readmem.is_from_vectors(source):
            return
        if k > 1 and {*first} == {0, 1} and (count % k == 0 or count == JUDGED):
            raise InputError(
                f"{source.name}: its first {count} values are 0 or 1. If they are bits, {k} to a "
                "message, give --bits; if each is a message, give --numbers"
            )

    def _flag(self, name: str) -> str:
        return f"results-{name}" if self.results else name

    def _batches(self, source: Source, variable: str | None) -> Iterator[Fields]:
        flag = "--" + self._flag("format")
        format = formats.choose_format(source, self.format, formats.MESSAGE_FORMATS, flag)
        if self.format is None and formats.all_binary(formats.mem_numbers(source), self.code.k):
            format = "text"  # As $readmemb would read them too.
        in_bytes = getattr(self.code, "message_bytes", 0) and source.ending == "hex"
        if in_bytes and not self.format and not readmem.is_from_vectors(source):
            raise InputError(
                f"{source.name} has two readings for {self.code.name}; give {flag} hex-bytes if "
                f"byte 0 is first, as its reference prints it, or {flag} readmemh if it is last"
            )
        if format in readmem.BASES:
            if self.bits:
                raise InputError(f"{source.name} holds numbers for ${format}; leave out --bits")
            return self._from_memory(source, readmem.BASES[format])
        if self.bits or format == "hex-bytes":
            return self._from_bits(source, format, variable)
        if format != "text":
            return self._from_array(source, format, variable)
        return self._from_records(source) if records.is_records(source) else self._from_text(source)

    def _from_memory(self, source: Source, base: int) -> Iterator[Fields]:
        for numbers, lines in readmem.numbers(source, base, unknowns=self.results):
            known = {n: None if "x" in n or "z" in n else int(n, base) for n in set(numbers)}
            if large := {n for n, value in known.items() if (value or 0) >= self.code.messages}:
                at = next(at for at, number in enumerate(numbers) if number in large)
                radix = "binary" if base == 2 else "hexadecimal"
                cause = out_of_range(quote(numbers[at]), self.code)
                raise source.error(lines[at], f"{cause}, and this file is {radix}")
            yield {"message": [known[number] for number in numbers]}

    def _from_bits(self, source: Source, format: str, variable: str | None) -> Iterator[Fields]:
        code, done = self.code, 0
        unit = Unit("message", code.name, code.k, unknowns=self.results)
        names, flag = (*_NAMES, "bit"), self._flag("header")
        wanted = Wanted("messages", code.k, 1, names, header=self.header, flag=flag)
        weights = np.array([1 << j for j in range(code.k)], np.int64 if code.k < 64 else object)
        for rows in read_values(source, format, unit, wanted, variable, self.transpose):
            messages = ((rows == 1).astype(weights.dtype) @ weights).tolist()
            self._require_range(source, "message", messages, done)
            for at in np.flatnonzero((rows != rows).any(axis=1)):
                messages[at] = None
            done += len(messages)
            yield {"message": messages}

    def _from_array(self, source: Source, format: str, variable: str | None) -> Iterator[Fields]:
        def fits(values: NDArray) -> bool:
            return 1 in values.shape or self.code.k in values.shape

        array, done = open_array(source, format, variable, fits), 0
        if not array.is_flat:
            advice = f"; rows of {self.code.k} bits need --bits" * (array.shape[1] == self.code.k)
            cause = f"has shape {array.shape}; messages need one dimension{advice}"
            raise InputError(f"{source.name} {cause}")
        for rows in array.rows(1):
            values = rows[:, 0].tolist()
            self._require_range(source, "entry", values, done)
            done += len(values)
            yield {"message": list(map(int, values))}

    def _require_range(self, source: Source, noun: str, values: list, done: int) -> None:
        for at, value in enumerate(values, done + 1):
            if not 0 <= value < self.code.messages or value != int(value):
                cause = out_of_range(value, self.code)
                cause = f"{value} is no whole number" if value % 1 else cause
                raise InputError(f"{source.name}, {noun} {at}: {cause}")

    def _from_records(self, source: Source) -> Iterator[Fields]:
        names: list[str] = []
        for block in records.read_records(source):
            rows: list[Row] = []
            for line, record in block:
                if self.extras and (ratios := record.get("llr")) is not None:
                    if not isinstance(ratios, list) or len(ratios) != self.code.k:
                        raise source.error(line, f"llr is no list of {self.code.k} numbers")
                    record |= {f"llr{j}": ratio for j, ratio in enumerate(ratios)}
                found = ["message", *(name for name in self.extras if name in record)]
                names = names or found
                if odd := {*found, *names} - (record.keys() & names):
                    cause = f"each line needs the same keys, with 'message'; see {min(odd)!r}"
                    raise source.error(line, cause)
                values = (record[name] for name in names)
                rows.append((line, [v if isinstance(v, str) else json.dumps(v) for v in values]))
            if rows:
                yield self._fields(source, names, rows)

    def _from_text(self, source: Source) -> Iterator[Fields]:
        flag = self._flag("header")
        wanted = Wanted("messages", 1, None, _NAMES, self.extras, self.header, flag)
        wanted = replace(wanted, count_is_known=self.results)
        table = open_rows(source, wanted)
        several: Row | None = None  # A list on one line is clear only if it is the whole file.
        started = False
        for first, lines in table.blocks:
            if table.is_plain and not several:
                try:  # Most files repeat a few spellings, each of which needs parsing only once.
                    known = {line: parse_message(line, self.code) for line in set(lines) if line}
                except InputError:
                    pass
                else:
                    started = started or bool(known)
                    yield {"message": [known[line] for line in lines if line]}
                    continue
            rows = table.rows(first, lines)
            if not table.extras:
                for line, cells in rows:
                    several = several or ((line, cells) if len(cells) > 1 else None)
                    if several and (started or set(cells) <= {"0", "1"}):
                        raise self._not_one_a_line(source, several)
                    started = True
                rows = [(line, [cell]) for line, cells in rows for cell in cells]
            yield self._fields(source, ["message", *table.extras], rows)

    def _not_one_a_line(self, source: Source, row: Row) -> InputError:
        line, cells = row
        advice = "write one message a line, or head their column 'message'"
        if len(cells) % self.code.k == 0 and not "".join(cells).strip("01."):
            advice = f"if a message is {self.code.k} bits, bit 0 first, give --bits"
        return source.error(line, f"{len(cells)} values; {advice}")

    def _fields(self, source: Source, names: list[str], rows: list[Row]) -> Fields:
        fields: Fields = {name: [] for name in names}
        parse = lru_cache(None)(self._parse)
        for line, cells in rows:
            try:
                for name, cell in zip(names, cells, strict=True):
                    fields[name].append(parse(name, cell))
            except InputError as error:
                cause = str(error)
                if re.fullmatch(f"[0-9a-fA-F]{{{2 * -(-self.code.k // 8)}}}", cells[0]):
                    flag = self._flag("format")
                    cause += f"; hexadecimal needs --{flag} readmemh or --{flag} hex-bytes"
                if line == 1 and cells[0][:1].isalpha() and not records.is_records(source):
                    cause += f"; if this line is a header, give --{self._flag('header')}"
                raise source.error(line, cause) from None
        return fields

    def _parse(self, name: str, cell: str) -> int | None:
        try:
            return parse_message(cell, self.code) if name == "message" else parse_field(name, cell)
        except InputError:
            digits = cell[2:] if cell[:2] in ("0x", "0b") and len(cell) != self.code.k else cell
            no_answer = UNKNOWN.fullmatch(digits or cell) or cell in ("null", "uncorrectable")
            if self.results and no_answer:
                return None
            raise
