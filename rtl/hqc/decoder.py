# amaranth: UnusedElaboratable=no
"""The decoder of HQC's whole code."""

from dataclasses import replace
from typing import Any

from amaranth import Const, Module, ResetInserter, Signal, Value
from amaranth.lib import wiring

from greenmachine.codes.hqc import HqcCode
from greenmachine.design.methods.transform import Transform
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.logic import Sequencer, delay, register, wire, word_begun
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.decoder import Decoder
from greenmachine.rtl.hqc import syndromes
from greenmachine.rtl.hqc.corrector import Corrector
from greenmachine.rtl.hqc.schedule import closing_passes, pass_clocks
from greenmachine.rtl.payloads import BYTE, BYTE_FIELD, sample_fact, sample_field, sample_layout
from greenmachine.rtl.wipe import Wiper, restartable, wipe_clocks, wipe_fact, zero_unless

_MOST_TRANSFORM_LANES = 4  # By default. With more, the inner decoder would wait for the outer one.


class HqcDecoder(SpecifiedCore):
    """Decode HQC's whole code in constant time: the inner code, and then Reed-Solomon.

    It gives what ``sim.model.decode`` gives. Up to 15, 16 or 29 wrong symbols are corrected. With
    more the message may be wrong, and neither a port nor the timing tells of it. A word comes in
    while the one before is corrected. Only its last symbol waits until that message has left.

    Parameters
    ----------
    code : Code or str
        ``hqc-1:full``, ``hqc-3:full`` or ``hqc-5:full``; with ``:5.1`` after it for HQC 5.1.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, a power of two up to 128.
    transform_lanes : int, optional
        The inner decoder's. By default the fewest that keep up, at most 4.
    wipe : bool, optional
        Overwrite all that held a word, after a reset and whenever the last byte has left and no
        other word has begun. ``i`` waits meanwhile. It is on unless this is ``False``.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` samples, lane 0 first in time, as for ``Decoder``.
    o : Out(stream)
        The message, a byte of ``data`` a beat, byte 0 first, and ``last`` with the final one.
        ``data`` is 0 between messages.
    latency : int
        Clocks from a word's last beat to its first byte, whatever the samples and the pauses.
    symbol_clocks : int
        The clocks that a symbol takes. If it has fewer beats, ``i`` waits after it for the rest.
    wipe_clocks : int
        How long a wipe takes, or 0. Words that follow each other have none between them.
    """

    code: HqcCode

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code,
            method="concatenated",
            soft_bits=soft_bits,
            lanes=lanes,
            transform_lanes=transform_lanes,
            wipe=wipe,
            target=target,
            memory=memory,
        )
        self.transform_lanes = self.adopt(spec).shape.transform_lanes
        if self.transform_lanes is None:
            self.transform_lanes = min(self.inner_decoder().transform_lanes, _MOST_TRANSFORM_LANES)
        inner = self.inner_decoder()
        self.layouts = inner.layouts
        self._inner_pace = pace = inner.pace
        # The inner decoder's output register holds a symbol for the whole of its pass.
        self.symbol_clocks = max(pace.clocks_per_word, pass_clocks(self.code) + 3)
        self.wipe_clocks = wipe_clocks(pace, self.symbol_clocks) if self.wipe else 0
        super().__init__(sample_layout(self.soft_bits, self.lanes), BYTE)

    def inner_decoder(self) -> Decoder:
        """A new decoder of the inner code, like the one inside."""
        shape = replace(self.spec.shape, transform_lanes=self.transform_lanes, wipe=False)
        return Decoder(DecoderSpec(self.code.inner, Transform(), self.spec.samples, shape=shape))

    def describe(self) -> DataSheet:
        code = self.code
        facts = sample_fact(self.soft_bits, self.lanes) | {
            "Revision": str(code.revision),
            "Corrects": f"{code.corrects_symbols} wrong symbols; no failure is signalled",
        }
        facts |= wipe_fact(self, "the last message")
        streams = {
            "i": [sample_field(self.soft_bits, self.lanes)],
            "o": [BYTE_FIELD, Field("last", "tlast", "a message's last byte")],
        }
        function = "constant-time Reed-Muller and Reed-Solomon decoder"
        return DataSheet(function, facts, streams, code, output_beats=code.message_bytes)

    def assemble(self, m: Module, inner: Any = None, corrector: Any = None) -> Assembly:
        """A proof may give stand-ins for the ``inner`` decoder and the ``corrector``."""
        inner, i = inner or self.inner_decoder(), self.i
        corrector = corrector or Corrector(self.code, self.fabric)
        sent, idle = Signal(name="sent"), Signal(name="idle")
        m.d.sync += sent.eq(self.o.valid & self.o.ready & self.o.payload.last)
        wiping = wiped = Value.cast(Const(0))
        if self.wipe:
            used = Signal(name="used")
            wiper = Wiper(m, inner, start := wire(m, used & idle & ~i.valid, "start"))
            m.d.sync += used.eq(sent | used & ~start)
            wiping, wiped, samples = wiper.active, wiper.finished, wiper.samples(i)
        else:
            m.submodules.inner, samples = inner, i.payload
        m.submodules.corrector = ResetInserter(sent | wiped)(corrector)
        front = restartable(m, wiped, "front")

        # Symbols are kept far enough apart that the inner decoder is never full and never stops.
        admits = self._admit(front, inner, sent, idle)
        m.d.comb += [
            inner.i.payload.eq(samples),
            inner.i.valid.eq(admits & (i.valid | wiping)),
            i.ready.eq(admits & ~wiping),
            inner.o.ready.eq(1),
        ]
        self._receive(front, inner.o, corrector, wiping)
        wiring.connect(m, corrector.o, wiring.flipped(self.o))
        return Assembly(self._timing())

    def _timing(self) -> Timing:
        code, inner = self.code, self._inner_pace
        latency = inner.latency + syndromes.LATENCY + closing_passes(code) * pass_clocks(code) + 4
        clocks = max(code.symbols * self.symbol_clocks, latency + code.message_bytes + inner.beats)
        beats = code.symbols * inner.beats
        return Timing(beats, clocks, latency, latency, capacity=1, wipe=self.wipe_clocks)

    def _admit(self, m: Module, inner: Decoder, sent: Value, idle: Value) -> Value:
        """Whether a beat may be taken. It drives ``idle``: no word has begun and none is inside.

        No symbol comes too soon after another, and no word's last before the corrector is free.
        """
        count, taken = self.code.symbols, inner.i.valid
        at_end = inner.word_ends(m, taken)
        symbol_ends = wire(m, taken & at_end, "symbol_ends")
        symbols = Sequencer(m, count, symbol_ends, "symbol")
        one_more = symbols.follow([at == count - 2 for at in range(count)], "one_more")
        busy, room = Signal(name="busy"), Signal(name="room", init=1)
        m.d.sync += [
            busy.eq(symbol_ends & symbols.last | busy & ~sent),
            room.eq(sent | room & ~(symbol_ends & one_more & busy)),
        ]
        m.d.comb += idle.eq(~busy & ~word_begun(m, taken, at_end & symbols.last))
        if not (rest := self.symbol_clocks - self._inner_pace.beats):
            return room
        resting = Signal()
        m.d.sync += resting.eq(symbol_ends | resting & ~Sequencer(m, rest, resting, "rest").last)
        return room & ~resting

    def _receive(self, m: Module, decoded: Any, corrector: Any, wiping: Value) -> None:
        """Keep the symbols and sum their syndromes. A wipe takes each as a word of its own."""
        code, target, arrived, symbol = self.code, self.fabric, decoded.valid, decoded.p.message
        store = wire(m, arrived | wiping, "store")
        symbols = Sequencer(m, code.symbols, store, "arrival")
        second = symbols.follow([at == 1 for at in range(code.symbols)], "second")
        afresh, whole = register(m, second | wiping, "afresh"), arrived & (symbols.last | wiping)
        kept = zero_unless(~wiping, symbol)
        m.d.comb += [
            corrector.start.eq(delay(m, whole, syndromes.LATENCY, "whole", reset=True)),
            corrector.wiping.eq(wiping),
            corrector.syndrome.eq(
                syndromes.add_to_syndromes(m, code, arrived, symbol, afresh, target)
            ),
            corrector.symbol.eq(
                syndromes.keep_symbols(m, symbols, store, kept, corrector.place, target)
            ),
        ]
