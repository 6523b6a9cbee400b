"""Framing: cutting a stream of packets into words of the right length."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from greenmachine.rtl.datapath.logic import wire


def frame(m: Module, source: Any, sink: stream.Interface, at_end: Value) -> tuple[Value, Value]:
    """Give ``sink`` exactly one word of the ``data`` of each packet, which ``last`` ends.

    ``at_end`` says that ``sink``'s next beat completes a word. A short packet is filled up with
    zeros, and the rest of a long one is dropped. A packet of the right length passes in the same
    clocks. Returns a strobe for the last beat that is passed on from each packet, and with it
    whether the length is wrong.
    """
    padding, dropping = Signal(name="padding"), Signal(name="dropping")
    last = source.payload.last
    m.d.comb += [
        source.ready.eq(sink.ready & ~padding),
        sink.valid.eq(source.valid & ~dropping | padding),
        sink.payload.eq(Mux(padding, 0, source.payload.data)),
    ]
    taken = wire(m, source.valid & source.ready, "taken")
    ends = wire(m, taken & ~dropping & (last | at_end), "word_ends")
    with m.If(taken):
        m.d.sync += dropping.eq((dropping | at_end) & ~last)
    with m.If(sink.ready):
        m.d.sync += padding.eq((padding | ends) & ~at_end)
    return ends, last ^ at_end
