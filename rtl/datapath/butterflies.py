"""The stages of the fast Hadamard transform. Each works in place, so the order stays natural."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value

from greenmachine.codes.hardware.layout import CELLS_PER_BRAM, ceil_div, log2
from greenmachine.codes.hardware.ranges import ZERO, ValueRange
from greenmachine.rtl.datapath.logic import Sequencer, block_ram, delay, incremented, register, wire
from greenmachine.rtl.datapath.number import Number, resize, shape_of
from greenmachine.rtl.datapath.readout import Burst


def butterflies(m: Module, burst: Burst, stages: Sequence[int]) -> Burst:
    """Do the butterflies of the address bits ``stages``, which descend."""
    lines = _DelayLines(m)
    lane_bits = log2(len(burst.lanes))
    for bit in stages:
        if bit < lane_bits:
            burst = _across_lanes(m, burst, bit, f"stage{bit}")
        else:
            burst = _across_clocks(m, burst, bit - lane_bits, lines, f"stage{bit}")
    return burst


def _across_lanes(m: Module, burst: Burst, bit: int, name: str) -> Burst:
    lanes = list(burst.lanes)
    for low in range(len(lanes)):
        high = low | 1 << bit
        if low == high:
            continue
        a, b = lanes[low], lanes[high]
        total, difference = a + b, (a - b).registered(m, f"{name}_{high}")
        if not b.bounds.parity and min(total.bounds.width, difference.bounds.width) > 1:
            # The two end in the same bit. Left to find that out, synthesis wastes two cells.
            upper = register(m, total.raw[1:], f"{name}_{low}")
            total = Number.of(Cat(difference.raw[0], upper), total.bounds)
        else:
            total = total.registered(m, f"{name}_{low}")
        lanes[low], lanes[high] = total, difference
    return burst.followed_by(m, lanes, 1, name)


def _across_clocks(m: Module, burst: Burst, bit: int, lines: "_DelayLines", name: str) -> Burst:
    """A stage with delay feedback, for partners ``2^bit`` clocks apart.

    The first of each pair waits in the delay line. When the second comes, their sum goes out and
    their difference into the line, to come out while the next firsts go in. Idling is the same as
    taking firsts, so the stage drains by itself and a word may start in any clock.

    The line holds inverses: ``~(a - b)`` is ``~a + b``, and ``~(a + b)`` is ``~a - b``. That way
    each adder is bypassed by one of its own operands, which takes only the spare input of its
    LUTs, so the stage has no multiplexer.
    """
    second = burst.step[bit]
    lanes, fed_back, waited = [], [], []
    for lane, number in enumerate(burst.lanes):
        if number.bounds == ZERO:
            lanes.append(number)
            continue
        bounds = ValueRange.hull([number.bounds + number.bounds, number.bounds + -number.bounds])
        shape = shape_of(bounds)
        line = Signal(shape, name=f"{name}_{lane}_waited")
        b = resize(number.raw, shape)
        total = line + ~b if number.bounds.parity else line - b  # Two dropped ones make a carry.
        out, back = ~Mux(second, total, line), Mux(second, line + b, ~b)
        lanes.append(Number.of(out, bounds).registered(m, f"{name}_{lane}"))
        fed_back.append(register(m, resize(back, shape), f"{name}_{lane}_back"))
        waited.append(line)
    m.d.comb += Cat(waited).eq(lines.delay(Cat(fed_back), (1 << bit) - 1, f"{name}_line"))

    # The sums leave a clock behind the seconds, and as many differences follow them.
    step = Signal(bit + 1, name=f"{name}_step")
    valid = wire(m, delay(m, second, 1, f"{name}_sums", reset=True) | step[bit], f"{name}_valid")
    m.d.sync += step.eq(incremented(step, valid))
    return Burst(lanes, valid, step)


class _DelayLines:
    """Delays of one clock less than a power of two, longest first, in block RAM where it pays."""

    def __init__(self, m: Module) -> None:
        self._m = m
        self._pointers: list[Value] = []

    def delay(self, value: Value, clocks: int, name: str) -> Value:
        m, depth = self._m, clocks + 1
        if depth < 8 or (clocks - 1) * len(value) < CELLS_PER_BRAM * ceil_div(len(value), 16):
            return delay(m, value, clocks, name)
        # Reading three words ahead of the writer gives the right delay modulo any power of two, so
        # the low bits of one pair of counters serve every line.
        self._pointers = self._pointers or [
            Sequencer(m, depth, Value.cast(1), f"line_{role}", start=start).count
            for role, start in (("write", 0), ("read", 3))
        ]
        ram = block_ram(m, len(value), depth, name)
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.addr.eq(self._pointers[0]),
            write.data.eq(value),
            write.en.eq(1),
            read.addr.eq(self._pointers[1]),
        ]
        return register(m, read.data, name + "_read")  # The RAM takes half a clock to answer.
