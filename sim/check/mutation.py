"""Testing the test: how many faults planted in a synthesized netlist does ``check`` catch?"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from greenmachine.codes import CheckFailed
from greenmachine.codes.errors import require_range
from greenmachine.flow.formal.mutants import MAX_FAULTS, plant_faults, prove_harmless
from greenmachine.flow.size import require_feasible
from greenmachine.rtl.core import Core
from greenmachine.sim.bench import CompiledBench
from greenmachine.sim.check.cases import Case, make_cases
from greenmachine.sim.check.references import reference_for
from greenmachine.sim.check.rounds import run_case, words_a_round

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Score:
    """What became of the faults in one core. Each that ``check`` let through is listed.

    ``harmless`` ones are proved never to show at the ports, ``missed`` ones can show there, and of
    ``undecided`` ones the prover could not tell in time.
    """

    core: str
    planted: int
    caught: int
    harmless: tuple[str, ...]
    missed: tuple[str, ...]
    undecided: tuple[str, ...]


def mutate(
    decoder: Core, *, faults: int = 100, words: int = 1000, seed: int = 0, timeout: float = 60
) -> Iterator[Score]:
    """Plant ``faults`` faults in each core that ``check`` tries, and check with ``words`` words.

    A wipe changes no result, so the faults are planted in cores without one.
    """
    require_range("faults", faults, 1, MAX_FAULTS)
    decoder = decoder.without_wipe() if decoder.wipe else decoder
    require_feasible(decoder, "compiled")
    reference = reference_for(decoder)
    require_range("words", words, 1, words_a_round(reference))
    for case in make_cases(reference, words, seed, parts=True):
        yield mutate_core(case, faults=faults, seed=seed, timeout=timeout)


def mutate_core(case: Case, *, faults: int, seed: int, timeout: float) -> Score:
    """As ``mutate``, for one core. Its netlist must first pass the check with no fault on."""
    _log.info("planting faults in the %s", case.name)
    mutants = plant_faults(case.core, faults, seed % (1 << 31))
    bench = CompiledBench(case.core, mutants.rtlil)

    def first_mismatch(number: int) -> object:
        bench.fault = number
        return next(run_case(case, bench, seed)[0], None)

    if mismatch := first_mismatch(0):
        raise CheckFailed(f"the netlist after synthesis is wrong: {mismatch}")
    survivors = [n for n in range(1, len(mutants.faults) + 1) if not first_mismatch(n)]
    _log.info("%d survive; proving them harmless", len(survivors))
    verdicts: dict[bool | None, list[str]] = {True: [], False: [], None: []}
    proofs = prove_harmless(case.core, mutants, survivors, timeout)
    for number, verdict in zip(survivors, proofs, strict=True):
        verdicts[verdict].append(mutants.faults[number - 1])
    planted = len(mutants.faults)
    return Score(case.name, planted, planted - len(survivors), *map(tuple, verdicts.values()))
