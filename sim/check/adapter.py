"""Any Amaranth component with a decoder's streams, in the form that the benches take."""

from dataclasses import fields, replace
from typing import Any

from amaranth import Cat, Const, DomainRenamer, Fragment, Module, Shape, Value, signed, unsigned
from amaranth.hdl import ClockDomain
from amaranth.lib import data, stream, wiring

from greenmachine.codes import Code, InputError
from greenmachine.codes.hqc import HqcCode
from greenmachine.codes.samples import score_bits
from greenmachine.design.timing import Timing
from greenmachine.sim.model import Results

_STATED = ("beats", "clocks_per_word", "latency", "max_latency", "capacity")
_CROSSING_CLOCKS = 8  # Of reset, for the synchronizers between two domains to be flushed.


class Adapter(wiring.Component):
    """``decoder`` with all its domains on one clock and one reset, and its results widened.

    ``soft_bits`` and ``lanes`` are read from the shape of its input. ``stated`` is its timing, if
    it has the attributes of our cores.
    """

    i: Any
    o: Any

    def __init__(self, decoder: Any, code: Code) -> None:
        if isinstance(code, HqcCode):
            raise InputError(
                f"a decoder of {code.name} gives its message a byte a beat; judge yours by "
                "`check --verilog`, or by `vectors` and `compare`"
            )
        self._decoder = decoder
        i, o = (_stream(decoder, name) for name in "io")
        takes = i.payload.shape()
        array = isinstance(takes, data.ArrayLayout)
        sample, self.lanes = Shape.cast(takes.elem_shape if array else takes), 1
        if array:
            self.lanes = takes.length
        if sample.signed == (sample.width == 1):
            raise InputError(
                f"a sample of i must be a hard bit or signed, not {sample!r}; "
                "give several lanes as an ArrayLayout"
            )
        self.soft_bits = sample.width if sample.signed else None
        self.stalls = not any(isinstance(port.ready, Const) for port in (i, o))
        self._members = _members(o.payload)
        scores = score_bits(code.n, self.soft_bits)
        widths = {name: len(value) for name, value in self._members.items()}
        shapes = {name: signed(max(width + 1, scores)) for name, width in widths.items()}
        shapes |= {name: unsigned(1) for name, width in widths.items() if width == 1}
        self.gives = data.StructLayout(shapes | {"message": max(widths["message"], code.k)})
        figures: list[Any] = [getattr(decoder, name, None) for name in _STATED]
        self.stated = None if None in figures else Timing(*figures)
        if self.stated:
            self.stated = replace(self.stated, wipe=getattr(decoder, "wipe_clocks", 0))
        self._domains = _domains(decoder)
        self.reset_clocks = _CROSSING_CLOCKS if len(self._domains) > 1 else 1
        payloads: list[Any] = [data.ArrayLayout(sample, self.lanes), self.gives]
        samples, results = map(stream.Signature, payloads)
        super().__init__({"i": wiring.In(samples), "o": wiring.Out(results)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o = self._decoder.i, self._decoder.o
        m.submodules.decoder = DomainRenamer(dict.fromkeys(self._domains, "sync"))(self._decoder)
        m.d.comb += [
            Cat(i.payload).eq(self.i.payload),
            i.valid.eq(self.i.valid),
            self.i.ready.eq(i.ready),
            self.o.valid.eq(o.valid),
            *(self.o.payload[name].eq(value) for name, value in self._members.items()),
        ]
        if not isinstance(o.ready, Const):
            m.d.comb += o.ready.eq(self.o.ready)
        return m


def _stream(decoder: Any, name: str) -> Any:
    port = getattr(decoder, name, None)
    if not all(hasattr(port, member) for member in ("payload", "valid", "ready")):
        raise InputError(f"a decoder has the streams i and o; this one has no stream {name}")
    if isinstance(getattr(port, "valid", None), Const):
        raise InputError(f"the stream {name} is always valid, and a decoder's may pause")
    return port


def _members(payload: Any) -> dict[str, Value]:
    """Those members of a result that the model can judge. A plain number is the message."""
    layout = payload.shape()
    if not isinstance(layout, data.Layout):
        return {"message": Value.cast(payload)}
    known = [field.name for field in fields(Results)]
    members = {name: Value.cast(payload[name]) for name, _ in layout if name in known}
    if "message" not in members:
        names = ", ".join(str(name) for name, _ in layout)
        raise InputError(f"the payload of o needs a member named message; it has {names}")
    return members


def _domains(decoder: Any) -> set[str]:
    """The clock domains that ``decoder`` uses, and leaves to its surroundings to provide."""
    names = set()

    def provide(name: str) -> ClockDomain:
        names.add(name)
        return ClockDomain(name)

    Fragment.get(decoder, None).prepare(missing_domain=provide)
    return names
