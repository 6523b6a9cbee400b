"""The front of the Reed-Solomon decoder, which takes a word while the one before is corrected."""

from amaranth import Cat, Module, Mux, Signal, Value

from greenmachine.codes.hqc import HqcCode
from greenmachine.design.memories import random_access
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import Sequencer, delay, register
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.hqc.field import multiply, times_constant
from greenmachine.rtl.hqc.schedule import STAGES, pass_clocks

LATENCY = 2
"""From a symbol's arrival to the ``start`` of the pass that takes its sums."""


def add_to_syndromes(
    m: Module, code: HqcCode, arrived: Value, symbol: Value, afresh: Value, target: Target
) -> Value:
    """A pass for each symbol that has ``arrived``: ``S[i] <- S[i] alpha^(i - 2t - 1) + symbol``.

    By Horner's rule those become the syndromes of the word read backwards. ``S[i]`` is returned
    ``i + 4`` clocks after the arrival. ``symbol`` must hold until then, and so must ``afresh``,
    which drops the sums so far. Between passes it rests at entry 0, which nothing needs.
    """
    gf, step = code.gf, Signal(name="summing")
    entry = Sequencer(m, pass_clocks(code), step, "syndrome")
    late = delay(m, step, STAGES, "summing", reset=True)
    sums = ram(m, random_access(8, pass_clocks(code), target=target), "syndromes")
    read, write = sums.read_port(), sums.write_port()

    factor, resting = Signal(8, name="power", reset_less=True), register(m, entry.first, "resting")
    higher = times_constant(gf, factor, gf.alpha(1))
    m.d.sync += factor.eq(Mux(resting, gf.alpha(-code.parity_symbols), higher))
    product = multiply(m, gf, factor, read.data, "sum_so_far", clear=afresh)
    total = register(m, product ^ symbol, "syndrome_sum")
    m.d.comb += [
        step.eq(~entry.first | arrived),
        read.addr.eq(entry.count),
        write.addr.eq(Sequencer(m, pass_clocks(code), late, "written_syndrome").count),
        write.data.eq(total),
        write.en.eq(1),
    ]
    return total


def keep_symbols(
    m: Module, symbols: Sequencer, store: Value, symbol: Value, place: Value, target: Target
) -> Value:
    """The symbol at ``place`` of the last whole word, a clock later.

    A word has half of the RAM. Its parity goes round that, and its message then overwrites it.
    """
    memory, half = ram(m, random_access(8, 2 << len(place), target=target), "symbols"), Signal()
    read, write = memory.read_port(), memory.write_port()
    m.d.sync += half.eq(half ^ store & symbols.last)
    m.d.comb += [
        write.addr.eq(Cat(symbols.count[: len(place)], half)),
        write.data.eq(symbol),
        write.en.eq(store),
        read.addr.eq(Cat(place, ~half)),
    ]
    return read.data
