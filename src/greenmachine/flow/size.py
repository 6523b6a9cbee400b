"""How large a core is, told from its layout before anything is assembled, and what that allows."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

from greenmachine.codes import InputError
from greenmachine.design.layout import PeakLayout, TableLayout, TransformLayout
from greenmachine.rtl.core import Core

_CLOCK_SECONDS, _OPERATOR_SECONDS = 2e-4, 4e-6  # A clock in Amaranth's simulator, roughly.

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """Past ``slow`` operators it takes about a minute or more; past ``most`` it is refused."""

    what: str
    slow: int
    most: int


# The limits are extrapolated. For each operator, Amaranth's simulator took 50 kB and 1.6 ms to
# start (at 5,600 operators), and compiling took 0.7 MB and 80 ms (at 500).
JOBS = {
    "rtl": Job("Amaranth's simulator", slow=4_000, most=32_000),
    "compiled": Job("compiled simulation", slow=500, most=8_000),
    "export": Job("an export", slow=1_000, most=32_000),
    "place": Job("synthesis", slow=1_000, most=16_000),
}


@singledispatch
def _operators(layout: Any) -> int:
    return layout.operators


@_operators.register
def _(table: TableLayout) -> int:
    if table.banks is None:
        filling = sum(max(len({at % table.lanes for at, _ in terms}), 1) for terms in table.terms)
    else:
        filling = table.lanes * (1 + table.repeats + table.crossbar * table.lanes)
    return filling + table.out_lanes * ((1 << len(table.folded)) - 1 + bool(table.mask_bits))


@_operators.register
def _(transform: TransformLayout) -> int:
    return _operators(transform.table) + len(transform.stages) * transform.table.out_lanes


@_operators.register
def _(peak: PeakLayout) -> int:
    return peak.lanes * (2 + peak.runner_up)


def count_operators(core: Core) -> int:
    """About how many adders, comparators and table registers ``core`` has, of whatever width."""
    return sum(map(_operators, core.layouts))


def require_feasible(core: Core, job: str, *, instead: Sequence[str] = ()) -> None:
    """Refuse a ``job`` that cannot finish, and give notice of one that will take long.

    A refusal names those engines of ``instead`` that can do it; the model always can.
    """
    size, limits = count_operators(core), JOBS[job]
    has = f"this design has about {size:,} adders and comparators"
    if size > limits.most:
        able = [
            f"--engine {name}" for name in instead if name not in JOBS or size <= JOBS[name].most
        ]
        cure = " or ".join([*able, "fewer lanes"])
        raise InputError(f"{has}, and {limits.what} takes up to {limits.most:,}; use {cure}")
    if size > limits.slow:
        _log.info("%s, so %s may take minutes", has, limits.what)


def notice_long_run(core: Core, simulator: str, words: int, each: int | None = None) -> bool:
    """Say so, and return whether, ``words`` words will keep Amaranth's simulator for minutes.

    ``each`` is the clocks of a usual word, where that is less than the slowest's.
    """
    clocks = words * (each or core.clocks_per_word) + core.max_latency
    seconds = clocks * (_CLOCK_SECONDS + _OPERATOR_SECONDS * count_operators(core))
    if long := simulator == "rtl" and seconds > 120:
        cure = "; --engine compiled is far quicker" * (
            count_operators(core) <= JOBS["compiled"].most
        )
        _log.info(
            "%s clocks will take minutes or more in %s", f"{clocks:,}", JOBS["rtl"].what + cure
        )
    return long
