# amaranth: UnusedElaboratable=no
"""The decoder of HQC's whole code."""

from dataclasses import replace
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value

from greenmachine.codes.hqc import HqcCode
from greenmachine.design.methods.transform import Transform
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.logic import Sequencer, delay, wire
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.decoder import Decoder
from greenmachine.rtl.hqc.error_finder import find_errors
from greenmachine.rtl.hqc.message import MessageStore
from greenmachine.rtl.hqc.schedule import Schedule, closing_passes, pass_clocks
from greenmachine.rtl.payloads import BYTE, BYTE_FIELD, sample_fact, sample_field, sample_layout
from greenmachine.rtl.wipe import Wiper, restartable, wipe_clocks, wipe_fact

_MOST_TRANSFORM_LANES = 4  # By default. With more, the inner decoder would wait for the outer one.


class HqcDecoder(SpecifiedCore):
    """Decode HQC's whole code in constant time: the inner code, and then Reed-Solomon.

    It gives what ``sim.model.decode`` gives. Up to 15, 16 or 29 wrong symbols are corrected. With
    more the message may be wrong, and neither a port nor the timing tells of it. It holds one word:
    ``i`` waits from a word's last beat until the message has left.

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
        Overwrite all that held a word, once its last byte has left and after a reset. ``i`` waits
        meanwhile. It is on unless this is ``False``.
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
        How long a wipe takes, or 0. ``clocks_per_word`` includes it.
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
        self.symbol_clocks = max(pace.clocks_per_word, pass_clocks(self.code) + 2)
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
        facts |= wipe_fact(self, "each message")
        streams = {
            "i": [sample_field(self.soft_bits, self.lanes)],
            "o": [BYTE_FIELD, Field("last", "tlast", "a message's last byte")],
        }
        function = "constant-time Reed-Muller and Reed-Solomon decoder"
        return DataSheet(function, facts, streams, code, output_beats=code.message_bytes)

    def assemble(self, m: Module, inner: Any = None) -> Assembly:
        """A proof may give a stand-in for the ``inner`` decoder."""
        inner, sent = inner or self.inner_decoder(), Signal(name="sent")
        m.d.sync += sent.eq(self.o.valid & self.o.ready & self.o.payload.last)
        wiping: Value = Const(0)
        if self.wipe:
            wiper = Wiper(m, inner, sent)
            wiping, restart, samples = wiper.active, sent | wiper.finished, wiper.samples(self.i)
        else:
            m.submodules.inner, restart, samples = inner, sent, self.i.payload
        outer = restartable(m, restart, "outer")

        # Symbols are kept far enough apart that the inner decoder is never full and never stops.
        admits = self._admit(outer, inner, inner.i.valid)
        m.d.comb += [
            inner.i.payload.eq(samples),
            inner.i.valid.eq(admits & (self.i.valid | wiping)),
            self.i.ready.eq(admits & ~wiping),
            inner.o.ready.eq(1),
        ]
        self._correct(outer, inner.o.valid, inner.o.payload.message, wiping)
        return Assembly(self._timing())

    def _timing(self) -> Timing:
        code, inner = self.code, self._inner_pace
        latency = inner.latency + closing_passes(code) * pass_clocks(code) + 4
        intake = (code.symbols - 1) * self.symbol_clocks + inner.beats
        clocks = intake + latency + code.message_bytes + self.wipe_clocks
        beats = code.symbols * inner.beats
        return Timing(beats, clocks, latency, latency, capacity=1, wipe=self.wipe_clocks)

    def _admit(self, m: Module, inner: Decoder, taken: Value) -> Value:
        """Whether a beat may be ``taken``: not after a whole word, nor too soon after a symbol."""
        symbol_ends = wire(m, taken & inner.word_ends(m, taken), "symbol_ends")
        symbols = Sequencer(m, self.code.symbols, symbol_ends, "symbol")
        room = Signal(init=1)
        m.d.sync += room.eq(room & ~(symbol_ends & symbols.last))
        if not (rest := self.symbol_clocks - self._inner_pace.beats):
            return room
        resting = Signal()
        m.d.sync += resting.eq(symbol_ends | resting & ~Sequencer(m, rest, resting, "rest").last)
        return room & ~resting

    def _correct(self, m: Module, arrived: Value, symbol: Value, wiping: Value) -> None:
        """Store the symbols, correct the message from its last byte down, and send it."""
        code, o = self.code, self.o
        at = Schedule(m, code, arrived)
        error = find_errors(m, code, at, symbol, self.fabric)
        # The parity goes round the store first, and the message then overwrites it.
        store = MessageStore(m, code, self.fabric, start=-code.parity_symbols)
        corrects = delay(m, at.searching[1] & at.closes[1], 1, "corrects", reset=True)
        fetching, advance = Signal(), wire(m, ~o.valid | o.ready, "advance")
        stores = arrived | wiping
        m.d.comb += [
            store.write.data.eq(Mux(at.receiving[0], symbol, store.read.data ^ error)),
            store.write.en.eq(stores | corrects),
            store.read.en.eq(advance),
            store.down.eq(at.searching[0]),
            store.step.eq(stores | corrects & at.searching[0] | fetching & advance),
            # An uncorrected byte beside a corrected one would show where the errors were.
            o.payload.data.eq(Mux(o.valid, store.read.data, 0)),
        ]
        with m.If(advance):
            m.d.sync += [
                fetching.eq(corrects & ~at.searching[0] | fetching & ~store.at_end),
                o.valid.eq(fetching),
                o.payload.last.eq(fetching & store.at_end),
            ]
