"""Files of 5G packets, and of requests to encode them: a JSON object for each."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.uci import HEADER_BITS, Request, require_possible
from greenmachine.files.levels import Levels, Words, first_values
from greenmachine.files.source import Source, open_source, quote
from greenmachine.files.text.records import read_records

Item = TypeVar("Item")

_BATCH = 256
_ENOUGH = 256  # Samples. Fewer are often one packet of message 0, none of which is negative.


def read_packets(
    path: str | os.PathLike[str], levels: Levels, *, max_e: int, keep_bad: bool = False
) -> Iterator[Words]:
    """Objects such as ``{"k": 3, "qm": 2, "soft": [5, -2, ...]}``, as rows of K, Qm and samples.

    With ``keep_bad`` a packet that the decoder marks as bad is no error.
    """

    def packet(record: dict[str, Any]) -> tuple[int, int, NDArray]:
        k, qm, samples = _whole(record, "k"), _whole(record, "qm"), _numbers(record, "soft")
        if "e" in record and _whole(record, "e") != len(samples):
            raise InputError(f'"e" is {record["e"]}, but "soft" has {len(samples)} samples')
        if keep_bad and len(samples):
            for name, value in (("K", k), ("Qm", qm)):
                require_range(name, value, 0, 2**HEADER_BITS - 1)
        else:
            require_possible(k, qm, len(samples), max_e)
        return k, qm, samples

    with open_source(path) as source:
        first, packets = first_values(_read(source, packet, "packets"), lambda found: found[2])
        levels.require_signed(source.name, first, _ENOUGH)
        while batch := list(islice(packets, _BATCH)):
            rows, gains = np.empty(len(batch), object), np.empty(len(batch))
            for at, (k, qm, values) in enumerate(batch):
                (samples,), (gains[at],), _ = levels.fit(levels.centred(values[None]))
                rows[at] = np.r_[k, qm, samples].astype(np.int16)
            yield Words(rows, gains)
    levels.report("packets")


def read_requests(path: str | os.PathLike[str], *, max_e: int) -> Iterator[list[Request]]:
    """Objects such as ``{"k": 3, "qm": 2, "e": 32, "message": 5}``."""

    def request(record: dict[str, Any]) -> Request:
        k, qm, e, message = (_whole(record, key) for key in Request._fields)
        require_possible(k, qm, e, max_e)
        return Request(k, qm, e, require_range(f"a message of {k} bits", message, 0, 2**k - 1))

    with open_source(path) as source:
        requests = _read(source, request, "requests")
        while batch := list(islice(requests, _BATCH)):
            yield batch


def _read(source: Source, make: Callable[[dict[str, Any]], Item], what: str) -> Iterator[Item]:
    number = 0
    for number, record in chain.from_iterable(read_records(source)):
        try:
            yield make(record)
        except InputError as error:
            raise source.error(number, str(error)) from None
    if not number:
        raise InputError(f"{source.name} has no {what}")


def _member(record: dict[str, Any], key: str) -> Any:
    if key not in record:
        raise InputError(f'"{key}" is missing')
    return record[key]


def _is_number(value: object) -> bool:
    if type(value) is int:
        return abs(value) <= sys.float_info.max
    return type(value) is float and value == value


def _whole(record: dict[str, Any], key: str) -> int:
    value = _member(record, key)
    if not _is_number(value) or value % 1:
        raise InputError(f'"{key}" is {quote(json.dumps(value))}, not a whole number')
    return int(value)


def _numbers(record: dict[str, Any], key: str) -> NDArray[np.float64]:
    values = _member(record, key)
    if _is_number(values):  # MATLAB writes an array of one so.
        values = [values]
    if not isinstance(values, list):
        raise InputError(f'"{key}" is {quote(json.dumps(values))}, not a list of numbers')
    for at, value in enumerate(values):
        if not _is_number(value):
            raise InputError(f"sample {at} is {quote(json.dumps(value))}, not a finite number")
    return np.array(values, np.float64)
