"""The models of a routed netlist's RAMs, against Python lists, in every shape that yosys picks."""

import random

import pytest
from amaranth import Cat, ClockDomain, Module, Mux, Signal
from amaranth.back import rtlil
from amaranth.lib.memory import Memory
from helpers import needs

from greenmachine.boards.build import build
from greenmachine.boards.verify import ecp5, gowin, routed
from greenmachine.boards.verify.bench import simulate
from greenmachine.flow.families.catalog import find_device
from greenmachine.flow.families.device import count_primitives, write_verilog

CLOCKS = 200
# Width, depth, style, and whether one address serves for writing and reading.
RAMS = [
    *((width, 16384 // width, "block", False) for width in (1, 2, 4)),
    (9, 2048, "block", False),
    (18, 1024, "block", False),
    (36, 512, "block", False),
    (4, 4096, "block", True),
    (18, 1024, "block", True),
    (36, 512, "block", True),
    (4, 32, "distributed", False),
]
BENCH = f"""
module bench;
    reg clk = 0;
    wire out;
    chip chip (.clk(clk), .out(out));
    initial repeat ({CLOCKS}) begin #5 clk = 1; #5 clk = 0; $write("%b", out); end
endmodule
"""


def step(state):
    return state >> 1 ^ 0xD800000000000000 * (state & 1)


def accesses(state, depth, shared):
    """Where to write and to read. The places are few, so that they recur."""
    top = depth.bit_length() - 4
    write, read = (state >> at & 7 | (state >> at & 7) << top for at in (40, 48))
    return write, write if shared else read


@pytest.mark.slow
@needs("iverilog")
@pytest.mark.parametrize(
    ("device", "models"),
    [("ecp5-25k", ecp5.CELLS), ("gw1nr-9", gowin.CELLS), ("gw2a-18", gowin.CELLS)],
)
def test_every_shape_of_ram(device, models, tmp_path):
    rng = random.Random(1)
    seed = rng.getrandbits(64)
    contents = [[rng.getrandbits(width) for _ in range(depth)] for width, depth, *_ in RAMS]

    m = Module()
    m.domains.sync = domain = ClockDomain(reset_less=True)
    state, out, words = Signal(64, init=seed), Signal(name="out"), []
    m.d.sync += state.eq(state >> 1 ^ Mux(state[0], 0xD800000000000000, 0))
    for (width, depth, style, shared), init in zip(RAMS, contents, strict=True):
        ram = Memory(shape=width, depth=depth, init=init, attrs={"ram_style": style})
        m.submodules += ram
        writer, reader = ram.write_port(), ram.read_port()
        write, read = accesses(state, depth, shared)
        m.d.comb += [writer.addr.eq(write), writer.data.eq(state), writer.en.eq(state[56:59].all())]
        m.d.comb += [reader.addr.eq(read), reader.en.eq(state[60:62].any())]
        words.append(reader.data)
    m.d.comb += out.eq(Cat(words).xor())

    expected, last = "", [0] * len(RAMS)
    for _ in range(CLOCKS):
        for n, (width, depth, _, shared) in enumerate(RAMS):
            write, read = accesses(seed, depth, shared)
            if seed >> 60 & 3:
                last[n] = contents[n][read]
            if seed >> 56 & 7 == 7:
                contents[n][write] = seed % (1 << width)
        expected += str(sum(word.bit_count() for word in last) % 2)
        seed = step(seed)

    part = find_device(device)
    write_verilog(rtlil.convert(m, ports=[domain.clk, out], emit_src=False), tmp_path)
    part.synthesize(tmp_path)
    options = [*part.place_anywhere(tmp_path, "clk", ["out"]), *part.routed]
    part.place_and_route(tmp_path, seed=1, options=options)
    seen = simulate(tmp_path, routed.to_verilog(tmp_path / "routed.json", models) + BENCH)
    assert seen[8:] == expected[8:]  # A read port is undefined until its first read.


@pytest.mark.slow
@needs("iverilog")
def test_a_tang_nano_20k_builds_and_works_at_its_pins(nano_20k, tmp_path):
    built = build("rm:3", nano_20k, tmp_path / "out", clock_mhz=54, tester=False, verify=True)
    assert built.verified.decoded and (tmp_path / "out/top.fs").stat().st_size > 1e5


@pytest.mark.slow
@pytest.mark.parametrize(("enable", "moved"), [("same", True), ("other", False)])
def test_an_ecp5s_ram_takes_in_only_the_registers_that_move_with_it(enable, moved, tmp_path):
    m, address, out = Module(), Signal(10), Signal(4, reset_less=True)
    enables = {"same": Signal(), "other": Signal()}
    init = [random.Random(at).getrandbits(4) for at in range(1024)]
    m.submodules.rom = rom = Memory(shape=4, depth=1024, init=init, attrs={"rom_style": "block"})
    port = rom.read_port()
    m.d.comb += [port.addr.eq(address), port.en.eq(enables["same"])]
    with m.If(enables[enable]):
        m.d.sync += out.eq(port.data)
    part = find_device("ecp5-25k")
    write_verilog(rtlil.convert(m, ports=[address, out, *enables.values()]), tmp_path)
    part.synthesize(tmp_path)
    part.use_ram_registers(tmp_path)
    assert count_primitives(tmp_path)["TRELLIS_FF"] == (0 if moved else 4)
