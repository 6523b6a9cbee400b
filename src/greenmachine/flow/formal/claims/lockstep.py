"""That a decoder loses, doubles and reorders no word, proved by induction for any size.

A prover cannot find by itself how all the counters of a long word relate, so this says what every
control register holds. Those statements are proved along with the rest, and none is assumed.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.hdl import Assert
from amaranth.sim import Simulator

from greenmachine.codes import gf2
from greenmachine.flow.formal.claims import packet_lockstep
from greenmachine.flow.formal.claims.properties import OpenDecoder, Property
from greenmachine.flow.formal.provers import abc
from greenmachine.flow.formal.provers.model_checking import Checker, Problem
from greenmachine.rtl.core import Core
from greenmachine.rtl.datapath.intake import RamIntake, RegisterIntake
from greenmachine.rtl.datapath.logic import wire

_CLAIM = "every whole word gives one result, in order and with no further input"


def lockstep(make_decoder: Callable[[], Core]) -> Property | Problem:
    """Follow each word from its last beat to its launch, and from there to its result."""
    decoder = make_decoder()
    opened, timing = OpenDecoder(decoder), decoder.pace
    if opened.takes_packets:
        return Problem("lockstep", _CLAIM, partial(packet_lockstep.decide, decoder, _CLAIM))
    monitor, intake, advance = opened.monitor, opened.intake, opened.pipeline.advance
    distance = decoder.latency - 1 - opened.intake.launch_latency
    if opened.table.gaps:
        return Problem("lockstep", _CLAIM, partial(_follow_with_gaps, opened, distance))
    launched, rules = follow_pipeline(opened)
    monitor.m.d.comb += [Assert(holds, message) for message, holds in rules.items()]
    monitor.m.d.comb += Assert(opened.done == launched[distance], "each launch gives one result")

    stages = _follow_beats(opened)
    ends = [taken & (beat == timing.beats - 1) for taken, beat in stages]
    if isinstance(intake, RamIntake):
        _follow_slots(opened, intake, ends)
    else:
        leaves = intake.launch & advance
        monitor.m.d.comb += [
            Assert(leaves == ends[-1] & decoder.i.ready, "each whole word is launched once"),
            Assert(decoder.i.ready | ~advance | ~intake.free, "no word waits for nothing"),
        ]
        if (
            timing.steps <= timing.beats
        ):  # The input is never held up, so launches must be far apart.
            since = [~launched[age] | (stages[-1][1] < age) for age in range(1, timing.steps)]
            monitor.m.d.comb += Assert(Cat(since).all(), "beats come no faster than clocks")
    return replace(
        monitor.unbounded("lockstep", _CLAIM, opened.done, decoder.i.payload), inductive=True
    )


def _follow_with_gaps(opened: OpenDecoder, distance: int, checker: Checker) -> None:
    """With no table, the sender's gaps run through the pipeline, so all its states are visited."""
    monitor, advance = opened.monitor, opened.pipeline.advance
    core, due = monitor.core, monitor.history(monitor.word_in, distance, advance, "launched")[-1]
    monitor.m.d.comb += [
        Assert(opened.done == due, "each whole word gives one result"),
        Assert(core.i.ready == advance, "no word waits for nothing"),
    ]
    aig = checker.lower(monitor.unbounded("lockstep", _CLAIM, opened.done, core.i.payload).rtlil)
    statements, clocks = aig.statements["assert"], core.beats + core.latency
    checker.simulate(aig, statements, clocks)
    if not checker.explore(aig, statements):
        checker.prove(aig, statements, abc.MERGE_REGISTERS, abc.FIND_INVARIANT)
    checker.require_cover(aig, clocks)


