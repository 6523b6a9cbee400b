"""The two plain decoders of RM(1, 5) that the cores are measured against."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from greenmachine.codes import Code, mariner9
from greenmachine.rtl import Decoder
from greenmachine.rtl.datapath.logic import delay


class _ListOfWords(Code):
    """A code with its structure hidden, so that the plan can only correlate."""

    def __init__(self, code: Code) -> None:
        self._code, self.name, self.k = code, code.name, code.k

    @property
    def n(self) -> int:
        return self._code.n

    @property
    def messages(self) -> int:
        return self._code.messages

    def codeword(self, message: int) -> int:
        return self._code.codeword(message)

    def tie_rank(self, message: int) -> tuple[int, int]:
        return self._code.tie_rank(message)


def correlator_bank() -> Decoder:
    """32 accumulators, one for each pair of complementary codewords, and the usual peak finder."""
    return Decoder(_ListOfWords(mariner9()), soft_bits=4)


class PlainPipeline(wiring.Component):
    """The textbook design: five delay-feedback stages, a magnitude and a running maximum.

    It takes a 4-bit sample in every clock from reset on. It has no handshake and no ``ambiguous``.
    """

    clocks_per_word = 32
    sample: Value
    message: Signal
    score: Signal
    done: Signal

    def __init__(self) -> None:
        ports = {"message": 6, "score": 9, "done": 1}
        super().__init__(
            {"sample": wiring.In(signed(4))} | {name: wiring.Out(w) for name, w in ports.items()}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(5)
        m.d.sync += count.eq(count + 1)
        x, position = self.sample, Value.cast(count)
        for bit in range(4, -1, -1):
            back, out = (Signal(signed(len(x) + 1), reset_less=True) for _ in range(2))
            waited, second = delay(m, back, (1 << bit) - 1, f"line{bit}"), position[bit]
            m.d.sync += [
                back.eq(Mux(second, waited - x, x)),
                out.eq(Mux(second, waited + x, waited)),
            ]
            x, position = out, delay(m, position[:bit], 1, f"position{bit}")

        size, negative = Signal(9, reset_less=True), Signal(reset_less=True)
        index = Signal(5, init=-(31 + 5 + 1) % 32)  # The lines, their registers, and `size`.
        m.d.sync += [size.eq(abs(x)), negative.eq(x < 0), index.eq(index + 1)]
        with m.If((index == 0) | (size > self.score)):
            m.d.sync += [self.score.eq(size), self.message.eq(index | negative << 5)]
        m.d.sync += self.done.eq(index == 31)
        return m
