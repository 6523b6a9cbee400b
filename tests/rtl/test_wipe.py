"""Wiping, over random designs: runs that differ only in their secrets must end in one state."""

from dataclasses import replace

import pytest
from amaranth import ClockDomain, Fragment, Module, Value
from amaranth.hdl._mem import MemoryInstance
from amaranth.sim import Simulator
from helpers import make_core, unshrunk
from hypothesis import given, reject, strategies as st
from random_designs import FABRICS, codes, lanes_up_to

from greenmachine.codes import InputError, parse_code
from greenmachine.design.spec import cores_taking
from greenmachine.rtl import Decoder, Encoder, HqcDecoder, HqcEncoder
from greenmachine.sim.bench.payloads import to_ints
from greenmachine.sim.check.references import reference_for

KINDS = cores_taking("wipe")
NAMED = ["rm:4", "rm:5", "nr:7:20", "paley:12", "hadamard:4", "projectors:1..7x3"]
VALUES = {
    "soft_bits": st.sampled_from([None, 2, 3, 4, 8]),
    "width": st.integers(2, 6),
    "runner_up": st.booleans(),
    "false_alarm": st.sampled_from([None, 0.01, 0.3]),
    "iq": st.sampled_from([False, False, True]),
    "soft_output": st.booleans(),
}


def state_of(fragment):
    """Every register and RAM word."""
    if isinstance(fragment, MemoryInstance):
        if fragment._write_ports:
            yield from (fragment._data[at] for at in range(fragment._data.depth))
        yield from (port._data for port in fragment._read_ports)
    elif "sync" in fragment.statements:
        yield from fragment.statements["sync"]._lhs_signals()
    for part, *_ in fragment.subfragments:
        yield from state_of(part)


def what_is_left(core, code, count, pauses=(0,), reset_at=None):
    """The names of what differs after three runs of ``count`` words, each with other words.

    A run ends with a reset in clock ``reset_at``, or once all results have come. Meanwhile these
    must be right, and the output zero between them. The last beat stays on the idle bus.
    """
    top, reference = Module(), reference_for(core, code)
    top.domains.sync = domain = ClockDomain()
    top.submodules.core = core
    fragment = Fragment.get(top, None)
    state, ends = [Value.cast(value) for value in state_of(fragment)], []
    i, o = core.i, core.o

    async def testbench(ctx):
        words = reference.stimulus(8 + 3 * count, seed=1)[8:][len(ends) :: 3]
        beats, due = to_ints(reference.send(words).beats), to_ints(reference.expect(words).beats)
        for beat in core.configuration(code) if hasattr(core, "config") else ():
            ctx.set(core.config.payload, beat)
            ctx.set(core.config.valid, 1)
            await ctx.tick().until(core.config.ready)
            ctx.set(core.config.valid, 0)
        await ctx.tick().until(i.ready)
        offering = False
        for clock in range(reset_at or 100_000):
            pause = pauses[clock % len(pauses)]
            if offering := offering or bool(beats and not pause & 1):
                ctx.set(Value.cast(i.payload), beats[0])
            ctx.set(i.valid, offering)
            ctx.set(o.ready, not pause & 2)
            *_, room, valid, out = await ctx.tick().sample(i.ready, o.valid, Value.cast(o.payload))
            assert out == (due[0] if valid else 0)
            if offering and room:
                offering, beats = False, beats[1:]
            due = due[valid and not pause & 2 :]
            if not due and not reset_at:
                break
        assert reset_at or not due
        ctx.set(i.valid, 0)
        ctx.set(domain.rst, bool(reset_at))
        await ctx.tick()
        ctx.set(domain.rst, 0)
        for _ in range(core.wipe_clocks + 3):
            assert not ctx.get(o.valid) and not ctx.get(Value.cast(o.payload))
            await ctx.tick()
        assert ctx.get(i.ready) or hasattr(core, "config")
        ends.append([ctx.get(value) for value in state])

    simulator = Simulator(fragment)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()
    for _ in range(2):
        simulator.reset()
        simulator.run()
    return [repr(value) for value, *seen in zip(state, *ends, strict=True) if len(set(seen)) > 1]


def wipe_a_random_design(kind, data):
    code = data.draw(codes() | st.sampled_from(NAMED).map(parse_code))
    drawn = VALUES | {
        "lanes": st.just(1) | lanes_up_to(code.n),
        "transform_lanes": st.none() | lanes_up_to(min(code.messages // 2, 8)),
    }
    names = sorted(name for name in drawn if kind in cores_taking(name))
    options = {name: data.draw(drawn[name], label=name) for name in names}
    if kind != "decoder":
        options["transform_lanes"] = None
    target, memory = data.draw(st.just(("ice40", "auto")) | st.sampled_from(FABRICS))
    try:
        core = make_core(kind, code, wipe=True, target=target, memory=memory, **options)
    except InputError:
        reject()
    count = data.draw(st.integers(1, core.capacity + 2))
    pauses = [0, *data.draw(st.lists(st.integers(0, 3), max_size=8))]
    reset_at = data.draw(st.none() | st.integers(1, count * core.clocks_per_word + core.latency))
    assert what_is_left(core, code, count, pauses, reset_at) == []


@pytest.mark.parametrize("kind", KINDS)
@unshrunk(4)
@given(st.data())
def test_a_few_random_designs_keep_nothing(kind, data):
    wipe_a_random_design(kind, data)


@pytest.mark.slow
@unshrunk(120)
@given(st.just("decoder") | st.sampled_from(KINDS), st.data())
def test_many_random_designs_keep_nothing(kind, data):
    wipe_a_random_design(kind, data)


@pytest.mark.parametrize(("lanes", "iq"), [(1, False), (32, False), (4, True)])
def test_a_detector_keeps_no_threshold(lanes, iq):
    core = Decoder("hadamard:5", soft_bits=4, lanes=lanes, iq=iq, false_alarm=0.01, wipe=True)
    assert what_is_left(core, core.code, core.capacity + 2) == []


@pytest.mark.parametrize("reset_at", [None, 300])
def test_hqcs_encoder_keeps_nothing(reset_at):
    core = HqcEncoder("hqc-1:full", lanes=128)
    assert what_is_left(core, core.code, 1, reset_at=reset_at) == []


def test_what_a_core_keeps_is_seen():
    class Keeps(Encoder):
        def assemble(self, m):
            m.d.sync += self.i.payload.like(self.i.payload, name="kept").eq(self.i.payload)
            return super().assemble(m)

    core = Keeps("rm:4", wipe=True)
    assert what_is_left(core, core.code, 1) == ["(sig kept)"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["hqc-1", "hqc-3:msb", "hqc-256"])
def test_every_core_of_an_hqc_code_wipes_unless_told_not_to(kind, name):
    assert make_core(kind, name, soft_bits=2).wipe
    assert not make_core(kind, name, soft_bits=2, wipe=False).wipe
    assert not make_core(kind, "rm:7", soft_bits=2).wipe


def test_whole_codes_wipe_too_and_so_does_an_inner_code_of_another_name():
    for core in (HqcDecoder, HqcEncoder):
        assert core("hqc-1:full").wipe and core("hqc-1:full:5.1").wipe
        assert repr(core("hqc-1:full", wipe=False)).endswith("wipe=False)")
    assert Decoder(replace(parse_code("hqc-1"), name="saved.json")).wipe
    assert Decoder(replace(parse_code("hqc-1"), scramble=1)).wipe
    assert "wipe" not in repr(Decoder("hqc-1")) + repr(Decoder("rm:3"))
