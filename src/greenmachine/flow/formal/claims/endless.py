"""The stream rules of the synchronizer, whose input has no words to be counted."""

from typing import Any

from amaranth.sim import Simulator

from greenmachine.codes.dvbs2 import HEADER, header_symbols
from greenmachine.design import sync
from greenmachine.flow.formal.claims.properties import Monitor
from greenmachine.flow.formal.claims.streams import offers_stay
from greenmachine.flow.formal.provers.model_checking import EMPTY, Checker, NotProved, Problem
from greenmachine.flow.gates.aig import Aig, Copy
from greenmachine.rtl.core import Core

CLAIM = "each beat stays, unchanged, until it is taken"


def endless_streams(core: Core, name: str = "streams") -> Problem:
    """The claim, under any symbols, pauses and resets.

    It holds whatever the datapath computes. So the prover gets the tracker's flags and the
    registers that feed the rules directly. Every other register and RAM becomes a free input.
    """

    def decide(checker: Checker) -> None:
        offers_stay(monitor := Monitor(core))
        free = monitor.domain.rst, core.i.valid, core.i.payload, core.o.ready
        circuit, smaller = checker.lower(monitor.rtlil(*free)), Aig()
        rules = circuit.statements["assert"]
        kept = circuit.cone(rules.values(), until=circuit.next)
        named = circuit.signals().items()
        kept |= {bits[0] & ~1 for name, bits in named if ".tracker." in name and len(bits) == 1}
        freed = {register: smaller.input() for register in circuit.next if register not in kept}
        copy = Copy(smaller, circuit, freed, read=lambda *_: smaller.input(), name="top")
        checker.prove(smaller, {rule: copy.bit(bit) for rule, bit in rules.items()}, "pdr")
        if not _offers_a_frame(core):
            raise NotProved("failed", EMPTY)

    return Problem(name, CLAIM, decide)


def _offers_a_frame(core: Core) -> bool:
    """The cover. Neither a solver nor random symbols would reach it, so a header is simulated."""
    offered = []

    async def bench(ctx: Any) -> None:
        ctx.set(core.i.valid, 1)
        for symbol in header_symbols()[0]:
            ctx.set(core.i.payload, [{"i": int(symbol.real), "q": int(symbol.imag)}])
            await ctx.tick().until(core.i.ready)
        rest = sync.closing_symbol(0) + 1 - HEADER
        await ctx.tick().repeat(rest * core.clocks_per_word + core.latency + 1)
        offered.append(ctx.get(core.o.valid))

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return offered == [1]
