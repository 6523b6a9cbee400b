"""Files of 5G packets, and of requests to encode them: a JSON object on each line."""

import json
import os
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.quantizer import quantize
from greenmachine.codes.samples import sample_range
from greenmachine.codes.uci import HEADER_BITS, Packet, Request, require_possible
from greenmachine.files.text import open_source, quote, text_lines

Item = TypeVar("Item")

_LARGEST = 1e100  # Any scale that is of use keeps such a value finite.


def read_packets(
    path: str | os.PathLike[str],
    *,
    max_e: int,
    soft_bits: int,
    scale: float | None = None,
    invert: bool = False,
    keep_bad: bool = False,
) -> Iterator[Packet]:
    """Lines such as ``{"k": 3, "qm": 2, "soft": [5, -2, ...]}``.

    With a ``scale`` the values are multiplied by it, rounded and clipped. With ``invert`` they
    are negated. With ``keep_bad`` a packet that the decoder marks as bad is no error.
    """

    def packet(record: dict[str, Any]) -> Packet:
        k, qm, samples = _whole(record, "k"), _whole(record, "qm"), _numbers(record, "soft")
        if "e" in record and _whole(record, "e") != len(samples):
            raise InputError(f'"e" is {record["e"]}, but "soft" has {len(samples)} samples')
        if keep_bad:
            for name, value in (("K", k), ("Qm", qm)):
                require_range(name, value, 0, 2**HEADER_BITS - 1)
        else:
            require_possible(k, qm, len(samples), max_e)
        if scale is None and (wrong := quantize(samples, soft_bits) != samples).any():
            at, (low, high) = int(wrong.argmax()), sample_range(soft_bits)
            raise InputError(
                f"sample {at} is {samples[at]:g}, not a whole number from {low} to {high}; "
                "--scale X multiplies, rounds and clips"
            )
        return Packet(k, qm, quantize(samples * (scale or 1) * (-1 if invert else 1), soft_bits))

    return _read(path, packet, "packets")


def read_requests(path: str | os.PathLike[str], *, max_e: int) -> Iterator[Request]:
    """Lines such as ``{"k": 3, "qm": 2, "e": 32, "message": 5}``."""

    def request(record: dict[str, Any]) -> Request:
        k, qm, e, message = (_whole(record, key) for key in Request._fields)
        require_possible(k, qm, e, max_e)
        return Request(k, qm, e, require_range(f"a message of {k} bits", message, 0, 2**k - 1))

    return _read(path, request, "requests")


def _read(
    path: str | os.PathLike[str], make: Callable[[dict[str, Any]], Item], what: str
) -> Iterator[Item]:
    with open_source(path) as source:
        empty = True
        for number, line in text_lines(source):
            if line.strip():
                empty = False
                try:
                    yield make(_record(line))
                except InputError as error:
                    raise source.error(number, str(error)) from None
        if empty:
            raise InputError(f"{source.name} has no {what}")


def _record(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.lower()} at column {error.colno}"
        raise InputError(f"{quote(line)} is not one whole JSON object: {cause}") from None
    except (ValueError, RecursionError):  # A number or a nesting past Python's limits.
        record = None
    if not isinstance(record, dict):
        raise InputError(f"{quote(line)} is not a JSON object")
    return record


def _member(record: dict[str, Any], key: str) -> Any:
    if key not in record:
        raise InputError(f'"{key}" is missing')
    return record[key]


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST  # type: ignore[arg-type]


def _whole(record: dict[str, Any], key: str) -> int:
    value = _member(record, key)
    if not _is_number(value) or value != int(value):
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
