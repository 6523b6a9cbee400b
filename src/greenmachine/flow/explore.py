"""The shapes that a decoder can have, ranked by estimate, and the smallest that meets a rate."""

import logging
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, product, takewhile

from greenmachine.codes import InputError
from greenmachine.design.layout import ceil_div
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
_USUAL_MHZ = {"up5k": 88, "ice40": 200, "ecp5": 235, "gowin": 160, "gw2a-18": 290}
_QUICKEST, _SLOWEST = 1.12, 0.7
_LEAST_CELLS_AN_OPERATOR = 3
_HOPELESS = 1.3  # A shape with so many times the cells of one as quick gets no more lanes.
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
    search = _Search(part, rate)
    memories = [spec.shape.memory] if "memory" in kept else ["auto", "none"]
    # Exact methods stand in for each other. One that is not exact gives other results.
    exact = [name for name, method in METHODS.items() if method.exact]
    methods = exact if spec.method.exact and "method" not in kept else [spec.method.name]
    kinds = list(product(memories, methods))
    for lanes in [spec.shape.lanes] if "lanes" in kept else _powers_of_two():
        if not (kinds := [kind for kind in kinds if search.add(spec, *kind, lanes)]):
            break
    if rate and not search.found:
        return candidates(spec, part, None, kept)
    return sorted(search.found, key=lambda c: (c.size.logic_cells, c.clocks_per_word, c.size.brams))


class _Search:
    """The candidates that are ``found`` as lanes are added."""

    def __init__(self, part: Part, rate: float | None) -> None:
        self._part, self._hertz = part, 1e6 * _USUAL_MHZ.get(part.name, _USUAL_MHZ[part.target])
        # The clocks a word that surely meet the rate, and the most that may.
        self._enough = _SLOWEST * self._hertz / rate if rate else 0
        self._most = max(_QUICKEST * self._hertz / rate, 1) if rate else math.inf
        # By memory, method and clocks a word: the lanes and the cells of the first such shape.
        self._first: dict[tuple[str, str, int], tuple[int, int]] = {}
        self.found: list[Candidate] = []

    def add(self, spec: DecoderSpec, memory: str, method: str, lanes: int) -> bool:
        """Add the shapes of that kind, and tell whether more lanes are worth a try."""
        try:
            usual = make_core(base := spec.but(method=method, memory=memory, lanes=lanes))
        except InputError:
            return False
        if (beats := ceil_div(spec.code.n, lanes)) <= self._most:
            for shape, core in _widening(base, usual, max(self._enough, beats)):
                if not self._weigh(shape, core):
                    break
        fits = lanes * _LEAST_CELLS_AN_OPERATOR <= self._part.logic_cells / 8
        return beats > self._enough / 2 and fits

    def _weigh(self, shape: DecoderSpec, core: Core) -> bool:
        """Add one shape, and tell whether a wider one may still fit."""
        clocks, part = core.clocks_per_word, self._part
        kind = shape.shape.memory, shape.method.name, clocks
        lanes, cells = self._first.get(kind, (shape.shape.lanes, 0))
        rivals = (c.size.logic_cells for c in self.found if c.clocks_per_word <= clocks)
        # More lanes than the same rate needs hardly ever save many cells.
        hopeless = shape.shape.lanes > 4 * lanes or cells > _HOPELESS * min(rivals, default=cells)
        if clocks <= self._most and not hopeless and cells <= part.logic_cells:
            cells = (size := _size(core, part)).logic_cells
            self._first.setdefault(kind, (lanes, cells))
            if cells <= part.logic_cells and size.brams <= part.brams:
                own = getattr(core, "transform_lanes", None)
                self.found.append(Candidate(shape, own, clocks, size, self._hertz / clocks))
        return cells <= part.logic_cells


def _size(core: Core, part: Part) -> Estimate:
    least = count_operators(core) * _LEAST_CELLS_AN_OPERATOR
    return estimate(core) if least <= part.logic_cells else Estimate(least, 0)


def _powers_of_two() -> Iterator[int]:
    return (1 << bits for bits in count())


def _widening(base: DecoderSpec, usual: Core, enough: float) -> Iterator[tuple[DecoderSpec, Core]]:
    """``base`` with ever more transform lanes, until it has few ``enough`` clocks a word."""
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
