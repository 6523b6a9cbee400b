"""An error-rate tester: random messages, encoder and channel before a decoder, counters after."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.codes import Code
from greenmachine.codes.errors import require_range
from greenmachine.codes.naming import as_code
from greenmachine.design.layout import log2
from greenmachine.design.tester import MAX_MESSAGE_BITS, RUN_BITS
from greenmachine.rtl.datapath.logic import lookup
from greenmachine.rtl.encoder import Encoder
from greenmachine.rtl.noise import SETTINGS, NoisyChannel, RandomBits, Stream, delayed

__all__ = ["ErrorCounter", "MessageSource", "Tester"]


class MessageSource(wiring.Component):
    """Random messages of ``code``, one a clock. Two with the same ``seed`` give the same ones.

    Where the messages are no power of two in number, a draw that is too large loses its top bit.

    Parameters
    ----------
    code : Code or str
        The code, or its name.

    Attributes
    ----------
    seed : In(stream)
        As that of ``RandomBits``.
    o : Out(stream)
        A message. It is always valid.
    """

    seed: Any
    o: Any

    def __init__(self, code: Code | str) -> None:
        code = as_code(code)
        self._code = code
        self._random = RandomBits(width=code.k)
        super().__init__({"seed": In(SETTINGS), "o": Out(Stream(code.k, always_valid=True))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.random = random = self._random
        wiring.connect(m, wiring.flipped(self.seed), random.seed)
        m.d.comb += [random.step.eq(self.o.ready), self.o.p.eq(random.value)]
        if self._code.messages < 1 << self._code.k:
            with m.If(random.value >= self._code.messages):
                m.d.comb += self.o.p[-1].eq(0)
        return m


class ErrorCounter(wiring.Component):
    """Compare decoded messages, one a clock, with those of a ``MessageSource``, and count.

    ``settings`` seed a source of its own, which costs less than a queue of the messages on their
    way. Their last 21 bits are the number of words to count, less one; later words are ignored.
    Then ``o`` holds ``word_errors`` and ``bit_errors`` until a reset. No count can overflow.

    Parameters
    ----------
    code : Code or str
        The code, or its name.

    Attributes
    ----------
    settings : In(stream)
        A bit at a time, on every other clock at most.
    i : In(stream)
        A decoded message. It is always ready.
    o : Out(stream)
        The counts, once they are complete.
    """

    settings: Any
    i: Any
    o: Any

    def __init__(self, code: Code | str) -> None:
        code = as_code(code)
        require_range("the tester's k", code.k, 1, MAX_MESSAGE_BITS)
        self._source = MessageSource(code)
        counts = {"word_errors": RUN_BITS + 1, "bit_errors": RUN_BITS + code.k.bit_length()}
        super().__init__(
            {
                "settings": In(SETTINGS),
                "i": In(Stream(code.k, always_ready=True)),
                "o": Out(Stream(data.StructLayout(counts), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.source = source = self._source
        wiring.connect(m, wiring.flipped(self.settings), source.seed)

        arrived, compared, counted = Signal(), Signal(), Signal()
        m.d.sync += [arrived.eq(self.i.valid), compared.eq(arrived)]
        m.d.comb += source.o.ready.eq(arrived)
        wrong = delayed(m, delayed(m, self.i.p) ^ source.o.p)

        # The words left, in two halves with short carry chains; the upper one runs a clock behind.
        # It runs on below zero, so that its sign need not reach its own enable.
        left, over, borrow = Signal(RUN_BITS + 1, reset_less=True), Signal(), Signal()
        lower, upper = left[: RUN_BITS // 2], left[RUN_BITS // 2 :]
        m.d.sync += borrow.eq(arrived & (lower == 0))
        with m.If(arrived):
            m.d.sync += lower.eq(lower - 1)
        with m.If(borrow):
            m.d.sync += upper.eq(upper - 1)
        with m.If(self.settings.valid):
            m.d.sync += left.eq(Cat(left[1:], self.settings.p))
        m.d.sync += counted.eq(compared & ~left[-1] & ~over)
        m.d.sync += over.eq(over | counted & left[-1])

        # The wrong bits are counted in fours, by table, and then added up in pairs.
        weights = [
            delayed(m, lookup(m, [ones.bit_count() for ones in range(1 << len(part))], part))
            for part in (wrong[n : n + 4] for n in range(0, len(wrong), 4))
        ]
        rounds = max(log2(len(weights)), 1)
        for _ in range(rounds):
            weights = [
                delayed(m, Value.cast(sum(weights[n : n + 2]))) for n in range(0, len(weights), 2)
            ]
        weight = Cat(weights)[: len(wrong).bit_length()]
        is_wrong = counted & delayed(m, wrong.any())
        self._count(m, self.o.p.word_errors, is_wrong, Const(1))
        self._count(m, self.o.p.bit_errors, delayed(m, is_wrong, rounds - 1), weight)

        settling = Signal(max(rounds - 1, 2))
        m.d.sync += Cat(settling, self.o.valid).eq(Cat(over, settling))
        return m

    def _count(self, m: Module, total: Value, soon: Value, amount: Value) -> None:
        """Add ``amount`` on the clock after ``soon``.

        The settings clear the count, so that its enable can come straight from a register.
        """
        count = Signal(len(total), reset_less=True)
        clear = delayed(m, self.settings.valid)
        with m.If(delayed(m, soon | self.settings.valid)):
            m.d.sync += count.eq(Mux(clear, 0, count + amount))
        m.d.comb += total.eq(count)


class Tester(wiring.Component):
    """Keep a decoder busy with noisy random words, and count its errors.

    ::

        MessageSource ─► Encoder ─► NoisyChannel ─► samples    decoded ─► ErrorCounter ─► o

    Reset it together with the decoder, send ``settings``, then hold ``run`` high. The counts
    depend on the settings and the lanes alone, not on pauses, and ``sim.tester`` computes the same.

    Parameters
    ----------
    code : Code or str
        The code, or its name.
    soft_bits : int, optional
        The bits of a sample. By default the samples are hard bits.
    lanes : int
        Samples a beat.

    Attributes
    ----------
    settings : In(stream)
        The bits that ``codes.hardware.tester.TesterLayout`` describes, one at a time.
    run : In(1)
        Starts the words.
    samples : Out(stream)
        ``lanes`` samples on every clock. Its ``ready`` has a large fan-out, and should come from a
        register.
    decoded : In(stream)
        A message on any clock.
    o : Out(stream)
        ``word_errors`` and ``bit_errors``, once they are complete.
    """

    __test__ = False  # Not for pytest, despite the name.

    settings: Any
    run: Any
    samples: Any
    decoded: Any
    o: Any

    def __init__(self, code: Code | str, *, soft_bits: int | None = None, lanes: int = 1) -> None:
        code = as_code(code)
        self._source = MessageSource(code)
        self._encoder = Encoder(code, lanes=lanes, wipe=False)
        self._channel = NoisyChannel(soft_bits=soft_bits, lanes=lanes)
        self._counter = ErrorCounter(code)
        super().__init__(
            {
                "settings": In(SETTINGS),
                "run": In(1),
                "samples": Out(self._channel.o.signature),
                "decoded": In(self._counter.i.signature.flip()),
                "o": Out(self._counter.o.signature),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.source = source = self._source
        m.submodules.encoder = encoder = self._encoder
        m.submodules.channel = channel = self._channel
        m.submodules.counter = counter = self._counter
        for settings in (source.seed, channel.settings, counter.settings):
            wiring.connect(m, wiring.flipped(self.settings), settings)
        m.d.comb += [
            encoder.i.p.eq(source.o.p),
            encoder.i.valid.eq(self.run),
            source.o.ready.eq(self.run & encoder.i.ready),
            channel.i.p.eq(encoder.o.p.bits),
            channel.i.valid.eq(encoder.o.valid),
            encoder.o.ready.eq(channel.i.ready),
        ]
        wiring.connect(m, channel.o, wiring.flipped(self.samples))
        wiring.connect(m, wiring.flipped(self.decoded), counter.i)
        wiring.connect(m, counter.o, wiring.flipped(self.o))
        return m
