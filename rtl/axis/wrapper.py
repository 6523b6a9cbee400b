"""A core behind AXI4-Stream ports, as it is exported."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.rtl.axis.framing import carry_past, frame
from greenmachine.rtl.core import Core
from greenmachine.rtl.datapath.logic import Sequencer, wire
from greenmachine.rtl.decoder import Decoder
from greenmachine.rtl.encoder import Encoder
from greenmachine.rtl.programmable import ProgrammableDecoder
from greenmachine.rtl.transform import Transform

__all__ = ["AxiStream"]

MAX_TAG_BITS = 64


@dataclass(frozen=True)
class Field:
    """Some bits of a port, and what they mean. A port's first field is in its lowest bits."""

    value: Value
    meaning: str


def _padded(*fields: Field) -> list[Field]:
    spare = -sum(len(field.value) for field in fields) % 8
    return [*fields, Field(Const(0, spare), "padding")] if spare else list(fields)


def _lanes(payload: Value, lanes: int, what: str) -> Field:
    bits = Value.cast(payload)
    width = len(bits) // lanes
    place = "bit l" if width == 1 else f"bits [l*{width} +: {width}]"
    return Field(bits, what if lanes == 1 else f"{lanes} lanes, lane l in {place}, each {what}")


def _settings(core: ProgrammableDecoder) -> list[Field]:
    beat = core.config.payload
    return [
        Field(beat.projector, "one position's projector; a beat for each, in order"),
        Field(beat.scramble, "that position's scrambling bit"),
        Field(beat.k, "k, read from the first beat"),
        Field(beat.all_ones, "the message of the all-ones word or 0, read from the first beat"),
    ]


