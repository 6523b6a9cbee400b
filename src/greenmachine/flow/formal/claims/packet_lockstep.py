"""``lockstep`` for packets, whose scans differ in length, in two parts that meet at the launch.

Behind it, each control register repeats something that the scanner did a fixed time before. A
simulation guesses what, and induction proves the guess. No long counter has a say in front of the
launch, so there the prover finds the invariants by itself.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from amaranth import Array, Cat, Mux, Signal, Value
from amaranth.hdl import Assert
from amaranth.lib import data
from amaranth.sim import Simulator

from greenmachine.flow.formal.claims.properties import OpenDecoder
from greenmachine.flow.formal.claims.stream_rules import words_go_on
from greenmachine.flow.formal.provers import symbiyosys
from greenmachine.flow.formal.provers.model_checking import Checker
from greenmachine.rtl.core import Core
from greenmachine.rtl.datapath.intake import RingIntake
from greenmachine.rtl.datapath.logic import wire


def decide(decoder: Core, claim: str, checker: Checker) -> None:
    for state, inductive in ((_up_to_the_launch, False), (_from_the_launch_on, True)):
        opened = OpenDecoder(decoder, any_advance=(any_advance := Signal()))
        cover = state(opened, opened.packets)
        free = decoder.i.payload, opened.any_tag, any_advance
        part = opened.monitor.unbounded("lockstep", claim, cover, *free)
        symbiyosys.decide(replace(part, inductive=inductive), checker)


def _up_to_the_launch(opened: OpenDecoder, intake: RingIntake) -> Value:
    monitor, advance, ring = opened.monitor, opened.pipeline.advance, intake.ring
    leaves, patience = (
        intake.scanner.launch & advance,
        min(intake.queue.scans) + intake.launch_latency,
    )
    words_go_on(monitor, leaves=leaves, unhindered=intake.scanner.free & advance, patience=patience)
    apart = ring.write_slot != ring.read_slot
    monitor.m.d.comb += Assert(apart, "the writer never reaches a slot that is in use")
    return leaves


class _Scan:
    """What the scanner did in one clock, and the ``marks`` that a control register may repeat."""

    def __init__(self, opened: OpenDecoder, intake: RingIntake, state: Value) -> None:
        m, step = opened.monitor.m, intake.scanner.step.count
        widths = {"launch": 1, "running": 1, "step": len(step), "tag": len(intake.tag)}
        now = data.StructLayout(widths)(wire(m, state, "scan"))
        self.launch, self.running, self.step, self.tag = now.launch, now.running, now.step, now.tag
        self.final = wire(m, Array(steps - 1 for steps in intake.queue.scans)[now.tag], "final")
        self.last = self.step == self.final
        self.free = ~self.running | self.last
        pairs = self.step[1:] == 0, self.step[1:] == self.final[1:]  # A merged metric counts those.
        marks = Cat(self.launch, self.running, self.step, self.step == 0, self.last, *pairs)
        self.marks = wire(m, marks, "marks")

    def follows(self, before: "_Scan") -> Value:
        goes_on = self.running & (self.step == before.step + 1) & (self.tag == before.tag)
        starts = (self.running == before.launch) & (self.step == 0)
        return Mux(before.free, starts, goes_on & ~before.launch)


def _scans(opened: OpenDecoder, intake: RingIntake) -> list[_Scan]:
    """Now, and in each step of the pipeline back to where a result's scan ended."""
    scanner, core = intake.scanner, opened.monitor.core
    now = Cat(scanner.launch, scanner.running, scanner.step.count, scanner.tag)
    ages = core.latency - 1 - intake.launch_latency - min(intake.queue.scans)
    past = opened.monitor.history(now, ages, opened.pipeline.advance, "scanned")
    return [_Scan(opened, intake, past.word_select(age, len(now))) for age in range(ages + 1)]


def _from_the_launch_on(opened: OpenDecoder, intake: RingIntake) -> Value:
    scans, pipe = _scans(opened, intake), opened.pipeline.pipe
    sound = [Mux(scan.running, scan.step <= scan.final, scan.step == 0) for scan in scans]
    sound += [later.follows(earlier) for later, earlier in pairwise(scans)]

    marks, tags = _guess(opened.monitor.core)
    bits = Cat(pipe.control_registers())
    in_step = [bits[at] == scans[age].marks[mark] for at, (age, mark) in marks.items()]
    for register, age in zip(pipe.tag_registers(), tags, strict=True):
        in_step.append(~scans[age].running | (register == scans[age].tag))
    opened.monitor.m.d.comb += [
        Assert(Cat(sound).all(), "a launch gives one scan, of as many steps as its tag says"),
        Assert(intake.scanner.free == scans[0].free, "the next waits no longer than that"),
        Assert(Cat(in_step).all(), "the control registers of the pipeline are in step"),
        Assert(opened.done == scans[-1].last, "each launch gives one result"),
    ]
    return opened.done


def _guess(decoder: Core) -> tuple[dict[int, tuple[int, int]], list[int]]:
    """The age and mark that each control bit repeats, if any; and the age of each tag register.

    They come from lone packets, one with each tag.
    """
    opened, rows = OpenDecoder(decoder), []
    intake, pipe = opened.packets, opened.pipeline.pipe
    scans = _scans(opened, intake)
    watched = [scans[0].marks, Cat(pipe.control_registers()), scans[0].tag, *pipe.tag_registers()]

    async def testbench(ctx: Any) -> None:
        ctx.set(decoder.o.ready, 1)
        ctx.set(decoder.i.payload.last, 1)
        for tag, steps in enumerate(intake.queue.scans):
            for clock in range(decoder.latency + steps):
                ctx.set(decoder.i.valid, clock == 0)
                ctx.set(opened.any_tag, tag * ctx.get(intake.scanner.launch))
                rows.append([ctx.get(value) for value in watched])
                await ctx.tick()

    simulator = Simulator(opened.monitor.m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()

    marks, controls, tag, *tags = zip(*rows, strict=True)
    known = {}
    for mark in range(len(watched[0])):
        trace = tuple(value >> mark & 1 for value in marks)
        for age in range(len(scans)):
            known[trace[:1] * age + trace[: len(trace) - age]] = age, mark
    traces = [tuple(value >> at & 1 for value in controls) for at in range(len(watched[1]))]
    repeated = {at: known[trace] for at, trace in enumerate(traces) if trace in known}
    return repeated, [values.index(1) - tag.index(1) for values in tags]
