# amaranth: UnusedElaboratable=no
"""What the AXI4-Stream wrapper costs. Its behaviour is tested on the exports, in tests/flow."""

from collections import Counter

import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator
from helpers import any_core

from greenmachine.codes import InputError, parse_code
from greenmachine.design.cores import CORES
from greenmachine.flow.report import count_cells
from greenmachine.flow.verilog.cells import flatten
from greenmachine.rtl import Decoder, Encoder
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.axis.wrapper import bus_of


def decoder():
    return Decoder(parse_code("rm:3"), soft_bits=3)


@pytest.mark.parametrize("make", [decoder, lambda: Encoder(parse_code("nr:5"), lanes=2)])
def test_with_the_options_off_the_wrapper_only_gates_tready(make):
    def logic(core):
        return Counter((cell.kind, len(cell.output)) for cell in flatten(core).cells)

    wrapped, bare = logic(AxiStream(make())), logic(make())
    assert wrapped >= bare and set(wrapped - bare) <= {("and", 1), ("not", 1)}
    assert (wrapped - bare).total() <= 2


@pytest.mark.parametrize("kind", CORES)
def test_no_input_is_ready_during_reset(kind):
    top = Module()
    top.domains.sync = domain = ClockDomain()
    core = any_core(kind, soft_bits=3)
    top.submodules.axis = axis = AxiStream(core)
    buses = [bus_of(name) for name in core.sheet.streams if name != "o"]

    async def testbench(ctx):
        ctx.set(getattr(axis, f"{buses[-1]}_tvalid"), 1)
        while not ctx.get(getattr(axis, f"{buses[-1]}_tready")):
            await ctx.tick()
        ctx.set(domain.rst, 1)
        for _ in range(3):
            assert not any(ctx.get(getattr(axis, f"{bus}_tready")) for bus in buses)
            await ctx.tick()

    simulator = Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()


@pytest.mark.parametrize(
    ("name", "options"), [("rm:3", {}), ("projectors:1..7x3", {"memory": "block"})]
)
def test_a_sender_outside_the_reset_loses_no_beat(name, options):
    top, code, results = Module(), parse_code(name), []
    top.domains.sync = domain = ClockDomain()
    top.submodules.axis = axis = AxiStream(Decoder(code, **options))
    messages = [5, 2, 7]
    bits = [code.codeword(message) >> at & 1 for message in messages for at in range(code.n)]

    async def testbench(ctx):
        ctx.set(axis.m_axis_tready, 1)
        for clock in range(200):
            ctx.set(domain.rst, clock < 3)
            ctx.set(axis.s_axis_tvalid, bool(bits))
            ctx.set(axis.s_axis_tdata, bits[0] if bits else 0)
            if bits and ctx.get(axis.s_axis_tready):
                bits.pop(0)
            if ctx.get(axis.m_axis_tvalid):
                results.append((ctx.get(axis.m_axis_tdata), ctx.get(axis.m_axis_tuser) >> 2))
            await ctx.tick()

    simulator = Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()
    assert results == [(message, code.n) for message in messages]


def test_an_option_costs_cells_only_when_it_is_on():
    bare, off = count_cells(decoder()), count_cells(AxiStream(decoder()))
    # The same logic under other names may map to a few LUTs more or fewer.
    assert off.logic_cells == pytest.approx(bare.logic_cells, abs=4)
    assert off.brams == bare.brams
    assert count_cells(AxiStream(decoder(), tag_bits=2)).logic_cells > bare.logic_cells + 10


def test_what_cannot_be_wrapped_is_refused():
    with pytest.raises(InputError, match="Module has no AXI4-Stream form"):
        AxiStream(Module())
    with pytest.raises(InputError, match="tag bits"):
        AxiStream(decoder(), tag_bits=65)