class AxiStream(wiring.Component):
    """A decoder, an encoder or a transform with the ports ``s_axis_*`` and ``m_axis_*``.

    ``fields`` says what the bits of each port mean. ``tdata`` is padded to whole bytes; padding is
    ignored on the way in and 0 on the way out.

    * With ``framed``, ``s_axis_tlast`` ends each word. A short word is filled up with zeros and a
      long one is cut, and either gives one result, flagged in ``m_axis_tuser``.
    * With ``tag_bits``, ``s_axis_tid`` of a word's last beat comes out with its result as
      ``m_axis_tid``.

    Neither changes the core's rate or latency, and no logic is spent on one that is off.
    A programmable decoder also has the stream ``s_axis_config_*``, and its output ``loaded``.
    """

    def __init__(self, core: Core, *, framed: bool = False, tag_bits: int = 0) -> None:
        require_range("tag bits", tag_bits, 0, MAX_TAG_BITS)
        if framed and isinstance(core, Encoder):
            raise InputError("an encoder takes a message in one beat, so it cannot be framed")
        self.core, self.framed, self.tag_bits = core, framed, tag_bits
        self._wrong_length = Signal(name="wrong_length")
        self._last = Signal(name="last_beat")
        self._tag = Signal(tag_bits, name="tag")
        takes, gives = self._payloads()
        if framed:
            takes["tlast"] = [Field(Const(0, 1), "a word's last beat")]
        if tag_bits:
            takes["tid"] = [Field(self._tag, "a tag, taken from a word's last beat")]
            gives["tid"] = [Field(self._tag, "that word's tag")]

        buses = [("s_axis", wiring.In, takes), ("m_axis", wiring.Out, gives)]
        if isinstance(core, ProgrammableDecoder):
            last = Field(core.config.payload.last, "the code's last position")
            config = {"tdata": _padded(*_settings(core)), "tlast": [last]}
            buses.append(("s_axis_config", wiring.In, config))

        self.fields: dict[str, Sequence[Field]] = {}
        ports = {}
        for bus, flow, members in buses:
            for name, fields in members.items():
                self.fields[f"{bus}_{name}"] = fields
                ports[f"{bus}_{name}"] = flow(sum(len(field.value) for field in fields))
            ports |= {f"{bus}_tvalid": flow(1), f"{bus}_tready": flow(1).flip()}
        if isinstance(core, ProgrammableDecoder):
            self.fields["loaded"] = [Field(core.loaded, "holds a code, and so takes samples")]
            ports["loaded"] = wiring.Out(1)
        super().__init__(ports)

    def _payloads(self) -> tuple[dict[str, list[Field]], dict[str, list[Field]]]:
        """The fields of the input and of the output stream."""
        core = self.core
        i, o = core.i.payload, core.o.payload
        length = Field(self._wrong_length, "wrong length" if self.framed else "0 (not framed)")
        ends = [Field(self._last, "a word's last beat")]
        if isinstance(core, Encoder):
            word = _padded(_lanes(o.bits, core.lanes, "a bit of the codeword"))
            return {"tdata": _padded(Field(i, "the message"))}, {"tdata": word, "tlast": ends}
        if isinstance(core, Transform):
            values = _padded(_lanes(i, core.lanes, "a value, two's complement"))
            spectrum = _padded(_lanes(o, core.lanes, "a coefficient, two's complement"))
            flag = {"tuser": [length]} if self.framed else {}
            return {"tdata": values}, {"tdata": spectrum, **flag, "tlast": ends}
        if not isinstance(core, Decoder | ProgrammableDecoder):
            raise InputError(f"a {type(core).__name__} has no AXI4-Stream form")
        sample = "a sample, two's complement; positive means bit 0"
        samples = _lanes(i, core.lanes, sample if core.soft_bits else "a hard bit")
        user = [
            Field(o.ambiguous, "ambiguous: another codeword scores the same"),
            length,
            Field(o.score, "the score, two's complement"),
        ]
        if isinstance(core, Decoder) and core.runner_up:
            user.append(Field(o.runner_up, "the runner-up's score, two's complement"))
        return {"tdata": _padded(samples)}, {
            "tdata": _padded(Field(o.message, "the message")),
            "tuser": user,
            "tlast": [Field(self._last, "always 1")],
        }

    def _port(self, name: str) -> Signal:
        return getattr(self, name)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        for name, fields in self.fields.items():
            if self.signature.members[name].flow == wiring.Out:
                m.d.comb += self._port(name).eq(Cat(field.value for field in fields))
        m.d.comb += [
            self._port("m_axis_tvalid").eq(core.o.valid),
            core.o.ready.eq(self._port("m_axis_tready")),
        ]
        if isinstance(core, ProgrammableDecoder):
            settings = Cat(field.value for field in _settings(core))
            self._connect(m, "s_axis_config", core.config, settings)
            m.d.comb += core.config.payload.last.eq(self._port("s_axis_config_tlast"))
        given = wire(m, core.o.valid & core.o.ready, "given")
        if isinstance(core, Transform):
            m.d.comb += self._last.eq(Sequencer(m, core.beats, given, "output_beat").last)
        else:
            m.d.comb += self._last.eq(core.o.payload.last if isinstance(core, Encoder) else 1)

        notes: list[tuple[Value, Value]] = []  # Each as it enters, and as it leaves.
        if self.tag_bits:
            notes.append((self._port("s_axis_tid"), self._tag))
        if self.framed:
            source = stream.Signature(core.i.payload.shape()).create()
            self._connect(m, "s_axis", source, source.payload)
            ends, wrong = frame(m, source, self._port("s_axis_tlast"), core.i, self._at_end(m))
            notes.append((wrong, self._wrong_length))
        else:
            self._connect(m, "s_axis", core.i, core.i.payload)
            if not notes:
                return m
            ends = wire(m, core.i.valid & core.i.ready & self._at_end(m), "word_ends")
        entering, leaving = (Cat(side) for side in zip(*notes, strict=True))
        # A short word's note goes in before the core counts that word as its own.
        depth = core.capacity + self.framed
        oldest = carry_past(m, entering, ends, given & self._last, depth=depth, wait=core.latency)
        m.d.comb += leaving.eq(oldest)
        return m

    def _connect(self, m: Module, bus: str, sink: stream.Interface, data: Value) -> None:
        """Join the input ``bus`` to the handshake of ``sink``, and to ``data`` in its payload."""
        m.d.comb += [
            data.eq(self._port(f"{bus}_tdata")),
            sink.valid.eq(self._port(f"{bus}_tvalid")),
            self._port(f"{bus}_tready").eq(sink.ready),
        ]

    def _at_end(self, m: Module) -> Value:
        """Whether the next beat into the core completes a word."""
        core = self.core
        entered = wire(m, core.i.valid & core.i.ready, "entered")
        if not isinstance(core, ProgrammableDecoder):
            return Sequencer(m, core.beats, entered, "input_beat").last
        # A word has as many beats as the load before it, and the two never overlap.
        position = Signal(range(core.max_n), name="input_beat")
        end = Signal.like(position, name="word_end")
        at_end = wire(m, position == end, "input_beat_last")
        with m.If(core.config.valid & core.config.ready):
            m.d.sync += [
                position.eq(Mux(core.config.payload.last, 0, position + 1)),
                end.eq(position),
            ]
        with m.Elif(entered):
            m.d.sync += position.eq(Mux(at_end, 0, position + 1))
        return at_end
