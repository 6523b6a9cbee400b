"""That a decoder finds the best codeword, proved by parts. ``parts`` has their statements.

A part behind the table is cut from the one before it, and run for a window of steps from any state
that ``lockstep`` allows. Any register that does not stand still with the pipeline is cut off too,
so a pause can change nothing, and the part holds for any word at any time.
"""

import random
from functools import partial
from itertools import repeat

from greenmachine.codes import gf2
from greenmachine.flow.formal.claims.parts import Harness, Part
from greenmachine.flow.formal.provers.model_checking import Bounded, Checker, NotProved, Problem
from greenmachine.flow.gates.aig import FALSE, TRUE, Aig, Copy
from greenmachine.rtl import Decoder

_MOST_WORDS, _MOST_CLOCKS = 10, 1024  # Of the run that bounds a table's proof; two words at least.
_HANDSHAKES = "i__valid", "o__ready"
_CLAIM = "for every word, no codeword scores higher, and score, tie and ambiguous are exact"


def optimality(decoder: Decoder) -> Problem:
    """The claim ``optimality``. It rests on ``lockstep`` and ``output``."""
    harness, claim, depth = Harness(decoder), _CLAIM, None
    if harness.parts[0].window is None:
        pace = decoder.clocks_per_word
        words = 2 if harness.gaps else min(max(_MOST_CLOCKS // pace, 2), _MOST_WORDS)
        depth = decoder.beats + (decoder.latency if harness.gaps else harness.parts[0].lag)
        depth += words * pace
        claim += "" if harness.gaps else "; only the table's part is bounded"
    return Problem("optimality", claim, partial(_decide, harness, depth))


def _decide(harness: Harness, depth: int | None, checker: Checker) -> int | None:
    core, design = harness.decoder, _Design(harness, checker.lower(harness.rtlil()))
    _require_every_message(core)
    full_rate = [(TRUE, TRUE)] * (core.beats + core.latency + 1)
    if not harness.gaps:  # Most faults show at once, and a real run must meet the assumptions.
        statements = design.aig.statements["assume"] | design.aig.statements["assert"]
        checker.simulate(design.aig, statements, len(full_rate))
    for part in harness.parts:
        try:
            if part.window is not None:
                checker.prove_for(design.window(part, part.window))
            else:
                assert depth is not None
                checker.prove_for(design.run(part, _pauses(harness, depth), cut=True))
        except NotProved as outcome:
            if outcome.waveform is None or (part.window is None and part is harness.parts[0]):
                raise
            checker.prove_for(design.run(part, full_rate, cut=False))
            detail = f"from some state that may never arise, {outcome.detail}"
            raise NotProved("undecided", detail, outcome.waveform) from None
    return depth


def _require_every_message(core: Decoder) -> None:
    """The parts take the plan's word for which message each score belongs to."""
    code, plan = core.code, core.plan
    firsts = range(plan.scores)
    messages = list(firsts) if plan.correlates else [gf2.combine(plan.basis, j) for j in firsts]
    others = [m + plan.sign if plan.correlates else m ^ plan.sign for m in messages]
    inverts = code.codeword(0) ^ code.codeword(plan.sign) == (1 << code.n) - 1
    if {*messages, *others} != set(range(code.messages)) or (plan.sign and not inverts):
        raise NotProved("failed", "it is not so that the plan scores every message")


def _pauses(harness: Harness, clocks: int) -> list[tuple[int, int]]:
    """``valid`` and ``ready``: a word at full rate, then gaps, and a stall that fills the core."""
    rng, stall = random.Random(0), range(clocks // 3, clocks * 2 // 3)
    unbroken = clocks if harness.gaps else harness.decoder.beats
    return [
        (int(clock < unbroken or rng.random() < 0.8), int(clock not in stall))
        for clock in range(clocks)
    ]


class _Design:
    """The harness as gates, from which each part's circuit is copied."""

    def __init__(self, harness: Harness, aig: Aig) -> None:
        self._harness, self.aig = harness, aig
        (reset,), (advance,) = aig.inputs["rst"], aig.outputs[harness.advance.name]
        self._reset, self._running = reset, {reset: FALSE, advance: TRUE}
        in_reset, _ = self._one_clock({reset: TRUE})
        after = zip(aig.next, in_reset(aig.next.values()), strict=True)
        self._cleared = {bit: value for bit, value in after if value <= TRUE}
        stalled, before = self._one_clock({reset: FALSE, advance: FALSE})
        self._moving = [bit for bit in aig.next if stalled.bit(aig.next[bit]) != before[bit]]
        counters: set[int] = set()
        for ram in aig.rams:
            if any(stalled(bit for *_, enables in ram.writes for bit in enables)):
                self._moving += [bit for _, data in ram.reads for bit in data]
                continue
            state = aig.cone(ram.controls, until=self._running) - aig.gates.keys()
            if (state := state - {reset, advance & ~1}) <= self._cleared.keys():
                counters |= state
        self._orbit = self._states(sorted(counters))

    def _one_clock(self, tied: dict[int, int]) -> tuple[Copy, dict[int, int]]:
        """The logic of one clock, and the arbitrary state that it starts from."""
        top, aig = Aig(), self.aig
        state = {register: top.input() for register in aig.next}
        copy = Copy(top, aig, state | tied, read=lambda *_: top.input())
        return copy, state

    def _states(self, counters: list[int]) -> list[dict[int, int]]:
        """The states of the counters that address delay lines, which run whatever comes in."""
        top, seen = Aig(), dict[tuple[int, ...], None]()
        bits = Copy(top, self.aig, self._running)(counters)
        for values in top.simulate(repeat({})):
            if (now := tuple(values[bit] for bit in bits)) in seen:
                break
            seen[now] = None
        return [dict(zip(counters, now, strict=True)) for now in seen]

    def _conclude(self, copy: Copy, part: Part, counts: int, clocks: int) -> Bounded:
        """The part's statements, where they count and its assumptions have held."""
        top, statements = copy.target, self.aig.statements
        assumed = top.all(copy(statements["assume"][key] for key in part.assumptions))
        counts = top.both(counts, _so_far(top, assumed))
        holds = {key: copy.bit(statements["assert"][key]) for key in part.statements}
        cover = top.both(counts, copy.bit(self.aig.outputs[part.due.name][0]))
        holds = {key: top.mux(counts, bit, TRUE) for key, bit in holds.items()}
        return Bounded(top, holds, clocks, cover, alike=part is not self._harness.parts[-1])

    def _cut(self, top: Aig, part: Part) -> dict[int, int]:
        return {bit & ~1: top.input() for bit in self.aig.outputs[part.cut.name]}

    def run(self, part: Part, handshakes: list[tuple[int, int]], *, cut: bool) -> Bounded:
        """The part from reset, under fixed handshakes. What reset leaves alone is arbitrary."""
        top, zeroed = Aig(), self._harness.decoder.zeroed_ram
        given = (self._cut(top, part) if cut else {}) | {self._reset: FALSE}
        for port, levels in zip(_HANDSHAKES, zip(*handshakes, strict=True), strict=True):
            bit = levels[-1]
            for level in reversed(levels[:-1]):
                bit = bit if level == bit else top.register(level, bit)
            given[self.aig.inputs[port][0]] = bit

        def start(register: int | None, initial: int | None) -> int:
            if register is None:
                return (initial or FALSE) if zeroed else top.input()
            return self._cleared[register] if register in self._cleared else top.input()

        copy = Copy(top, self.aig, given, start=start, name="top")
        return self._conclude(copy, part, TRUE, len(handshakes))

    def window(self, part: Part, last: int) -> Bounded:
        """The part from any state, in the steps in which the pipeline advances, with no reset.

        A statement counts in the ``last`` step, or sooner if its word began in the first. So no
        window needs to reach back past the start of its word, where there may have been a reset.
        """
        top, assumes = Aig(), self.aig.statements["assume"]
        given = {bit: top.input() for bit in self._moving} | self._cut(top, part)
        given |= {bit & ~1: value ^ bit & 1 for bit, value in self._running.items()}
        copy = Copy(top, self.aig, given, start=lambda *_: top.input(), name="top")

        def at_first(bit: int) -> int:
            return _so_far(top, top.mux(top.in_clock(0), bit, TRUE))

        pointers = top.any(top.equal(copy(state), list(state.values())) for state in self._orbit)
        control = top.all(copy(assumes[message] for message in self._harness.control))
        began = at_first(copy.bit(self.aig.outputs[part.begins.name][0]))
        shows = top.any(top.in_clock(clock) for clock in range(part.lag, last))
        counts = top.any([top.in_clock(last), top.both(began, shows)])
        counts = top.both(counts, at_first(top.both(control, pointers)))
        return self._conclude(copy, part, counts, last + 1)


def _so_far(top: Aig, bit: int) -> int:
    """Whether ``bit`` has been high in every clock up to this one."""
    before = top.register(TRUE)
    top.next[before] = top.both(before, bit)
    return top.next[before]
