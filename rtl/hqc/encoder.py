# amaranth: UnusedElaboratable=no
"""The encoder of HQC's whole code."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from greenmachine.codes.hqc import HqcCode, require_hqc, require_hqc_lanes
from greenmachine.design.memories import random_access
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.logic import Sequencer, delay, register, wire
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.encoder import Encoder
from greenmachine.rtl.hqc.field import multiply
from greenmachine.rtl.hqc.message import MessageStore
from greenmachine.rtl.payloads import BYTE, BYTE_FIELD
from greenmachine.rtl.wipe import restartable, wipe_fact


class HqcEncoder(SpecifiedCore):
    """Encode HQC's whole code in constant time: Reed-Solomon, and then the inner code.

    It takes a message, divides it by the generator polynomial with one multiplier, and sends the
    word with no gap. It takes the next message while the word's last symbol leaves.

    Parameters
    ----------
    code : Code or str
        ``hqc-1:full``, ``hqc-3:full`` or ``hqc-5:full``; with ``:5.1`` after it for HQC 5.1.
    lanes : int
        Bits a beat, a power of two up to 128.
    wipe : bool, optional
        Overwrite all that held a message, as its word ends and after a reset. ``i`` waits
        meanwhile, and ``o`` is zero while it is not valid. It is on unless this is ``False``.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        A message as ``HqcDecoder`` gives it: a byte of ``data`` a beat, byte 0 first, and
        ``last`` with the final one. A short message is filled up with zeros, and a long one is cut.
    o : Out(stream)
        Its word: ``bits``, lane 0 first in time, and ``last``. ``wrong_length`` is set in every
        beat of the word of a short or long message.
    latency : int
        Clocks from a message's last byte to the first beat; one more for each byte that it lacks.
    """

    kind = "encoder"
    code: HqcCode

    def __init__(
        self,
        code: Specified,
        *,
        lanes: int = 1,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code, core="encoder", lanes=lanes, wipe=wipe, target=target, memory=memory
        )
        code = require_hqc(self.adopt(spec).code)
        self.lanes = require_hqc_lanes(code, self.lanes)
        # A pass ends with three idle clocks, in which its last result becomes the next feedback.
        self._pass_clocks = code.parity_symbols + 3
        self.wipe_clocks = self._pass_clocks + 1 if self.wipe else 0
        super().__init__(
            BYTE, data.StructLayout({"bits": self.lanes, "last": 1, "wrong_length": 1})
        )

    def _inner(self) -> Encoder:
        return Encoder(DecoderSpec.of(self.code.inner, core="encoder", **self.spec.options))

    def describe(self) -> DataSheet:
        inner = self._inner().sheet
        takes = [BYTE_FIELD, Field("last", "tlast", "a message's last byte")]
        wrong = "wrong length: the message was filled up with zeros, or cut"
        gives = [*inner.streams["o"], Field("wrong_length", "tuser", wrong)]
        return DataSheet(
            "constant-time Reed-Solomon and Reed-Muller encoder",
            {"Revision": str(self.code.revision), **inner.facts} | wipe_fact(self, "each word"),
            {"i": takes, "o": gives},
            self.code,
            output_beats=self.code.n // self.lanes,
            never_framed="HQC's encoder always ends a message at tlast",
        )

    def word_ends(self, m: Module, entered: Value) -> Value:
        return self.i.payload.last

    def assemble(self, m: Module) -> Assembly:
        code, o = self.code, self.o
        m.submodules.inner = inner = self._inner()
        wrong, flag = self._make_symbols(m, inner), Signal(name="wrong_length")
        symbols = Sequencer(m, code.symbols, o.valid & o.ready & inner.o.payload.last, "symbol")
        # The next message may come in while this word's last beats still wait.
        with m.If(Mux(o.valid, o.ready & o.payload.last, symbols.first)):
            m.d.sync += flag.eq(wrong)
        m.d.comb += [
            o.valid.eq(inner.o.valid),
            inner.o.ready.eq(o.ready),
            o.payload.bits.eq(inner.o.payload.bits),
            o.payload.last.eq(inner.o.payload.last & symbols.last),
            o.payload.wrong_length.eq(flag & o.valid),
        ]
        dividing = (code.message_bytes + 1) * self._pass_clocks + 2
        clocks = code.message_bytes + dividing + (code.symbols - 1) * inner.clocks_per_word + 1
        latency, wipe = dividing + inner.latency, self.wipe_clocks
        slowest = latency + code.message_bytes - 1
        return Assembly(Timing(code.message_bytes, clocks + wipe, latency, slowest, 2, wipe=wipe))

    def _make_symbols(self, top: Module, inner: Encoder) -> Value:
        """Give ``inner`` the Reed-Solomon word: a symbol in every third clock, if it is wanted.

        Returns whether its message had the wrong length.
        """
        code, i, restart = self.code, self.i, Signal(name="restart")
        m = restartable(top, restart, "outer")
        phase, step = Signal(4, init=1), Signal()
        loading, dividing, sends_parity, sends_message = (phase[at] for at in range(4))
        store = MessageStore(m, code, self.fabric)
        entry = Sequencer(m, self._pass_clocks, step, "entry")
        passes = Sequencer(m, code.message_bytes + 1, entry.last, "passes")
        wiping: Value = Const(0)
        if self.wipe:  # One pass of zeros through both RAMs, between two restarts.
            wiping = Signal(name="wiping", init=1)
            top.d.sync += wiping.eq(wiping ^ restart)
        parity = self._divide(m, store.read.data, entry, passes.first, dividing, wiping)

        padding, dropping = Signal(name="padding"), Signal(name="dropping")
        comes, wrong = wire(m, i.valid & i.ready, "comes"), Signal(name="misshapen")
        ends, full = comes & i.payload.last | padding, store.at_end | dropping
        m.d.sync += [
            padding.eq(ends & ~full),
            dropping.eq(dropping | comes & store.at_end & ~i.payload.last),
            wrong.eq(wrong | padding | dropping),
        ]

        taken = wire(m, inner.i.valid & inner.i.ready, "taken")
        moves, divided = delay(m, taken, 1, "moves", reset=True), entry.last & passes.last
        fetched = delay(m, moves | divided, 1, "fetched", reset=True)
        last_parity = register(m, entry.count == code.parity_symbols - 1, "last_parity")
        m.d.comb += [
            i.ready.eq(loading & ~padding & ~wiping),
            store.write.data.eq(Mux(padding | wiping, 0, i.payload.data)),
            store.write.en.eq(comes & ~dropping | padding | wiping),
            store.down.eq(dividing),
            store.step.eq(
                store.write.en | dividing & entry.first & ~passes.last | moves & sends_message
            ),
            step.eq(dividing | moves & sends_parity | wiping),
            inner.i.payload.eq(Mux(sends_parity, parity, store.read.data)),
        ]
        m.d.sync += inner.i.valid.eq(fetched | inner.i.valid & ~inner.i.ready)
        with m.If(ends & full | divided | moves & sends_parity & last_parity):
            m.d.sync += phase.eq(Cat(0, phase))
        top.d.sync += restart.eq(taken & sends_message & store.at_end | wiping & entry.last)
        return wrong

    def _divide(
        self,
        m: Module,
        byte: Value,
        entry: Sequencer,
        clears: Value,
        dividing: Value,
        wiping: Value,
    ) -> Value:
        """The usual feedback shift register, an entry a clock, in a RAM; and that RAM's output.

        The first pass ``clears`` it. Each other shifts in the ``byte`` of the pass before.
        """
        count = self.code.parity_symbols
        remainder = ram(m, random_access(8, self._pass_clocks, target=self.fabric), "remainder")
        read, write = remainder.read_port(), remainder.write_port()
        feedback = Signal(8, reset_less=not self.wipe)
        taps = [*self.code.generator[:count], None, None, None]
        tap = entry.follow(taps[2:] + taps[:2], "tap")
        product = multiply(m, self.code.gf, feedback, tap, "product")
        shifted = register(m, Mux(clears, 0, Mux(entry.first, 0, read.data) ^ product), "shifted")
        with m.If(entry.follow([at == count for at in range(self._pass_clocks)], "top") & ~wiping):
            m.d.sync += feedback.eq(shifted ^ byte)
        m.d.comb += [
            read.addr.eq(entry.count),
            write.addr.eq(register(m, entry.count, "written_entry")),
            write.data.eq(shifted),
            write.en.eq(dividing | wiping),
        ]
        return read.data
