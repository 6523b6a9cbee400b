"""Arithmetic in GF(256), as hardware. A sum is an XOR."""

from dataclasses import replace

from amaranth import Cat, Module, Mux, Value

from greenmachine.codes.hqc import Gf256
from greenmachine.design.memories import random_access
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import combine, lookup, register
from greenmachine.rtl.datapath.memory import ram


def times_constant(gf: Gf256, value: Value, constant: int) -> Value:
    """``value`` times ``constant``, which takes only XORs."""
    return combine([gf.times(constant, 1 << bit) for bit in range(8)], value)


def multiply(
    m: Module, gf: Gf256, a: Value, b: Value, name: str, *, clear: Value | int = 0
) -> Value:
    """``a`` times ``b``, two clocks later; or 0, with ``clear`` in the second of those clocks.

    Each register of the first clock takes two partial products, which fills its LUT. ``b`` passes
    through that LUT alone, so it may come straight from a RAM.
    """
    terms = [times_constant(gf, a, 1 << bit) & b[bit].replicate(8) for bit in range(8)]
    pairs = [register(m, terms[at] ^ terms[at + 1], f"{name}_pair{at}") for at in range(0, 8, 2)]
    return register(m, Mux(clear, 0, Cat(pairs[0] ^ pairs[1] ^ pairs[2] ^ pairs[3])), name)


def invert(m: Module, gf: Gf256, value: Value, enable: Value, target: Target) -> Value:
    """The inverse of ``value``, or 0 for 0, from the clock after ``enable`` until the next."""
    powers = [gf.alpha(exponent) for exponent in range(255)]
    inverses = (0, *(powers[-powers.index(element)] for element in range(1, 256)))
    layout = random_access(8, 256, target=target)
    if target.fpga and layout.kind == "block":
        port = ram(m, replace(layout, init=inverses), "inverses").read_port()
        m.d.comb += [port.addr.eq(value), port.en.eq(enable)]
        return port.data
    found = lookup(m, inverses, value)
    with m.If(enable):
        return register(m, found, "inverse")
