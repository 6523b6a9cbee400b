"""The error in each message byte, from two multipliers and one RAM of two polynomials.

Entry ``i`` of the RAM holds ``D[i]`` and ``T[i]``; entry 0 stands for ``T[2t + 1]``. Every pass
reads, multiplies and writes them all, whatever they hold.

loading
    ``T`` gets the syndromes. ``D`` gets them one entry lower, and a 1 above them.
solving
    A step of Berlekamp-Massey, in the form that updates the discrepancies along with the locator:
    ``D[i - 1] <- D[i] + D[0] T[i]``, and where the locator grows, ``T[i] <- D[i] / D[0]``. Each
    step uses up a discrepancy at the bottom of ``D``, and the locator grows in from the top. So
    ``D`` ends as the locator, and ``T`` as x times its predecessor.
searching
    Chien's search, from the last byte down: ``D[i]`` and ``T[i]`` are multiplied by ``alpha^-i``.
    Where ``D`` adds up to 0, the error is one over the sum of ``T`` times that of the odd terms of
    ``D``. That is the Horiguchi-Koetter form of Forney's formula, which needs no evaluator.

A signal's stage is the clocks since its entry was addressed.
"""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value

from greenmachine.codes.hqc import HqcCode
from greenmachine.design.memories import random_access
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import delay, register, wire
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.hqc.field import invert, multiply, times_constant
from greenmachine.rtl.hqc.schedule import Schedule, pass_clocks


@dataclass(frozen=True)
class _Sums:
    """Of ``D``, of its odd terms, and of ``T``. They are whole as entry 0 is in stage 1."""

    locator: Value
    odd: Value
    previous: Value


def _only(condition: Value, value: Value) -> Value:
    return value & condition.replicate(len(value))


def find_errors(m: Module, code: HqcCode, at: Schedule, syndrome: Value, target: Target) -> Value:
    """The error that the searching pass before this one found, as entry 0 is in stage 2.

    It is 0 in the first. In the loading pass, each entry's ``syndrome`` comes in stage 2.
    """
    entries = ram(m, random_access(16, pass_clocks(code), target=target), "polynomials")
    read, write = entries.read_port(), entries.write_port()
    m.d.comb += [read.addr.eq(at.read_at), write.addr.eq(at.write_at), write.en.eq(1)]

    # Stage 1. Entry 0 closes a pass, and brings the discrepancy of the next, or an error's inverse.
    d, t = read.data[:8], read.data[8:]
    factor, inverse = _factor(m, code, at, d), invert(m, code.gf, d, at.closes[1], target)
    sums = _add_up(m, at, d, t)
    t_product = multiply(m, code.gf, factor, t, "t_product", clear=at.loading[2])

    # Stage 2. Entry 0 of D takes no part in a pass, so the multiplier is free for an error's terms.
    operand = register(m, Mux(at.closes[1], sums.odd, d), "operand")
    searched = Mux(at.closes[1], sums.previous, factor)
    d_factor = register(m, Mux(at.searching[1], searched, inverse), "d_factor")
    missed = register(m, sums.locator.any(), "missed")
    no_root = register(m, at.searching[2] & at.closes[2] & missed, "no_root")
    d_product = multiply(m, code.gf, d_factor, operand, "d_product", clear=no_root)

    # Stage 3. A sum goes to D a clock before it goes to T, and so one entry lower.
    loads = register(m, at.loading[1] & ~at.closes[1], "loads")
    one = at.loading[2] & at.closes[2]
    addend = _only(loads, syndrome) | _only(at.solving[2], operand) | one
    total = t_product ^ register(m, addend, "addend")

    # Stage 4. Both choices are worked out and written in every pass.
    kept = register(m, Mux(at.solving[3], delay(m, t, 2, "t"), total), "kept")
    grows = register(m, _grows(m, code, at, factor), "replaces")
    new_t = _only(~at.boundary[4], Mux(grows, d_product, kept))
    m.d.comb += write.data.eq(Cat(Mux(at.searching[3], d_product, total), new_t))
    return inverse


def _factor(m: Module, code: HqcCode, at: Schedule, d: Value) -> Value:
    """What the entry of ``T`` in stage 1 is multiplied by: a power of alpha, or the discrepancy."""
    factor, step = Signal(8, reset_less=True), code.gf.alpha(-1)
    power = Mux(at.closes[1], step, times_constant(code.gf, factor, step))
    with m.If(at.closes[1] | ~at.solving[0]):
        m.d.sync += factor.eq(Mux(at.solving[0], d, power))
    return factor


def _add_up(m: Module, at: Schedule, d: Value, t: Value) -> _Sums:
    """The locator's constant term is 1. Outside the search, the odd terms are held at 0."""
    locator, odd, previous = (
        Signal(8, name=f"{name}_sum", reset_less=True) for name in ("locator", "odd", "previous")
    )
    m.d.sync += [
        locator.eq(Mux(at.closes[1], 1, locator ^ d)),
        odd.eq(Mux(at.closes[1] | ~at.searching[1], 0, odd ^ _only(at.odd[1], d))),
        previous.eq(Mux(at.closes[1], 0, previous ^ t)),
    ]
    return _Sums(locator, odd, previous)


def _grows(m: Module, code: HqcCode, at: Schedule, discrepancy: Value) -> Value:
    """In stage 3: whether this step of Berlekamp-Massey makes the locator longer."""
    # The steps so far, less twice the locator's length.
    slack = Signal(range(-code.parity_symbols, code.parity_symbols + 1), reset_less=True)
    fits = wire(m, ~slack[-1], "fits")
    grows = register(m, at.solving[2] & fits & register(m, discrepancy.any(), "differs"), "grows")
    with m.If(at.closes[2]):
        m.d.sync += slack.eq(Mux(at.solving[2], Mux(grows, ~slack, slack + 1), 0))
    return grows
