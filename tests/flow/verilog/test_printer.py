"""The printed Verilog does in Icarus what Amaranth's simulator does, for every kind of cell."""

import random
import subprocess

import pytest
from amaranth import Array, Cat, ClockDomain, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.sim import Simulator
from helpers import needs

from greenmachine.codes import CheckFailed
from greenmachine.design.target import TARGETS
from greenmachine.flow.verilog.cells import flatten
from greenmachine.flow.verilog.printer import module_body

WIDTH = 512


class Zoo(wiring.Component):
    def __init__(self):
        super().__init__({"i": wiring.In(24), "o": wiring.Out(WIDTH)})

    def elaborate(self, platform):
        m = Module()
        a, b, c, d = self.i[:5], self.i[5:8].as_signed(), self.i[8:14].as_signed(), self.i[14:17]
        p, q = self.i[17], self.i[18]
        values = [
            *(a + b, a - c, b - c, -b, -a, a * b, abs(c), (a + d)[-1], a + d + p),
            *(a & c, b | c, a ^ b, ~b, ~(a ^ d), (~a).xor(), (~d).all(), c.any(), a.bool()),
            *(a == d, b != c, a < d, b < c, a <= c, b > a, c >= b, d > 7, d >= 0, d <= 3, a == 0),
            *(a << d, b << d, a >> d, c >> d, a.bit_select(d, 2), c.bit_select(d, 1)),
            Const(0x1234_5678_9ABC, 48).bit_select(self.i[:6], 1),
            Const(3**180, 512).bit_select(self.i[:9], 1),
            # An index or a distance that wraps round, each with a sum of its own.
            Const(0xB4, 8).bit_select((d + 3)[:3], 1),
            *(a << (d + 5)[:3], c >> (d - 1)[:3], a.bit_select((d + 6)[:3], 1)),
            *(Mux(d, a, c), Mux(p, b, 3), Array([a, b, c, d, 9])[d], a.matches("1-0--", "00011")),
            *(p.replicate(3) & (q ^ p).replicate(3), Cat(a[::-1], 1, b[-1], b[-1], b)),
        ]
        wire = Signal(signed(7), init=-3)  # A keyword, which must be renamed.
        held, cleared = Signal(5, init=9, reset_less=True), Signal(5, init=2, reset_less=True)
        with m.If(p):
            m.d.sync += [wire.eq(wire + b), cleared.eq(Mux(q, 6, a))]
        with m.If(~q):
            m.d.sync += held.eq(held ^ a)
        values += [wire, held[1:4], cleared]

        m.submodules.ram = ram = Memory(shape=6, depth=8, init=[1, 0, 63])
        m.submodules.rom = rom = Memory(shape=5, depth=8, init=range(3, 27, 3))
        write = ram.write_port(granularity=3)
        m.d.comb += [write.addr.eq(d), write.data.eq(c), write.en.eq(self.i[19:21])]
        reads = [ram.read_port(), ram.read_port(transparent_for=[write])]
        for port in [*reads, rom.read_port(domain="comb")]:
            m.d.comb += port.addr.eq(a)
            values.append(port.data)
        m.d.comb += [port.en.eq(~self.i[21]) for port in reads]

        # An address that has no name is printed inside the brackets, and must wrap round there.
        m.submodules.ring = ring = Memory(shape=4, depth=8, init=range(8))
        ports = [ring.write_port(), ring.read_port()]
        for step, port in enumerate(ports, 1):
            port.addr.name = ""
            m.d.comb += port.addr.eq(Mux(p, (self.i[3:6] + step)[:3], d))
        m.d.comb += [ports[0].data.eq(c), ports[0].en.eq(q), ports[1].en.eq(~self.i[21])]
        values.append(ports[1].data)
        assert len(Cat(values)) <= WIDTH
        m.d.comb += self.o.eq(Cat(values))
        return m


class Roms(Zoo):
    def elaborate(self, platform):
        m = Module()
        rng, values = random.Random(1), []
        for width, depth, domain in [(1, 1024, "comb"), (5, 8, "comb"), (8, 256, "sync")]:
            contents = [rng.getrandbits(width) for _ in range(depth)]
            m.submodules += (rom := Memory(shape=width, depth=depth, init=contents))
            for port in (rom.read_port(domain=domain), rom.read_port(domain=domain)):
                m.d.comb += port.addr.eq(self.i[len(values) :] + 3)
                values.append(port.data)
        m.d.sync += (echo := Signal(24)).eq(self.i)
        m.d.comb += self.o.eq(Cat(echo, values))
        return m


def simulate(design, steps):
    top, outputs = Module(), []
    top.domains.sync = domain = ClockDomain()
    top.submodules.zoo = zoo = design()

    async def testbench(ctx):
        for reset, value in steps:
            ctx.set(domain.rst, reset)
            ctx.set(zoo.i, value)
            ctx.set(domain.clk, 1)
            outputs.append(ctx.get(zoo.o))
            ctx.set(domain.clk, 0)

    simulator = Simulator(top)
    simulator.add_testbench(testbench)
    simulator.run()
    return outputs


@needs("iverilog", "verilator")
@pytest.mark.parametrize(("design", "target"), [(Zoo, "ice40"), (Roms, "asic")])
def test_every_kind_of_cell(design, target, tmp_path):
    rng = random.Random(0)
    steps = [(0, 0)] + [(int(rng.random() < 0.05), rng.getrandbits(24)) for _ in range(600)]
    # Amaranth's simulator, unlike its netlist, lets reset clear a read port that is not enabled.
    steps = [(reset, value & ~(reset << 21)) for reset, value in steps]
    ports = f"input clk, input rst, input [23:0] i, output [{WIDTH - 1}:0] o"
    body = module_body(flatten(design(), TARGETS[target]), "zoo")
    assert any("initial" in line for line in body) == (target != "asic")
    (tmp_path / "zoo.v").write_text("\n".join([f"module zoo({ports});", *body, "endmodule\n"]))
    script = "".join(
        f'rst = {reset}; i = {value}; #1 clk = 1; #1 $display("%h", o); clk = 0;\n'
        for reset, value in steps
    )
    (tmp_path / "tb.v").write_text(
        f"module tb; reg clk = 0, rst; reg [23:0] i; wire [{WIDTH - 1}:0] o;\n"
        f"zoo dut(clk, rst, i, o); initial begin {script} end endmodule\n"
    )
    subprocess.run(["verilator", "--lint-only", "-Wall", "zoo.v"], cwd=tmp_path, check=True)
    subprocess.run(["iverilog", "-g2001", "zoo.v", "tb.v"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "a.out"], cwd=tmp_path, text=True)
    assert [int(line, 16) for line in printed.split()] == simulate(design, steps)


def test_a_memory_that_it_would_misprint_is_refused():
    class Mixed(Zoo):
        def elaborate(self, platform):
            m = Module()
            m.submodules.rom = rom = Memory(shape=4, depth=8, init=range(8))
            now, later = rom.read_port(domain="comb"), rom.read_port()
            m.d.comb += [Cat(now.addr, later.addr).eq(self.i), self.o.eq(Cat(now.data, later.data))]
            return m

    with pytest.raises(CheckFailed, match="with and without a clock"):
        flatten(Mixed())
