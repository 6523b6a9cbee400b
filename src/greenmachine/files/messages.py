"""Messages from a file, and what another decoder gave beside them."""

import json
import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.naming import as_code
from greenmachine.files import formats, readmem, records
from greenmachine.files.arrays import open_array
from greenmachine.files.cells import UNKNOWN, Row
from greenmachine.files.code_names import split_variable
from greenmachine.files.columns import Wanted
from greenmachine.files.samples import Unit
from greenmachine.files.spelling import out_of_range, parse_field, parse_message
from greenmachine.files.table import open_rows
from greenmachine.files.text import Source, open_source, quote
from greenmachine.files.values import read_values

_log = logging.getLogger(__name__)

_BATCH_BITS = 1 << 21  # Of the codewords that a batch turns into.
_NAMES = ("message", "msg")
_EXTRAS = ("score", "ambiguous", "runner_up", "detected")

Fields = dict[str, list]
"""A list for ``message``, and for each other field that a file has. ``None`` is X or Z."""


def read_messages(
    path: str | os.PathLike[str],
    code: Code | str,
    *,
    bits: bool = False,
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
    for fields in _Reader(code, bits, format, transpose, header).read(path):
        batch = np.array(fields["message"], np.int64 if code.k < 64 else object)
        yield from (batch[start : start + step] for start in range(0, len(batch), step))


def read_results(
    path: str,
    code: Code,
    *,
    bits: bool = False,
    format: str | None = None,
    header: bool | None = None,
    messages_only: bool = False,
) -> Iterator[dict[str, NDArray]]:
    """Batches of a decoder's results, as an array for each field, with X and Z masked.

    The likelihood ratios are the fields ``llr0``, ``llr1`` and so on.
    """
    extras = () if messages_only else (*_EXTRAS, *(f"llr{j}" for j in range(code.k)))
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

    def read(self, path: str | os.PathLike[str]) -> Iterator[Fields]:
        if self.transpose and not self.bits:
            raise InputError("--transpose is for messages as columns of bits; give --bits too")
        name, variable = split_variable(os.fspath(path))
        count, only_bits, k = 0, True, self.code.k
        with open_source(name) as source:
            for fields in self._batches(source, variable):
                count += len(fields["message"])
                only_bits = only_bits and len(fields) == 1 and set(fields["message"]) <= {0, 1}
                yield fields
            if not count:
                raise InputError(f"{source.name} holds no messages")
            if only_bits and k > 1 and count % k == 0 and not self.bits:
                _log.warning(
                    "notice: every message in %s is 0 or 1; if they are bits, %d to a message, "
                    "give --bits",
                    *(source.name, k),
                )

    def _flag(self, name: str) -> str:
        return f"results-{name}" if self.results else name

    def _batches(self, source: Source, variable: str | None) -> Iterator[Fields]:
        flag = "--" + self._flag("format")
        format = formats.choose_format(source, self.format, formats.MESSAGE_FORMATS, flag)
        if self.format is None and formats.all_binary(formats.mem_numbers(source), self.code.k):
            format = formats.as_text(source, flag)
        if format in readmem.BASES:
            if self.bits:
                raise InputError(f"{source.name} holds numbers for ${format}; leave out --bits")
            return self._from_memory(source, readmem.BASES[format])
        if self.bits:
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
        array, done = open_array(source, format, variable, lambda values: 1 in values.shape), 0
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
        table = open_rows(source, wanted)
        several: Row | None = None  # A list on one line is clear only if it is the whole file.
        started = False
        for first, lines in table.blocks:
            # pandas heads a series with 0.
            if (source.ending, first, lines[0], self.header) == ("csv", 1, "0", None):
                notice = "notice: %s begins with 0, read as data; if it is a header, %s"
                _log.warning(notice, source.name, wanted.as_header)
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
