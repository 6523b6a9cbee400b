"""The stream rules of any core, from its ports and its data sheet alone.

A harness stands around the core. It counts the words that go in and come out, and asserts the
rules. Every input is free, so the provers try all samples, pauses and resets.
"""

from collections.abc import Mapping

from amaranth import Const, Signal, Value
from amaranth.hdl import Assert, Cover
from amaranth.lib import stream, wiring

from greenmachine.flow.formal.claims.properties import Monitor
from greenmachine.flow.formal.provers.model_checking import Checker, Problem
from greenmachine.flow.gates.aig import Aig, Copy
from greenmachine.rtl.core import Core
from greenmachine.rtl.datapath.logic import word_begun
from greenmachine.rtl.programmable.precedence import behind_loads

CLAIM = (
    "no result comes without its word, and each beat stays until it is taken; where that has "
    "no bound, every whole word also gives its result, with no further input"
)

_FEW_INSIDE = "words do not pile up"
_UNCHANGED = "an offer stays as it was made"

_CLOCKS_PAST_THE_LATENCY = 16  # How far a bounded search goes.


def offers_stay(monitor: Monitor) -> Value:
    """Assert that an output stays, unchanged, until it is taken.

    Returns whether an output was offered and not taken in the clock before.
    """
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


def decide(monitor: Monitor, checker: Checker, *more_free: Value) -> int | None:
    """Prove the rules for the core under ``monitor``, with ``more_free`` as further inputs.

    Returns ``None`` if they hold for all time, or else the clocks for which they were proved.
    """
    core, circuit = monitor.core, checker.lower(_harness(monitor, *more_free))
    rules = dict(circuit.statements["assert"])
    _prove_offers_unchanged(checker, circuit, rules.pop(_UNCHANGED), rules)

    # The other rules depend on the control registers alone. A random run finds a plain fault
    # quickly. Then every state that those registers can reach is visited, which also shows that
    # the core comes to rest from each, and so gives every result.
    one_word = core.beats + core.latency + core.clocks_per_word
    checker.simulate(circuit, rules, one_word)
    if checker.explore(circuit, rules, rest=circuit.outputs["at_rest"][0]):
        checker.require_cover(circuit, one_word)
        return None

    # The states were too many to visit, so the first clocks after a reset are searched instead.
    # Words cannot pile up in so few, and that rule is the hardest to solve.
    del rules[_FEW_INSIDE]
    return checker.search(circuit, rules, core.latency + _CLOCKS_PAST_THE_LATENCY)


def _prove_offers_unchanged(
    checker: Checker, circuit: Aig, unchanged: int, others: Mapping[str, int]
) -> None:
    """This is the one rule that looks at data, but it holds whatever the datapath computes.

    So the prover gets a smaller circuit. It keeps the registers on which the ``others`` depend, and
    those that feed this rule directly. Every other register and RAM becomes a free input.
    """
    smaller = Aig()
    kept = circuit.cone(others.values()) | circuit.cone([unchanged], until=circuit.next)
    freed = {register: smaller.input() for register in circuit.next if register not in kept}
    copy = Copy(smaller, circuit, freed, read=lambda *_: smaller.input(), name="top")
    checker.prove(smaller, {_UNCHANGED: copy.bit(unchanged)}, "pdr")


def _harness(monitor: Monitor, *more_free: Value) -> str:
    """The core with its assertions, as RTLIL. The output ``at_rest`` says that it is empty."""
    core, m = monitor.core, monitor.m
    offers_stay(monitor)
    at_end = core.word_ends(m, monitor.taken)
    word_in, free, word_out = (
        monitor.taken & at_end,
        _inputs(monitor, at_end),
        _word_leaves(monitor),
    )

    inside = Signal(range(core.capacity + 2))
    m.d.sync += inside.eq(inside + word_in - word_out)
    m.d.comb += [
        Assert(~core.o.valid | (inside != 0), "no word leaves that has not come"),
        Assert(inside <= core.capacity, _FEW_INSIDE),
        Cover(word_out, "a result is reached"),
    ]
    # Another stream, such as one that loads a code, may hold the input up for as long as it likes.
    refusing = ~core.i.ready if len(core.sheet.streams) == 2 else Const(0)
    m.d.comb += (at_rest := Signal(name="at_rest")).eq((inside == 0) & ~refusing)
    return monitor.rtlil(monitor.domain.rst, at_rest, *free, *more_free)


def _inputs(monitor: Monitor, at_end: Value) -> list[Value]:
    """The signals that the provers may drive as they like."""
    core, m = monitor.core, monitor.m
    ports = {
        path: value
        for path, member, value in core.signature.flatten(core)
        if member.flow == wiring.In
    }
    if "config" in core.sheet.streams:
        # As in the AXI wrapper, a word's first sample waits while a code is offered.
        source = stream.Signature(core.i.payload.shape()).create(path=("offered",))
        load, begun = ports["config", "valid"], word_begun(m, monitor.taken, at_end)
        wiring.connect(m, behind_loads(m, source, load, begun), core.i)
        ports["i", "valid"], ports["i", "payload"] = source.valid, source.payload
    return list(ports.values())


def _word_leaves(monitor: Monitor) -> Value:
    """A strobe for the last beat of each result. Where beats are counted, ``last`` must agree."""
    sheet, o = monitor.core.sheet, monitor.core.o
    lasts = [o.payload[field.name] for field in sheet.streams["o"] if field.port == "tlast"]
    if sheet.output_beats is None:
        return monitor.given & lasts[0]
    _, leaves = monitor.count(sheet.output_beats, monitor.given, "monitored_output")
    for last in lasts:
        monitor.m.d.comb += Assert(~monitor.given | (last == leaves), "last ends each word")
    return leaves
