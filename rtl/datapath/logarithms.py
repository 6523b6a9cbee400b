"""The detector's arithmetic: logarithms and square roots, by ``codes.detection``'s tables."""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Cat, Const, Value

from greenmachine.codes.detection import FRACTION_BITS, LOGARITHMS, ROOTS, STEPS
from greenmachine.design.layout import log2
from greenmachine.rtl.datapath.logic import blend, delay, register
from greenmachine.rtl.datapath.memory import in_block_ram, read_rom
from greenmachine.rtl.datapath.stage import Stage

Strobe = Callable[[int], Value]
"""Whether something happened so many clocks ago."""


@dataclass(frozen=True)
class Measure:
    """A ``value`` of a word, from 0 to ``high``.

    It is there ``latency`` clocks after the word's end, and ``lasts`` so many.
    """

    value: Value
    high: int
    latency: int
    lasts: int = 1


def history(stage: Stage, value: Value, name: str) -> Strobe:
    """``value``'s past, in one chain of control registers that grows as it is asked for."""
    chain = [value]

    def ago(clocks: int) -> Value:
        while len(chain) <= clocks:
            chain.append(stage.strobe(chain[-1], 1, f"{name}{len(chain)}"))
        return chain[clocks]

    return ago


def logarithm(
    parent: Stage, measure: Measure, *, in_rom: int = 1, ahead: tuple[Value, Value] | None = None
) -> Measure:
    """Shift the leading one to the top, which gives the octave, and look up the bits behind it.

    A table in block RAM does the ``in_rom`` shortest shifts as well; one of them is free.
    ``ahead`` is a strobe in the clock before ``measure``, and a narrower number that comes with
    it. Its logarithm is there a clock before that of ``measure``.
    """
    stage = parent.part("logarithm")
    m, levels = stage.m, max(log2(len(measure.value)), log2(len(ahead[1])) + 1 if ahead else 0)
    in_rom = min(in_rom, levels - bool(ahead)) * in_block_ram(stage.target, LOGARITHMS)
    bits, octave = _in_steps(measure.value, 1 << levels), Value.cast(Cat())
    for level in reversed(range(in_rom, levels)):
        shift, name = 1 << level, f"by{1 << level}"
        large, kept = bits[-shift:].any(), shift + FRACTION_BITS
        bits = blend(large, bits[-kept:], bits[:kept])
        if ahead and level == levels - 1:
            bits, large = blend(ahead[0], _in_steps(ahead[1], shift), bits), large & ~ahead[0]
        bits = register(m, bits, f"{name}_bits")
        octave = register(m, Cat(large, octave), f"{name}_octave")
    index = bits if in_rom else bits[:-1]  # Shifted all the way, the top bit is always set.
    table = [_logarithm(at if in_rom else at + STEPS) for at in range(1 << len(index))]
    value = Cat(read_rom(stage, table, index, "fraction"), register(m, octave, "octave"))
    latency = measure.latency + levels - in_rom + 1
    return Measure(value, log_of(measure.high), latency)


def log_of(number: int) -> int:
    return _logarithm(number << FRACTION_BITS)


def _in_steps(value: Value, width: int) -> Value:
    return Cat(Const(0, FRACTION_BITS), value, Const(0, width - len(value)))


def _logarithm(steps: int) -> int:
    """Of a number that is given in ``STEPS``-ths."""
    octave = max(steps >> FRACTION_BITS, 1).bit_length() - 1
    return octave * STEPS + LOGARITHMS[(steps >> octave) % STEPS]


def square_root(parent: Stage, log: Measure, *, steady: bool = False, in_rom: int = 0) -> Measure:
    """From a logarithm to its number's square root, rounded down.

    If the logarithm is ``steady`` until that is read, its octave need not travel along. A table in
    block RAM does the ``in_rom`` shortest shifts as well.
    """
    stage, point = parent.part("square_root"), log2(len(ROOTS))
    m, most = stage.m, log.high >> point
    levels = most.bit_length()
    in_rom = min(in_rom, levels) * in_block_ram(stage.target, ROOTS)
    table = [root << octave for octave in range(1 << in_rom) for root in ROOTS]
    bits = read_rom(stage, table, log.value[: point + in_rom], "root")
    octave = log.value[point:]
    for level in range(in_rom, levels):
        octave = delay(m, octave, not steady, f"octave{level}")
        shifted = blend(octave[level], bits.shift_left(1 << level), Cat(bits, Const(0, 1 << level)))
        bits = register(m, shifted[: point + 1 + most], f"by{1 << level}")
    return Measure(bits[point:], (2 << most) - 1, log.latency + 1 + levels - in_rom)
