"""A ROM keeps every bit on its way into an iCE40's block RAM."""

import random

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil
from amaranth.lib.memory import Memory

from greenmachine.flow.families import ice40
from greenmachine.flow.families.device import primitives


@pytest.mark.parametrize("denser", [False, True])
def test_a_rom_that_does_not_fill_the_width(denser, tmp_path):
    m, address, data = Module(), Signal(7), Signal(11)
    words = random.Random(0).sample(range(1 << 11), 96)
    m.submodules.rom = rom = Memory(shape=11, depth=96, init=words, attrs={"ram_style": "block"})
    port = rom.read_port()
    m.d.comb += [port.addr.eq(address), data.eq(port.data)]
    ice40.synthesize(rtlil.convert(m, ports=[address, data]), tmp_path)
    if denser:
        ice40.DEVICES["hx8k"].make_denser(tmp_path)
    (block,) = (cell["parameters"] for cell in primitives(tmp_path) if "RAM" in cell["type"])
    ones = sum(bits.count("1") for name, bits in block.items() if name.startswith("INIT_"))
    assert ones == sum(word.bit_count() for word in words)
