"""Ratios, the logarithms to base 2 of the odds that a bit is 0, in the cores' forms."""

from collections.abc import Callable

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data

from greenmachine.codes.product import HARD_RATIO, RATIO_BITS
from greenmachine.rtl.datapath.logic import lookup, register
from greenmachine.rtl.datapath.number import resize

SUREST = 8
"""A ratio's size counts for 1 at least, and for this at most."""

BELIEF = data.StructLayout({"level": 3, "negative": 1})
"""A ratio as the line decoder takes it. ``level`` is its size, less one."""


def tabulate(m: Module, function: Callable[[int], int], value: Value, width: int) -> Value:
    """``function`` of a signed ``value`` of a few bits, in two's complement of ``width`` bits."""
    half = 1 << len(value) - 1
    table = [function((bits ^ half) - half) % (1 << width) for bits in range(2 * half)]
    return Cat(lookup(m, table, value.as_unsigned()), Const(0, width))[:width]


def saturate(value: Value, width: int) -> Value:
    """The nearest to the signed ``value`` that ``width`` bits hold."""
    if len(value) <= width:
        return resize(value, signed(width))
    sign, top = value[-1], value[width - 1 :]
    limit = Cat((~sign).replicate(width - 1), sign)
    return Mux(top.all() | ~top.any(), value[:width], limit).as_signed()


def to_belief(m: Module, ratio: Value, name: str) -> Value:
    """A ``BELIEF``, a clock later."""
    level = tabulate(m, lambda value: min(max(abs(value), 1), SUREST) - 1, ratio, 3)
    return register(m, Cat(level, ratio[-1]), name)


def sample_clocks(soft_bits: int | None) -> int:
    """How long ``to_ratio`` takes."""
    return int(soft_bits is not None and soft_bits > RATIO_BITS)


def to_ratio(m: Module, sample: Value, soft_bits: int | None, name: str) -> Value:
    """A sample in ``RATIO_BITS``, with the same full scale. Halves round away from zero."""
    if soft_bits is None:
        return Mux(sample[0], Const(-HARD_RATIO, signed(RATIO_BITS)), HARD_RATIO)
    if soft_bits <= RATIO_BITS:
        return Cat(Const(0, RATIO_BITS - soft_bits), sample).as_signed()
    dropped = soft_bits - RATIO_BITS
    rounds_up = sample[dropped - 1] & (~sample[-1] | sample[: dropped - 1].any())
    return saturate(register(m, sample[dropped:].as_signed() + rounds_up, name), RATIO_BITS)
