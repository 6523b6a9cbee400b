# amaranth: UnusedElaboratable=no
"""The synchronizer: a phase for each symbol, a correlator, the header decoder and a tracker."""

from typing import Any

from amaranth import Module, Signal, signed, unsigned
from amaranth.lib import data

from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import MAX_SOFT_BITS, MIN_SOFT_BITS
from greenmachine.design import sync
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath.logic import Sequencer, delay, register, wire
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.payloads import sample_fact, sample_field, sample_layout
from greenmachine.rtl.sync.correlator import CORRELATOR_CLOCKS, find_candidates
from greenmachine.rtl.sync.phase import PHASE_CLOCKS, phase_of
from greenmachine.rtl.sync.reader import RING, Reader, header_layout
from greenmachine.rtl.sync.tracker import TRACKER_CLOCKS, Tracker

_LATENCY = 1 + PHASE_CLOCKS + CORRELATOR_CLOCKS + TRACKER_CLOCKS
_FRAME = data.StructLayout(
    {
        "message": unsigned(8),
        "position": unsigned(sync.POSITION_BITS),
        "frequency": signed(sync.FREQUENCY_BITS),
        "inverted": unsigned(1),
        "confident": unsigned(1),
    }
)
_FIELDS = (
    Field("message", "tdata", "the PLS number; from 128 on, it is one of S2X"),
    Field("position", "tuser", "position of the header's first symbol, from 0 at reset"),
    Field("frequency", "tuser", "frequency in 2^-16 cycles a symbol, two's complement"),
    Field("inverted", "tuser", "inverted: negate Q, and then remove that frequency"),
    Field("confident", "tuser", "confident: all of this can be relied on"),
)


class Synchronizer(Core):
    """Find the frames of DVB-S2 and S2X in an endless stream of symbols, one sample each.

    The stream may have any level and phase, be up to 20% of the symbol rate off frequency, and have
    an inverted spectrum. It gives what ``decode --core sync`` prints, whatever the pauses.
    Throughput: a symbol every 16 clocks.

    The stream is read in blocks of 2,048 symbols. A frame is offered ``latency`` clocks after the
    89th symbol past the block in which its header begins. If it has not been taken when the next
    block is whole, ``i`` waits.

    Parameters
    ----------
    soft_bits : int
        The bits of I and of Q, 2 to 12.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        One symbol a beat: a lane with the members ``i`` and ``q``, in two's complement.
    o : Out(stream)
        One beat a frame. ``message`` is its PLS number. ``position`` counts the symbols from reset
        to its header, modulo 2³². If ``inverted``, Q must be negated; what is left then is the
        offset ``frequency``, in 2⁻¹⁶ cycles a symbol. Rely on a frame only if it is ``confident``.
    """

    kind, lanes = "sync", 1

    def __init__(
        self, *, soft_bits: int = sync.SOFT_BITS, target: str = "ice40", memory: str = "auto"
    ) -> None:
        self.target, self.memory = target, memory
        self.soft_bits = require_range("soft bits", soft_bits, MIN_SOFT_BITS, MAX_SOFT_BITS)
        self.layouts = (header_layout(self.fabric),) * 2
        super().__init__(sample_layout(self.soft_bits, 1, iq=True), _FRAME)

    @classmethod
    def from_spec(cls, spec: DecoderSpec) -> "Synchronizer":
        soft_bits = spec.samples.soft_bits or sync.SOFT_BITS
        return cls(soft_bits=soft_bits, target=spec.shape.target, memory=spec.shape.memory)

    def describe(self) -> DataSheet:
        streams = {"i": [sample_field(self.soft_bits, 1, iq=True)], "o": _FIELDS}
        facts = sample_fact(self.soft_bits, 1, iq=True) | {
            "Carrier": "at any level and phase, up to 20% of the symbol rate off, inverted or not",
            "Rate": f"one symbol every {sync.CLOCKS_A_SYMBOL} clocks; one beat out for each frame",
            "Latency": f"{_LATENCY} clocks from symbol {sync.LAG} past the block of "
            f"{sync.BLOCK} in which a header begins",
        }
        function = "frame synchronizer for DVB-S2 and S2X"
        stream = "the synchronizer takes an endless stream"
        return DataSheet(function, facts, streams, never_framed=stream, endless=True)

    def assemble(self, m: Module) -> Assembly:
        taken = wire(m, self.i.valid & self.i.ready, "taken")
        symbol: Any = Signal(self.i.payload.shape().elem_shape, name="symbol", reset_less=True)
        with m.If(taken):
            m.d.sync += symbol.eq(self.i.payload[0])
        m.submodules.phase = part = Module()
        phase = phase_of(part, symbol.i, symbol.q)
        valid = delay(m, taken, 1 + PHASE_CLOCKS, "phase_valid", reset=True)
        count = Sequencer(m, RING, valid, "count").count

        m.submodules.correlator = part = Module()
        candidate = find_candidates(part, phase, valid, count, self.fabric)
        m.submodules.reader = part = Module()
        reader = Reader(part, phase, valid, count, self.fabric)
        m.submodules.tracker = part = Module()
        tracker = Tracker(part, candidate, reader, self.o, self.fabric)

        # The symbol that closes a block waits until the tracker has done with the one before.
        closing = register(m, count[:-1] == sync.LAG - 1, "closing")
        wait = Signal(range(sync.CLOCKS_A_SYMBOL), name="wait")
        m.d.sync += wait.eq(wait + (taken | (wait != 0)))
        rested = wait.all() | (wait == 0) & ~taken
        room = Signal(init=1, name="room")
        m.d.sync += room.eq(rested & (tracker.idle | ~closing))
        m.d.comb += self.i.ready.eq(room)

        return Assembly(Timing(1, sync.CLOCKS_A_SYMBOL, _LATENCY, _LATENCY, capacity=2))
