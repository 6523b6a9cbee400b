"""Random bits, and the two noisy channels of the error-rate tester."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import sample_bits
from greenmachine.design.memories import random_access
from greenmachine.design.tester import (
    CELL_BITS,
    ENTRY_BITS,
    FLIP_BITS,
    TABLE_ENTRIES,
    TesterLayout,
    generator_lags,
)
from greenmachine.rtl.datapath.logic import blend, delay, stallable
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.payloads import sample_layout

__all__ = ["NoisyChannel", "RandomBits"]

Stream: Any = stream.Signature  # Type checkers do not know that a width is a shape.

SETTINGS = Stream(1, always_ready=True)
"""Settings come a bit at a time, on every other clock at most, and not on the first after reset."""


class RandomBits(wiring.Component):
    """``width`` new pseudo-random bits in ``value`` after each clock on which ``step`` is high.

    A linear-feedback shift register that leaps ``width`` places, at one logic cell for each bit
    of state. Seed it after a reset. Starting from zero, each bit of ``seed`` makes it step, and is
    added to the oldest bit of its state: any state can be reached so, with no multiplexer.

    Parameters
    ----------
    width : int
        Bits a step, up to 768.

    Attributes
    ----------
    seed : In(stream)
        A bit at a time, on every other clock at most.
    step : In(1)
        Moves on to the next bits.
    value : Out(width)
        The bits, straight from registers.
    """

    seed: Any
    step: Any
    value: Any

    def __init__(self, *, width: int) -> None:
        require_range("width", width, 1, 1 << 16)
        self._lags = generator_lags(width)
        super().__init__({"seed": In(SETTINGS), "step": In(1), "value": Out(width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = len(self.value)
        state = Signal(self._lags[-1], reset_less=True)  # The oldest bit is bit 0.
        a, b, c, d = (state[len(state) - lag :][:width] for lag in self._lags)
        # Clearing the state with the first step keeps the reset out of its widely used enable.
        seeded = Signal()
        m.d.sync += seeded.eq(seeded | self.seed.valid)
        fresh = delayed(m, ~seeded & ~self.seed.valid)
        following = Mux(fresh, 0, Cat(state[width:], a ^ b ^ c ^ d))
        with m.If(self.step | self.seed.valid):
            m.d.sync += state.eq(Cat(following[0] ^ self.seed.valid & self.seed.p, following[1:]))
        m.d.comb += self.value.eq(state[-width:])
        return m


class NoisyChannel(wiring.Component):
    """Turn an endless stream of code bits into received samples, ``lanes`` a clock.

    **Hard bits.** Each bit is flipped with probability ``threshold / 2^24``. The first 24 bits of
    ``settings`` are the threshold.

    **Soft samples.** Each sample is drawn from a table by Walker's alias method: one look-up and
    one comparison give any distribution, a quantized Gaussian too, to within ``2^−18`` for 4-bit
    samples. The first 2,048 bits of ``settings`` are the table: for a sent 0, then for a sent 1,
    64 entries of a threshold below an alias. It takes a block RAM for each lane.

    All the settings also seed the noise. The pipeline moves only when a beat enters, which makes
    the noise independent of pauses, but holds the last ``depth`` beats until more follow.
    The handshake passes through combinationally, and ``o.ready`` enables every stage.

    Parameters
    ----------
    soft_bits : int, optional
        The bits of a sample. By default the samples are hard bits.
    lanes : int
        Samples a beat.

    Attributes
    ----------
    settings : In(stream)
        A bit at a time, on every other clock at most.
    i : In(stream)
        ``lanes`` code bits.
    o : Out(stream)
        As many samples, as a decoder takes them.
    """

    settings: Any
    i: Any
    o: Any

    def __init__(self, *, soft_bits: int | None = None, lanes: int = 1) -> None:
        require_range("lanes", lanes, 1, 1 << 16)
        self._layout = TesterLayout(1, soft_bits, lanes)
        self._random = RandomBits(width=lanes * self._layout.lane_bits)
        self.depth = 4 if soft_bits else 2
        super().__init__(
            {
                "settings": In(SETTINGS),
                "i": In(Stream(lanes)),
                "o": Out(Stream(sample_layout(soft_bits, lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.random = random = self._random
        wiring.connect(m, wiring.flipped(self.settings), random.seed)
        m.d.comb += random.step.eq(self.i.valid & self.i.ready)
        # To move during the settings too does no harm, and shares the generator's enable.
        moves = random.step | self.settings.valid
        pipeline = stallable(m, moves, "pipeline")

        width = self._layout.lane_bits
        lanes = [(bit, random.value.word_select(n, width)) for n, bit in enumerate(self.i.p)]
        if self._layout.soft_bits:
            samples = self._draw(m, pipeline, moves, lanes)
        else:
            samples = self._flip(m, pipeline, lanes)
        filled = Signal(self.depth)
        m.d.sync += filled.eq(blend(random.step, Cat(1, filled), filled))

        m.d.comb += [
            self.o.p.eq(Cat(samples)),
            self.o.valid.eq(self.i.valid & filled[-1]),
            self.i.ready.eq(self.o.ready),
        ]
        return m

    def _flip(self, m: Module, pipeline: Module, lanes: list[tuple[Value, Value]]) -> list[Value]:
        # The marker bit reaches the bottom when the threshold is in, and stops the shifting.
        loading = Signal(FLIP_BITS + 1, init=1 << FLIP_BITS)
        with m.If(self.settings.valid & ~loading[0]):
            m.d.sync += loading.eq(Cat(loading[1:], self.settings.p))
        threshold, half = loading[1:], FLIP_BITS // 2

        samples = []
        for bit, random in lanes:
            # A uniform number plus the threshold overflows with the probability that we want.
            # The sum takes two clocks, to keep the carry chains short.
            carry = delayed(pipeline, (threshold[:half] + random[:half])[-1])
            high = Cat(carry, threshold[half:]) + Cat(1, random[half:])
            samples.append(delayed(pipeline, high[-1]) ^ delayed(pipeline, bit, 2))
        return samples

    def _draw(
        self, m: Module, pipeline: Module, moves: Value, lanes: list[tuple[Value, Value]]
    ) -> list[Value]:
        layout = self._layout
        arrived = Signal(range(layout.channel_bits + 1))
        entry, write = Signal(ENTRY_BITS, reset_less=True), Signal()
        with m.If(self.settings.valid):
            m.d.sync += entry.eq(Cat(entry[1:], self.settings.p))
        # Every bit rewrites its entry, and so the last one leaves it complete.
        m.d.sync += write.eq(self.settings.valid & ~arrived[-1])
        with m.If(write):
            m.d.sync += arrived.eq(arrived + 1)

        samples = []
        for lane, (bit, random) in enumerate(lanes):
            table = ram(m, random_access(ENTRY_BITS, TABLE_ENTRIES), f"table_{lane}")
            writer, reader = table.write_port(), table.read_port()
            cell, fraction = random[:CELL_BITS], random[CELL_BITS:]
            m.d.comb += [
                writer.addr.eq(arrived >> ENTRY_BITS.bit_length() - 1),
                writer.data.eq(entry),
                writer.en.eq(write),
                reader.addr.eq(Cat(cell, bit)),
                reader.en.eq(moves),
            ]
            found = delayed(pipeline, reader.data)
            threshold, alias = found[: layout.threshold_bits], found[layout.threshold_bits :]
            keep = delayed(pipeline, (threshold + fraction)[-1])
            own = delayed(pipeline, cell[: layout.level_bits], 3)
            level = delayed(pipeline, Mux(keep, own, delayed(pipeline, alias)))
            samples.append(Cat(Const(0, sample_bits(layout.soft_bits) - len(level)), level))
        return samples


def delayed(m: Module, value: Value, clocks: int = 1) -> Value:
    """``value`` through registers that need neither a name nor a reset."""
    return delay(m, value, clocks, "stage")
