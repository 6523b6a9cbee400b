"""The back of the Reed-Solomon decoder: from a word's syndromes to its message."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.codes.hqc import HqcCode
from greenmachine.design.layout import log2
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import delay, wire
from greenmachine.rtl.hqc.error_finder import find_errors
from greenmachine.rtl.hqc.message import MessageStore
from greenmachine.rtl.hqc.schedule import Schedule
from greenmachine.rtl.payloads import BYTE


class Corrector(wiring.Component):
    """Corrects one message from its last byte down, sends it, and then waits for a reset.

    Attributes
    ----------
    start : In(1)
        A strobe, ``i + 2`` clocks after which ``syndrome`` is the i-th.
    wiping : In(1)
        While this is high, each ``start`` only loads the syndromes. A reset must end it.
    place : Out
        The number of the symbol that is wanted as ``symbol``, modulo the size of a message's RAM.
    o : Out(stream)
        The message.
    """

    start: Any
    wiping: Any
    syndrome: Any
    symbol: Any
    place: Any
    o: Any

    def __init__(self, code: HqcCode, target: Target) -> None:
        self._code, self._target = code, target
        byte: Any = BYTE
        inputs = {"start": In(1), "wiping": In(1), "syndrome": In(8), "symbol": In(8)}
        outputs = {"place": Out(log2(code.message_bytes)), "o": Out(stream.Signature(byte))}
        super().__init__(inputs | outputs)

    def elaborate(self, platform: object) -> Module:
        m, code, o = Module(), self._code, self.o
        at = Schedule(m, code, self.start, self.wiping)
        error = find_errors(m, code, at, self.syndrome, self._target)
        # The search's first pass finds no error, and writes past the message's last byte.
        store = MessageStore(m, code, self._target, first=code.parity_symbols, start=code.symbols)
        corrects = delay(m, at.searching[1] & at.closes[1], 1, "corrects", reset=True)
        fetching, advance = Signal(), wire(m, ~o.valid | o.ready, "advance")
        m.d.comb += [
            self.place.eq(store.write.addr),
            store.write.data.eq(Mux(self.wiping, 0, self.symbol ^ error)),
            store.write.en.eq(self.wiping | corrects),
            store.read.en.eq(advance),
            store.down.eq(at.searching[0]),
            store.step.eq(self.wiping | corrects & at.searching[0] | fetching & advance),
            o.payload.data.eq(Mux(o.valid, store.read.data, 0)),
        ]
        with m.If(advance):
            m.d.sync += [
                fetching.eq(corrects & ~at.searching[0] | fetching & ~store.at_end),
                o.valid.eq(fetching),
                o.payload.last.eq(fetching & store.at_end),
            ]
        return m
