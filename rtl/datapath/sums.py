"""What the detector sums over a word: its energy, size and length, and its lowest samples."""

from collections.abc import Sequence

from amaranth import Cat, Const, Mux, Signal, Value

from greenmachine.codes.detection import LENGTH_CLASSES, Extremes
from greenmachine.design.layout import log2
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath.logarithms import Measure, Strobe, history
from greenmachine.rtl.datapath.logic import blend, delay, lookup, register, wire
from greenmachine.rtl.datapath.memory import read_rom
from greenmachine.rtl.datapath.number import Number, add_up
from greenmachine.rtl.datapath.stage import Stage

_WIDEST_LOOKUP = 8  # Bits of a sample whose square is looked up.
_MOST_SQUARE_ROMS = 4  # More lanes than this would take the block RAM that their table needs.
_LUT_INPUTS = 4
_LONG = LENGTH_CLASSES[-1]
_LONG_FROM = (_LONG & -_LONG).bit_length() - 1  # It has all its bits set from this one on.


class Sums:
    """Sums over words of up to ``most`` signed ``samples``, which come with ``valid``.

    ``end(0)`` comes with a word's last beat or after it, and latencies count from there. A sum
    that is not asked for costs nothing.
    """

    def __init__(
        self,
        parent: Stage,
        samples: Sequence[Value],
        valid: Value,
        end: Strobe,
        *,
        most: int,
        extremes: Extremes,
    ) -> None:
        self._stage = stage = parent.part("sums")
        self._valid, self._end = history(stage, valid, "valid"), end
        self._most, self._extremes, self._levels = most, extremes, log2(len(samples))
        self._adding: dict[int, Value] = {}
        m, self._bits = stage.m, len(samples[0])
        self._is_lowest = [x[-1] & ~x[:-1].any() for x in samples]
        self._start = int(extremes.counted)
        if extremes.counted:
            samples = [
                register(m, Cat(x[0] | lowest, x[1:]).as_signed(), f"sample{lane}")
                for lane, (x, lowest) in enumerate(zip(samples, self._is_lowest, strict=True))
            ]
        self._samples, self._sizes = samples, []
        for lane, x in enumerate(samples):
            size = abs(Number(x, ValueRange.of_sample(self._bits))).value
            size = Mux(self._valid(self._start), size[: self._bits - self._start], 0)
            self._sizes.append(register(m, size, f"size{lane}"))
        widest = _WIDEST_LOOKUP if len(samples) <= _MOST_SQUARE_ROMS else _LUT_INPUTS
        self._looked_up = self._bits <= widest
        self._squared = self._start + 2 + (0 if self._looked_up else log2(self._bits))

    def energy(self) -> Measure:
        squares = [self._square(lane) for lane in range(len(self._samples))]
        beat = add_up(self._stage.m, squares, self._levels, "energy").value
        high = self._most * self._extremes.square
        return self._total(beat, self._squared + self._levels, high, "energy")

    def size(self) -> Measure:
        """It comes a clock before the energy, and wraps round in a word of the longest class."""
        m, largest = self._stage.m, self._extremes.high + 1 - self._start
        sizes = [Number.of(size, ValueRange(0, largest)) for size in self._sizes]
        beat = add_up(m, sizes, self._levels, "size").value
        beat = delay(m, beat, self._squared - self._start - 2, "size")
        high = min(self._most, _LONG - 1) * largest
        return self._total(beat, self._squared + self._levels - 1, high, "size")

    def length(self) -> Measure:
        """Once it is in the longest class, it stays there."""
        beat, clocks = self._count([x.any() for x in self._samples], self._start, "length")
        if self._most < _LONG:
            return self._total(beat, clocks, self._most, "length")
        m, adding = self._stage.m, self._adding_at(clocks)
        count = Signal(range(_LONG + 1), name="length", reset_less=True)
        so_far = Mux(adding, count, 0) + beat
        long = adding & count[_LONG_FROM:].all()
        if len(beat) > _LONG_FROM:  # So wide a beat can leap over the class.
            long |= so_far[len(count) :].any()
        else:
            so_far = blend(adding, count + beat, Cat(beat, Const(0, len(count) - len(beat))))
        m.d.sync += count.eq(so_far | Mux(long, _LONG, 0))
        return Measure(count, (1 << len(count)) - 1, clocks + 1)

    def lowest(self) -> Measure | None:
        """How many samples are the lowest, where the rule counts them."""
        if not self._extremes.counted:
            return None
        return self._total(*self._count(self._is_lowest, 0, "lowest"), self._most, "lowest")

    def _count(self, flags: Sequence[Value], clock: int, name: str) -> tuple[Value, int]:
        """How many of a beat's ``flags`` are set, and when that is known."""
        m, valid = self._stage.m, self._valid(clock)
        bits = register(m, Cat(flag & valid for flag in flags), f"{name}_flags")
        if len(bits) == 1:
            return bits, clock + 1
        groups = [bits[at : at + _LUT_INPUTS] for at in range(0, len(bits), _LUT_INPUTS)]
        counts = [
            Number.of(
                lookup(m, [x.bit_count() for x in range(1 << len(group))], group),
                ValueRange(0, len(group)),
            ).registered(m, f"{name}_group{at}")
            for at, group in enumerate(groups)
        ]
        return add_up(m, counts, log2(len(counts)), name).value, clock + 2 + log2(len(counts))

    def _square(self, lane: int) -> Number:
        stage, bits, ends, name = self._stage, self._bits, self._extremes, f"square{lane}"
        m, span = stage.m, ValueRange(0, ends.square)
        if self._looked_up:
            sizes = [min(x, (1 << bits) - x) for x in range(1 << bits)]
            table = [x * x if x < ends.clipped else ends.square for x in sizes]
            square = read_rom(stage, table, self._samples[lane].as_unsigned(), name)
            square = Mux(self._valid(self._start + 1), square, 0)
            return Number.of(square, span).registered(m, name)
        size, top = self._sizes[lane][: bits - 1], self._sizes[lane][bits - 1 :]
        clipped = top.any()  # The top bit is only ever set alone.
        if ends.clipped <= ends.high:
            clipped |= size[(ends.clipped & -ends.clipped).bit_length() - 1 :].all()
        clipped = wire(m, clipped, f"{name}_clipped")
        # Bit j gives its own square, and twice its product with the bits above it.
        rows = [
            Mux(size[j] & ~clipped, Cat(Const(0, 2 * j), 1, 0, size[j + 1 :]), 0)
            for j in range(bits - 1)
        ]
        terms = [
            Number(register(m, row, f"{name}_row{j}"), ValueRange(0, 2 ** len(row) - 1))
            for j, row in enumerate([*rows, Mux(clipped, ends.square, 0)])
        ]
        return add_up(m, terms, log2(bits), name).cast(span)

    def _adding_at(self, clocks: int) -> Value:
        """Whether a beat that is so many clocks old has an earlier one in its word."""
        if clocks not in self._adding:
            self._adding[clocks] = adding = self._stage.control(1, f"adding{clocks}")
            self._stage.m.d.sync += adding.eq((adding | self._valid(clocks)) & ~self._end(clocks))
        return self._adding[clocks]

    def _total(self, beat: Value, clocks: int, high: int, name: str) -> Measure:
        """The sum of a word's ``beat``s, which are ``clocks`` old, and 0 in a pause."""
        adding = self._adding_at(clocks)
        low = Signal(len(beat), name=f"{name}_low", reset_less=True)
        rest = Signal(max(high.bit_length() - len(beat), 0), name=f"{name}_high", reset_less=True)
        # The upper bits only count carries, in a carry chain of their own beside that of the
        # others. With an enable, an iCE40's tile would have too many inputs, and cut the chain.
        total = low + beat
        self._stage.m.d.sync += [
            low.eq(blend(adding, total, beat)),
            rest.eq(Mux(adding, blend(total[-1], rest + 1, rest), 0)),
        ]
        return Measure(Cat(low, rest)[: high.bit_length()], high, clocks + 1)
