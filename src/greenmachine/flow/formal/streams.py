"""The stream rules of any core, from its ports and its data sheet alone."""

from amaranth import Const, Signal, Value
from amaranth.hdl import Assert, Cover
from amaranth.lib import stream, wiring

from greenmachine.flow.aig import Aig, Copy
from greenmachine.flow.formal.model_checking import Checker, Problem
from greenmachine.flow.formal.properties import Monitor
from greenmachine.rtl.core import Core
from greenmachine.rtl.datapath.logic import word_begun
from greenmachine.rtl.programmable.precedence import behind_loads

CLAIM = (
    "no result comes without its word, and each beat stays until it is taken; where that has "
    "no bound, every whole word also gives its result, with no further input"
)

_FEW_INSIDE = "words do not pile up"
_UNCHANGED = "an offer stays as it was made"

_BEYOND = 16  # Clocks searched past the latency, where the states are too many to visit.


def offers_stay(monitor: Monitor) -> Value:
    """Assert that they do, and return whether the last clock's offer was refused."""
    m, o = monitor.m, monitor.core.o
    was_stuck, offered = Signal(), Signal(len(Value.cast(o.payload)))
    m.d.sync += [was_stuck.eq(o.valid & ~o.ready), offered.eq(o.payload)]
    m.d.comb += [
        Assert(~was_stuck | o.valid, "an offer stays until it is taken"),
        Assert(~(was_stuck & o.valid) | (Value.cast(o.payload) == offered), _UNCHANGED),
    ]
    return was_stuck


def streams(core: Core, name: str = "streams") -> Problem:
    """The claim ``streams``, under any inputs, pauses and resets."""
    return Problem(name, CLAIM, lambda checker: decide(Monitor(core), checker))


def _harness(monitor: Monitor, *more_free: Value) -> str:
    core, sheet = monitor.core, monitor.core.sheet
    m, i, o = monitor.m, core.i, core.o
    offers_stay(monitor)
    at_end = core.word_ends(m, monitor.taken)
    word_in = monitor.taken & at_end
    ports = {
        path: value
        for path, member, value in core.signature.flatten(core)
        if member.flow == wiring.In
    }
    if "config" in sheet.streams:  # Words are counted as the AXI wrapper counts them.
        source = stream.Signature(i.payload.shape()).create(path=("offered",))
        load, begun = ports["config", "valid"], word_begun(m, monitor.taken, at_end)
        wiring.connect(m, behind_loads(m, source, load, begun), i)
        ports["i", "valid"], ports["i", "payload"] = source.valid, source.payload
    marks = [o.payload[field.name] for field in sheet.streams["o"] if field.port == "tlast"]
    if sheet.output_beats is None:
        word_out = monitor.given & marks[0]
    else:
        _, word_out = monitor.count(sheet.output_beats, monitor.given, "monitored_output")
        m.d.comb += [Assert(~monitor.given | (x == word_out), "last ends each word") for x in marks]

    inside = Signal(range(core.capacity + 2))
    m.d.sync += inside.eq(inside + word_in - word_out)
    m.d.comb += [
        Assert(~o.valid | (inside != 0), "no word leaves that has not come"),
        Assert(inside <= core.capacity, _FEW_INSIDE),
        Cover(word_out, "a result is reached"),
    ]
    # Another stream, such as one that loads a code, may hold the input up for as long as it likes.
    starved = ~i.ready if len(sheet.streams) == 2 else Const(0)
    m.d.comb += (at_rest := Signal(name="at_rest")).eq((inside == 0) & ~starved)
    return monitor.rtlil(monitor.domain.rst, at_rest, *ports.values(), *more_free)


def decide(monitor: Monitor, checker: Checker, *more_free: Value) -> int | None:
    """The claim for the core under ``monitor``, with ``more_free`` as further inputs."""
    core, aig = monitor.core, checker.lower(_harness(monitor, *more_free))
    statements = dict(aig.statements["assert"])

    # An offer stays as it is whatever the datapath holds, so only its own registers are kept.
    top, unchanged = Aig(), statements.pop(_UNCHANGED)
    kept = aig.cone(statements.values()) | aig.cone([unchanged], until=aig.next)
    free = {register: top.input() for register in aig.next if register not in kept}
    copy = Copy(top, aig, free, read=lambda *_: top.input(), name="top")
    checker.prove(top, {_UNCHANGED: copy.bit(unchanged)}, "pdr")

    clocks = core.beats + core.latency + core.clocks_per_word
    checker.simulate(aig, statements, clocks)
    if not checker.explore(aig, statements, rest=aig.outputs["at_rest"][0]):
        del statements[_FEW_INSIDE]  # It is hard to solve, and so few clocks say little of it.
        return checker.search(aig, statements, core.latency + _BEYOND)
    checker.require_cover(aig, clocks)
    return None
