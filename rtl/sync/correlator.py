"""The correlator, which names the likeliest place of a header in each block.

It works on the steps from one phase to the next, to which a frequency offset only adds a constant.
"""

from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from greenmachine.codes.dvbs2 import HEADER
from greenmachine.design import sync
from greenmachine.design.memories import random_access
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.compare import Candidate, running_best
from greenmachine.rtl.datapath.logic import Sequencer, delay, lookup, register
from greenmachine.rtl.datapath.memory import ram, read_rom
from greenmachine.rtl.datapath.stage import Stage

_LANES, _STEP_BITS, _PART_BITS, _SUM_BITS, _AGE_BITS = 4, 4, 3, 9, 7

# A word of history holds a step, and those of 2, 4 and 6 symbols before. These are the newest taps
# of the words that are read for one place: first all of the PLS code, then the start of frame.
_PAIR_READS = tuple(sync.PAIR_TAPS[::-_LANES])
_READS = _PAIR_READS + tuple(at - odd for at in sync.START_TAPS[:: -2 * _LANES] for odd in (0, 1))

# Clocks after a phase comes: the first addend, the PLS code's sum, the whole sum, and its energy.
_FIRST = 7
_PAIRS, _WHOLE = _FIRST + len(_PAIR_READS), _FIRST + len(_READS)
_ENERGY = _WHOLE + 3

CORRELATOR_CLOCKS = _ENERGY + 2
"""From the phase that closes a block to its candidate."""


@dataclass(frozen=True)
class BlockCandidate:
    """A block's best ``place``, and the offset there in quarters. Both hold only with ``valid``."""

    valid: Value
    place: Value
    quadrant: Value


def find_candidates(
    m: Module, phase: Value, valid: Value, count: Value, target: Target
) -> BlockCandidate:
    """Correlate the phases, which are ``valid`` at least 16 clocks apart. ``count`` counts them."""
    later = Signal(_ENERGY + 1, name="later")
    m.d.sync += later.eq(Cat(valid, later))
    after = Cat(valid, later)  # Bit c is high c clocks after a phase.

    steps = _read_steps(m, phase, after, count, target)
    sums = [_correlate(m, steps, after, axis)[sync.SUM_SHIFT :] for axis in range(2)]
    # A sum v stands for those from v to v + 1. The square of their middle grows as v(v + 1).
    values = (Const(bits, signed(len(sums[0]))).value for bits in range(1 << len(sums[0])))
    table = [min(v * (v + 1) // 2, 1023) for v in values]  # No sum is so large that this clips.
    real, imaginary = (
        register(m, read_rom(Stage(m, target), table, total, f"squares{axis}"), f"square{axis}")
        for axis, total in enumerate(sums)
    )
    energy = register(m, real + imaginary, "energy")
    left, below = (total[-1] for total in sums)
    quadrant = delay(m, Cat(left ^ below, below), _ENERGY - _WHOLE, "quadrant")

    # The first symbols end no header. Their places count as the end of a block that is not given.
    done, warm = after[_ENERGY + 1], Signal(name="warm")
    place = Sequencer(m, sync.BLOCK, done, "place", start=sync.BLOCK - (HEADER - 1))
    best = running_best(
        m,
        Candidate(energy, Cat(quadrant, place.count), Const(0), Const(0)),
        valid=delay(m, after[_ENERGY - 1] | after[_ENERGY], 1, "weighing", reset=True),
        first=register(m, after[_ENERGY - 1] & (place.count == 0), "opening"),
    )
    ends = done & register(m, place.count.all(), "last_place")
    m.d.sync += warm.eq(warm | ends)
    closed = delay(m, ends & warm, 1, "closed", reset=True)
    return BlockCandidate(closed, best.index[2:], best.index[:2])


def _read_steps(m: Module, phase: Value, after: Value, count: Value, target: Target) -> list[Value]:
    """Four taps a clock from the third clock on, each turned over where the header steps back."""
    previous = Signal(len(phase), name="previous", reset_less=True)
    recent = Signal((2 * _LANES - 1) * _STEP_BITS, name="recent", reset_less=True)
    with m.If(after[0]):
        m.d.sync += previous.eq(phase)
        m.d.sync += recent.eq(Cat((phase - previous)[1 : 1 + _STEP_BITS], recent))
    history = ram(m, random_access(_LANES * _STEP_BITS, 1 << _AGE_BITS, target=target), "history")
    write, read = history.write_port(), history.read_port()

    turn = Signal(range(sync.CLOCKS_A_SYMBOL), name="turn", reset_less=True)
    m.d.sync += turn.eq(Mux(after[0], 0, turn + 1))
    idle = [None] * (sync.CLOCKS_A_SYMBOL - len(_READS))
    back = lookup(m, [(at - HEADER + 1) % (1 << _AGE_BITS) for at in _READS] + idle, turn)
    signs = [sum((sync.TAP_SIGNS[at - 2 * n] < 0) << n for n in range(_LANES)) for at in _READS]
    flips = register(m, lookup(m, [None, *signs, *idle[1:]], turn), "flips")
    m.d.comb += [
        write.addr.eq(count),
        write.data.eq(Cat(recent.word_select(2 * lane, _STEP_BITS) for lane in range(_LANES))),
        write.en.eq(after[1]),
        read.addr.eq(register(m, (count + back)[:_AGE_BITS], "history_address")),
    ]
    steps = (read.data.word_select(lane, _STEP_BITS) for lane in range(_LANES))
    return [Cat(step[:-1], step[-1] ^ flips[lane]) for lane, step in enumerate(steps)]


def _correlate(m: Module, steps: list[Value], after: Value, axis: int) -> Value:
    """I or Q of A + B, and a clock later of A - B: the start of frame, and the PLS code's pairs."""
    name, table = "iq"[axis], [step[axis] % (1 << _PART_BITS) for step in sync.STEPS]
    a, b, c, d = (
        register(m, lookup(m, table, step), f"{name}_tap{lane}").as_signed()
        for lane, step in enumerate(steps)
    )
    halves = register(m, a + b, f"{name}_low"), register(m, c + d, f"{name}_high")
    taps = register(m, halves[0] + halves[1], f"{name}_taps")

    total = Signal(signed(_SUM_BITS), name=f"{name}_total", reset_less=True)
    pairs = Signal(signed(_SUM_BITS - 1), name=f"{name}_pairs", reset_less=True)
    with m.If(after[_PAIRS]):
        m.d.sync += pairs.eq(total)
    # The last addend is -2B, as its inverse and a carry.
    addend = register(m, Mux(after[_WHOLE - 1], Cat(1, ~pairs).as_signed(), taps), f"{name}_addend")
    carried = (Cat(1, total) + Cat(after[_WHOLE], addend))[1:]
    m.d.sync += total.eq(Mux(after[_FIRST - 1], 0, carried))
    return total
