"""Random bits, and the two noisy channels of the error-rate tester."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import sample_bits
from greenmachine.codes.tester import (
    CELL_BITS,
    ENTRY_BITS,
    FLIP_BITS,
    TABLE_ENTRIES,
    TesterLayout,
    generator_lags,
)

from .core import sample_layout
from .logic import block_ram, delay, stallable

SETTINGS = stream.Signature(1, always_ready=True)
"""Settings come one bit at a time, after a reset, and at most on every other clock."""


class RandomBits(wiring.Component):
    """``width`` new pseudo-random bits in ``value`` after each clock on which ``step`` is high.

    A linear-feedback shift register that leaps ``width`` places, at one logic cell for each bit
    of state. It is zero after a reset. Each bit of ``seed`` makes it step, and is added to the
    oldest bit of its state; any state can be reached so, with no multiplexer to load it.
    """

    def __init__(self, *, width: int) -> None:
        require_range("width", width, 1, 1 << 16)
        self._lags = generator_lags(width)
        super().__init__({"seed": In(SETTINGS), "step": In(1), "value": Out(width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width, state = len(self.value), Signal(self._lags[-1])  # The oldest bit is bit 0.
        a, b, c, d = (state[len(state) - lag :][:width] for lag in self._lags)
        with m.If(self.step | self.seed.valid):
            m.d.sync += state.eq(Cat(state[width:], a ^ b ^ c ^ d) ^ self.seed.valid & self.seed.p)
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
    """

    def __init__(self, *, soft_bits: int | None = None, lanes: int = 1) -> None:
        require_range("lanes", lanes, 1, 1 << 16)
        self._layout = TesterLayout(1, soft_bits, lanes)
        self._random = RandomBits(width=lanes * self._layout.lane_bits)
        self.depth = 4 if soft_bits else 2
        super().__init__(
            {
                "settings": In(SETTINGS),
                "i": In(stream.Signature(lanes)),
                "o": Out(stream.Signature(sample_layout(soft_bits, lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.random = random = self._random
        wiring.connect(m, wiring.flipped(self.settings), random.seed)
        m.d.comb += random.step.eq(self.i.valid & self.i.ready)
        pipeline = stallable(m, random.step, "pipeline")

        width = self._layout.lane_bits
        lanes = [(bit, random.value.word_select(n, width)) for n, bit in enumerate(self.i.p)]
        if self._layout.soft_bits:
            samples = self._draw(m, pipeline, lanes)
        else:
            samples = self._flip(m, pipeline, lanes)
        filled = Signal(self.depth)
        pipeline.d.sync += filled.eq(Cat(1, filled))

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

    def _draw(self, m: Module, pipeline: Module, lanes: list[tuple[Value, Value]]) -> list[Value]:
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
            table = block_ram(m, ENTRY_BITS, TABLE_ENTRIES, f"table_{lane}")
            writer, reader = table.write_port(), table.read_port()
            cell, fraction = random[:CELL_BITS], random[CELL_BITS:]
            m.d.comb += [
                writer.addr.eq(arrived >> ENTRY_BITS.bit_length() - 1),
                writer.data.eq(entry),
                writer.en.eq(write),
                reader.addr.eq(Cat(cell, bit)),
                reader.en.eq(self._random.step),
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