def _lone_word(decoder: Core, steps: int) -> list[tuple[int, ...]]:
    """For each control register of the pipeline, its values from the launch of a lone word on."""
    opened, rows = OpenDecoder(decoder), []

    async def testbench(ctx: Any) -> None:
        ctx.set(decoder.o.ready, 1)
        for clock in range(decoder.beats - 1 + opened.intake.launch_latency + steps):
            ctx.set(decoder.i.valid, clock < decoder.beats)
            rows.append([ctx.get(signal) for signal in opened.pipeline.pipe.control_registers()])
            await ctx.tick()

    simulator = Simulator(opened.monitor.m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()
    return list(zip(*rows[-steps:], strict=True))


def follow_pipeline(opened: OpenDecoder) -> tuple[Value, dict[str, Value]]:
    """Bit ``j``: a word was launched ``j`` steps ago; and the statements that follow from it.

    Words do not disturb each other: a register holds what it held for a lone word that old.
    """
    core, intake, in_step = opened.monitor.core, opened.intake, []
    steps = core.pace.steps
    ages = max(core.latency - intake.launch_latency, steps)
    launched = opened.monitor.history(intake.launch, ages, opened.pipeline.advance, "launched")
    lone = _lone_word(core, len(launched) + 1)
    for signal, values in zip(opened.pipeline.pipe.control_registers(), lone, strict=True):
        if (
            values[-1] != signal.init
        ):  # It counts words, as a RAM's pointer does. Any value will do.
            continue
        changes = gf2.transpose([value ^ signal.init for value in values[:-1]], len(signal))
        in_step.append(signal == Cat((launched & when).any() for when in changes) ^ signal.init)
    crowded = launched & _any_within(opened.monitor.m, launched[1:], steps - 1)
    return launched, {
        "the control registers of the pipeline are in step": Cat(in_step).all(),
        "a launch waits for the one before": ~crowded.any(),
        "it waits no longer than that": intake.free == ~launched[1:steps].any(),
    }


def _any_within(m: Module, bits: Value, width: int) -> Value:
    """Bit ``j`` is ``bits[j : j + width].any()``. The window doubles, which keeps this small."""
    if width < 2:
        return bits if width else Const(0)
    halves = wire(m, _any_within(m, bits, (width + 1) // 2), f"within{width}")
    return halves | halves.shift_right(width // 2)


def _follow_beats(opened: OpenDecoder) -> list[tuple[Value, Value]]:
    """For the input and each filling stage: whether it holds a beat, and which beat is due."""
    monitor, intake = opened.monitor, opened.intake
    fill, last = monitor.core.pace.fill, monitor.core.beats - 1
    moves = monitor.core.i.ready if isinstance(intake, RegisterIntake) else Const(1)

    def in_each_stage(value: Value, name: str) -> list[Value]:
        past = monitor.history(value, fill, moves, name)
        return [past.word_select(stage, len(value)) for stage in range(fill + 1)]

    taken, beats = in_each_stage(monitor.taken, "taken"), in_each_stage(monitor.beat, "beat")
    in_step = [beat <= last for beat in beats]
    for (later, earlier), moved in zip(pairwise(beats), taken[1:], strict=True):
        in_step.append(later == Mux(moved, Mux(earlier == last, 0, earlier + 1), earlier))

    stored = len(intake.accepted) - 1
    for counter, beat in ((intake.arriving, beats[0]), (intake.storing, beats[stored])):
        in_step += [counter.count == beat, counter.last == (beat == last)]
    in_step += [intake.accepted[age] == taken[age] for age in range(1, stored + 1)]
    if isinstance(intake, RegisterIntake) and fill:
        in_step.append(intake.complete == taken[-1] & (beats[-1] == last))
    monitor.m.d.comb += Assert(Cat(in_step).all(), "the control registers of the table are in step")
    return list(zip(taken, beats, strict=True))


def _follow_slots(opened: OpenDecoder, intake: RamIntake, ends: list[Value]) -> None:
    """The ring's pointers are the numbers of words entered, written and launched."""
    monitor, advance, ring = opened.monitor, opened.pipeline.advance, intake.ring
    m, core, slots = monitor.m, monitor.core, monitor.core.pace.slots
    leaves = intake.launch & advance
    waiting, launches = Signal(range(2 * slots)), Signal(range(slots))
    m.d.sync += [waiting.eq(waiting + ends[-1] - leaves), launches.eq(launches + leaves)]
    entered = waiting + sum(ends[1:])
    pointers = [(ring.read_slot, -1), (ring.write_slot, waiting), (ring.entry_slot, entered)]
    in_turn = [pointer == (launches + ahead)[: len(launches)] for pointer, ahead in pointers]
    roomy = entered < slots - 2
    was_full = monitor.history(~roomy, 1, Const(1), "was_full")[-1]
    late = core.beats == 1  # Such a word still comes in while `ready` falls, and has a slot.
    m.d.comb += [
        Assert(Cat(in_turn).all(), "slots are read in the order in which they are written"),
        Assert(entered <= slots - 2 + late, "the writer never reaches a slot that is in use"),
        Assert(intake.launch == intake.free & (waiting > 0), "each whole word is launched once"),
        Assert(core.i.ready == ~was_full, "the input is refused only when the ring is full"),
        Assert(
            ~core.i.ready | (entered <= slots - 2 if late else roomy | (monitor.beat == 0)),
            "no word ends in a full ring",
        ),
    ]
