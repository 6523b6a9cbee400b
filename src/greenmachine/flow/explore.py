"""The shapes that a decoder can have, ranked by estimate, and the smallest that meets a rate."""

import logging
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, product, takewhile

from greenmachine.codes import InputError
from greenmachine.design.methods import METHODS
from greenmachine.design.spec import DecoderSpec
from greenmachine.flow.estimate import Estimate, estimate
from greenmachine.flow.families.device import DoesNotFit, Part
from greenmachine.flow.report import Report, report
from greenmachine.flow.size import count_operators
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.core import Core

_log = logging.getLogger(__name__)

# About what the manual's rows reach, and by how much a single design may be quicker or slower.
_USUAL_MHZ = {"up5k": 88, "ice40": 200, "ecp5": 235, "gowin": 185}
_QUICKEST, _SLOWEST = 1.12, 0.7
_LEAST_CELLS_AN_OPERATOR = 3
_MOST_TRANSFORM_LANES, _MOST_PLACED = 512, 4


@dataclass(frozen=True)
class Candidate:
    """A design, with its estimated ``size`` and its rate at the device's usual clock."""

    spec: DecoderSpec
    transform_lanes: int | None
    clocks_per_word: int
    size: Estimate
    words_per_second: float


def candidates(
    spec: DecoderSpec, part: Part, rate: float | None = None, kept: Collection[str] = ()
) -> list[Candidate]:
    """The shapes of ``spec`` that fit ``part``, smallest first. The ``kept`` options stay.

    With a ``rate``, those that are far from it are left out, unless no other is left.
    """
    hertz = 1e6 * _USUAL_MHZ.get(part.name, _USUAL_MHZ[part.target])
    # The clocks a word that surely meet the rate, and the most that may.
    enough, most = (_SLOWEST * hertz / rate, _QUICKEST * hertz / rate) if rate else (0, math.inf)
    found: list[Candidate] = []
    memories = [spec.shape.memory] if "memory" in kept else ["auto", "none"]
    # Exact methods stand in for each other. One that is not exact gives other results.
    exact = [name for name, method in METHODS.items() if method.exact]
    methods = exact if spec.method.exact and "method" not in kept else [spec.method.name]
    for memory, method in product(memories, methods):
        fewest_lanes: dict[int, int] = {}  # By the clocks a word.
        for lanes in [spec.shape.lanes] if "lanes" in kept else _powers_of_two():
            try:
                base = spec.but(method=method, memory=memory, lanes=lanes)
                beats = make_core(base).beats
            except InputError:
                break
            for shape, core in _widening(base, max(enough, beats)) if beats <= max(most, 1) else ():
                clocks = core.clocks_per_word
                # Far more lanes than the same rate needs hardly ever save cells.
                if clocks > max(most, 1) or lanes > 4 * fewest_lanes.setdefault(clocks, lanes):
                    continue
                if (size := _size(core, part)).logic_cells > part.logic_cells:
                    break
                if size.brams <= part.brams:
                    own = getattr(core, "transform_lanes", None)
                    found.append(Candidate(shape, own, clocks, size, hertz / clocks))
            if beats <= enough / 2 or lanes * _LEAST_CELLS_AN_OPERATOR > part.logic_cells / 8:
                break
    if rate and not found:
        return candidates(spec, part, None, kept)
    return sorted(found, key=lambda c: (c.size.logic_cells, c.clocks_per_word, c.size.brams))


def _size(core: Core, part: Part) -> Estimate:
    least = count_operators(core) * _LEAST_CELLS_AN_OPERATOR
    return estimate(core) if least <= part.logic_cells else Estimate(least, 0)


def _powers_of_two() -> Iterator[int]:
    return (1 << bits for bits in count())


def _widening(base: DecoderSpec, enough: float) -> Iterator[tuple[DecoderSpec, Core]]:
    """``base`` with ever more transform lanes, until it has few ``enough`` clocks a word."""
    usual = make_core(base)
    own = getattr(usual, "transform_lanes", None)
    if not base.takes("transform_lanes") or "transform_lanes" in base.options or not own:
        yield base, usual
        return
    for lanes in takewhile(_MOST_TRANSFORM_LANES.__ge__, _powers_of_two()):
        try:
            spec = base if lanes == own else base.but(transform_lanes=lanes)
            core = usual if lanes == own else make_core(spec)
        except InputError:
            return
        yield spec, core
        if core.clocks_per_word <= enough:
            return


def frontier(ranked: Sequence[Candidate]) -> list[Candidate]:
    """Those that no other beats on both cells and rate."""
    best: list[Candidate] = []
    for candidate in ranked:
        if not best or candidate.clocks_per_word < best[-1].clocks_per_word:
            best.append(candidate)
    return best


def place(ranked: Sequence[Candidate], part: Part, rate: float) -> list[tuple[Candidate, Report]]:
    """Place the smallest that may meet ``rate``, then the next, until one does.

    If none may, the quickest is placed, to show how near it comes.
    """
    placed: list[tuple[Candidate, Report]] = []
    hopeful = [c for c in ranked if c.words_per_second * _QUICKEST >= rate]
    too_slow, tries = math.inf, 0
    for candidate in hopeful or frontier(ranked)[::-1]:
        if candidate.clocks_per_word >= too_slow:
            continue
        _log.info("placing %s", " ".join([candidate.spec.code.name, *candidate.spec.flags]))
        with suppress(DoesNotFit):
            found = report(make_core(candidate.spec), part.name)
            placed.append((candidate, found))
            if found.words_per_second >= rate or not hopeful:
                break
            _log.info("it misses, with %s words/s", f"{found.words_per_second:,.0f}")
            too_slow = candidate.clocks_per_word
        if (tries := tries + 1) == _MOST_PLACED:
            break
    return placed
