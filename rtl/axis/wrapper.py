"""A core behind AXI4-Stream ports, as it is exported."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import data, stream, wiring

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.rtl.axis.framing import frame
from greenmachine.rtl.core import Core
from greenmachine.rtl.datapath.logic import wire, word_begun
from greenmachine.rtl.datapath.memory import tag_fifo
from greenmachine.rtl.datasheet import WRONG_LENGTH
from greenmachine.rtl.programmable.precedence import behind_loads

MAX_TAG_BITS = 64

_BUSES = {"i": "s_axis", "o": "m_axis"}
_PORTS = ("tdata", "tkeep", "tuser", "tlast", "tid")


def bus_of(name: str) -> str:
    """The prefix of the ports of a core's stream."""
    return _BUSES.get(name, f"s_axis_{name}")


@dataclass(frozen=True)
class PortField:
    """Some bits of a port, and what they mean. A port's first field is in its lowest bits.

    ``name`` is the data sheet's, or one of ``padding``, ``last`` and ``tag``.
    """

    name: str
    value: Value
    meaning: str


class AxiStream(wiring.Component):
    """Any core with AXI4-Stream ports, laid out as its data sheet says.

    Neither option changes the core's rate or latency, and no logic is spent on one that is off.

    Parameters
    ----------
    core : Core
        A decoder, an encoder, or another of the cores.
    framed : bool
        ``s_axis_tlast`` ends each word. A short word is filled up with zeros and a long one is
        cut, and either gives one result, flagged in ``m_axis_tuser``.
    tag_bits : int
        So many bits of ``s_axis_tid``, up to 64, are taken with a word's last beat, and come out
        with its result as ``m_axis_tid``.

    Attributes
    ----------
    s_axis_* : In(...)
        The core's ``i``. A further stream, such as ``config``, is ``s_axis_config_*``, and a port
        that is no stream keeps its name. Every ``tready`` is low during reset.
    m_axis_* : Out(...)
        The core's ``o``. ``tlast`` marks each word's last beat.
    fields : dict
        For each port, what its bits mean. ``tdata`` is padded to whole bytes; padding is ignored
        on the way in, and 0 on the way out.
    """

    def __init__(self, core: Core, *, framed: bool = False, tag_bits: int = 0) -> None:
        if not isinstance(core, Core):
            raise InputError(f"a {type(core).__name__} has no AXI4-Stream form")
        tag_bits = require_range("tag bits", tag_bits, 0, MAX_TAG_BITS)
        self.core, self.framed, self.tag_bits = core, bool(framed), tag_bits
        if framed and core.sheet.never_framed:
            raise InputError(f"{core.sheet.never_framed}, so it cannot be framed")
        if tag_bits and core.sheet.endless:
            raise InputError(f"{core.sheet.never_framed}, so it has no words to carry tags")
        self._wrong_length = Signal(name="wrong_length")
        self._last = Signal(name="last_beat")
        self._tag = Signal(tag_bits, name="tag")

        self.fields: dict[str, Sequence[PortField]] = {}
        ports = {}
        for name in core.sheet.streams:
            bus, flow = bus_of(name), wiring.Out if name == "o" else wiring.In
            for port, fields in self._lay_out(name).items():
                self.fields[f"{bus}_{port}"] = fields
                ports[f"{bus}_{port}"] = flow(sum(len(field.value) for field in fields))
            ports |= {f"{bus}_tvalid": flow(1), f"{bus}_tready": flow(1).flip()}
        for name, meaning in core.sheet.wires.items():
            self.fields[name] = [PortField(name, getattr(core, name), meaning)]
            ports[name] = core.signature.members[name]
        super().__init__(ports)

    def __repr__(self) -> str:
        options = ", framed=True" * self.framed + f", tag_bits={self.tag_bits}" * (
            self.tag_bits > 0
        )
        return f"AxiStream({self.core!r}{options})"

    def _lay_out(self, name: str) -> dict[str, list[PortField]]:
        """The fields of each port of the stream ``name``: the core's own, then the wrapper's."""
        sheet, payload = self.core.sheet, getattr(self.core, name).payload
        ports: dict[str, list[PortField]] = {port: [] for port in _PORTS}
        fields = list(sheet.streams[name])
        if name == "o" and self.framed and WRONG_LENGTH not in fields:
            fields.append(WRONG_LENGTH)
        for field in fields:
            value, meaning = self._wrong_length, field.meaning
            if field != WRONG_LENGTH:
                value = Value.cast(payload[field.name] if field.name else payload)
            elif not self.framed:
                meaning = "0 (not framed)"
            ports[field.port].append(PortField(field.name, value, meaning))
        if spare := -sum(len(field.value) for field in ports["tdata"]) % 8:
            ports["tdata"].append(PortField("padding", Const(0, spare), "padding"))
        if name == "i" and self.framed:
            ports["tlast"] = [PortField("last", Const(0, 1), "a word's last beat")]
        if name == "o" and not ports["tlast"]:
            meaning = "always 1" if sheet.output_beats == 1 else "a word's last beat"
            ports["tlast"] = [PortField("last", self._last, meaning)]
        if name in _BUSES and self.tag_bits:
            meaning = "a tag, taken from a word's last beat" if name == "i" else "that word's tag"
            ports["tid"] = [PortField("tag", self._tag, meaning)]
        return {port: fields for port, fields in ports.items() if fields}

    def _port(self, name: str) -> Signal:
        return getattr(self, name)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        sheet = core.sheet
        for name, fields in self.fields.items():
            if self.signature.members[name].flow == wiring.Out:
                m.d.comb += self._port(name).eq(Cat(field.value for field in fields))
            elif name in sheet.wires:
                m.d.comb += getattr(core, name).eq(self._port(name))
        m.d.comb += [
            self._port("m_axis_tvalid").eq(core.o.valid),
            core.o.ready.eq(self._port("m_axis_tready")),
        ]
        given = wire(m, core.o.valid & core.o.ready, "given")
        if not any(field.port == "tlast" for field in sheet.streams["o"]):
            m.d.comb += self._last.eq(core.output_ends(m, given))
        for name in [name for name in sheet.streams if name not in _BUSES]:
            self._connect(m, name, getattr(core, name))

        if not self.framed and not self.tag_bits:
            self._connect(m, "i", core.i)
            return m
        entered = wire(m, core.i.valid & core.i.ready, "entered")
        at_end = core.word_ends(m, entered)
        source = self._beats(m)
        if "config" in sheet.streams:  # How long a word is depends on the load that it meets.
            load = self._port("s_axis_config_tvalid")
            source = behind_loads(m, source, load, word_begun(m, entered, at_end))
        tags: list[tuple[Value, Value]] = []  # Each as it enters, and as it leaves.
        if self.tag_bits:
            tags.append((source.payload.tag, self._tag))
        if self.framed:
            ends, wrong = frame(m, source, core.i, at_end)
            tags.append((wrong, self._wrong_length))
            self._hold_settings(m, source.ready)
        else:
            m.d.comb += [
                core.i.payload.eq(source.payload.data),
                core.i.valid.eq(source.valid),
                source.ready.eq(core.i.ready),
            ]
            ends = wire(m, entered & at_end, "word_ends")
        entering, leaving = (Cat(side) for side in zip(*tags, strict=True))
        # A short word's tag goes in before the core counts that word as its own.
        depth, gone = core.capacity + self.framed, given & self._port("m_axis_tlast")
        m.d.comb += leaving.eq(
            tag_fifo(m, entering, ends, gone, depth=depth, wait=core.latency, target=core.fabric)
        )
        return m

    def _beats(self, m: Module) -> Any:
        """``s_axis`` as a stream of the core's payload as ``data``, with ``last`` and ``tag``."""
        members = {"data": self.core.i.payload.shape(), "last": 1, "tag": self.tag_bits}
        layout: Any = data.StructLayout(members)
        source: Any = stream.Signature(layout).create()
        self._connect(m, "i", source, source.payload.data)
        if self.framed:
            m.d.comb += source.payload.last.eq(self._port("s_axis_tlast"))
        if self.tag_bits:
            m.d.comb += source.payload.tag.eq(self._port("s_axis_tid"))
        return source

    def _hold_settings(self, m: Module, ready: Value) -> None:
        """A short word is filled up under the inputs that its own last beat came with."""
        for name in self.core.sheet.wires:
            if self.signature.members[name].flow == wiring.In:
                held = Signal(len(self._port(name)), name=f"held_{name}", reset_less=True)
                setting = Mux(ready, self._port(name), held)
                m.d.sync += held.eq(setting)
                m.d.comb += getattr(self.core, name).eq(setting)

    def _connect(self, m: Module, name: str, sink: stream.Interface, payload: Any = None) -> None:
        """Drive ``sink``, or that part of its ``payload``, from the input stream ``name``."""
        bus, fields = bus_of(name), self.core.sheet.streams[name]
        payload = sink.payload if payload is None else payload
        for port in dict.fromkeys(field.port for field in fields):
            names = [field.name for field in fields if field.port == port]
            members = Cat(payload[member] if member else payload for member in names)
            m.d.comb += members.eq(self._port(f"{bus}_{port}"))
        m.d.comb += [
            sink.valid.eq(self._port(f"{bus}_tvalid")),
            # The sender may be outside the reset, and a beat taken now would be lost.
            self._port(f"{bus}_tready").eq(sink.ready & ~ResetSignal(allow_reset_less=True)),
        ]
