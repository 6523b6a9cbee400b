"""5G's small blocks of uplink control information (UCI), as data: TS 38.212 5.3.3 and 5.4.3."""

import re
from dataclasses import replace
from functools import cache, lru_cache
from itertools import cycle, islice
from typing import NamedTuple

from numpy.typing import ArrayLike

from greenmachine.codes.catalog import parse_code
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.detection import Extremes, Rule, ratios_for, require_false_alarm
from greenmachine.codes.errors import InputError, require_range
from greenmachine.codes.facts import facts
from greenmachine.codes.standards import nr

MAX_K = 11
MODULATION_ORDERS = (1, 2, 4, 6, 8)
HEADER_BITS = 4  # Of K and of Qm, on the cores' ports.
MAX_E = 16384
MAX_SOFT_BITS = 8
DEFAULT_FALSE_ALARM = 0.01


class Packet(NamedTuple):
    """What the 5G decoder takes.

    Attributes
    ----------
    k : int
        The bits of the message, 1 to 11.
    qm : int
        The bits of a modulation symbol: 1, 2, 4, 6 or 8.
    samples : array_like of int
        E descrambled samples, in which positive means bit 0.
    """

    k: int
    qm: int
    samples: ArrayLike


class Request(NamedTuple):
    """What the 5G encoder takes.

    Attributes
    ----------
    k, qm : int
        As in a ``Packet``.
    e : int
        The bits to send.
    message : int
        Bit ``j`` is information bit ``j``.
    """

    k: int
    qm: int
    e: int
    message: int


def is_possible(k: int, qm: int) -> bool:
    return 1 <= k <= MAX_K and qm in MODULATION_ORDERS


def require_possible(k: int, qm: int, e: int, max_e: int) -> None:
    """Refuse what the cores would mark as bad, and an empty packet."""
    require_range("K", k, 1, MAX_K)
    if qm not in MODULATION_ORDERS:
        raise InputError(f"Qm must be 1, 2, 4, 6 or 8, not {qm!r}")
    require_range("E", e, 1, max_e)


class _ShortPacket(LinearCode):
    def __post_init__(self) -> None:
        """It may be too short to tell its messages apart, as a packet may."""


def packet_code(k: int, e: int) -> LinearCode:
    """The code of 5G's packets of this K and E, with no placeholders. It is named ``nr:K:E``."""
    k, e = require_range("K", k, 1, MAX_K), require_range("the largest E", e, 1, MAX_E)
    return _ShortPacket(tuple(map(int, islice(cycle(block(k, 1)), e))), k, name=f"nr:{k}:{e}")


def parse_packet_code(name: str) -> Code:
    """As ``parse_code``, but ``nr:K:E`` may have any E, and is 5G's also for K = 1 and 2."""
    if size := re.fullmatch(r"nr:(\d{1,9})(?::(\d{1,9}))?", name.strip().lower()):
        return replace(packet_code(int(size[1]), int(size[2] or 32)), name=size[0])
    return parse_code(name)


def require_packet_code(code: Code, k: int | None = None) -> Code:
    """``code``, if it is ``nr:K:E`` under any name: with this ``k``, or with any."""
    projectors = packet_code(k or min(code.k, MAX_K), code.n).projectors
    fits = isinstance(code, LinearCode) and code.projectors == projectors and not code.scramble
    if not fits or code.k != (k or code.k):
        raise InputError(
            f"the 5G cores take K with each packet; name them by nr:11:E, "
            f"where E is the longest packet, not by {code.name}"
        )
    return code


@cache
def block(k: int, qm: int) -> tuple[int | str, ...]:
    """What a packet repeats: for each position its projector, or the placeholder x or y."""
    if k > 2:
        return nr(k).projectors
    if qm == 1:
        return (1,) if k == 1 else (1, 2, 3)
    symbols: list[tuple[int | str, ...]] = [(1, "y")] if k == 1 else [(1, 2), (3, 1), (2, 3)]
    return tuple(position for symbol in symbols for position in symbol + ("x",) * (qm - 2))


@lru_cache(maxsize=256)
def detection_rule(k: int, false_alarm: float, soft_bits: int) -> Rule:
    """The detector's rule for packets of any length, in which x positions do not count."""
    weights = facts(nr(k)).weights if k > 2 else {}
    correlations = {1 - weight / 16: count for weight, count in weights.items()}
    ratios = ratios_for(MAX_E, 1 << k, require_false_alarm(false_alarm), correlations)
    return Rule(ratios=ratios, extremes=Extremes.of(soft_bits, MAX_E))
