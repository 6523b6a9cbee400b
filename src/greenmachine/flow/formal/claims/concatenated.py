"""The stream rules of HQC's decoder, in two parts that meet at its inner decoder.

As a whole it has up to hundreds of millions of states, for the inner decoder remembers the sender's
last pauses. So that is first shown to be a plain delay, which then stands in for it.
"""

from functools import partial
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.hdl import Assert
from amaranth.lib import wiring

from greenmachine.flow.formal.claims import streams
from greenmachine.flow.formal.claims.properties import Monitor
from greenmachine.flow.formal.provers.model_checking import Checker, NotProved, Problem
from greenmachine.rtl import Decoder, HqcDecoder


class _Delay(wiring.Component):
    """Takes every beat, and gives ``any_result`` a ``decoder``'s latency after a word's last.

    ``too_soon`` says that a beat would end a word less than ``spacing`` clocks after another.
    """

    i: Any
    o: Any

    def __init__(self, decoder: Decoder, spacing: int) -> None:
        self.pace, self.word_ends, self._spacing = decoder.pace, decoder.word_ends, spacing
        self.output_ends = decoder.output_ends
        self.too_soon, self.any_result = Signal(), Signal(decoder.o.payload.shape())
        super().__init__(decoder.signature)

    def elaborate(self, platform: object) -> Module:
        m, ended = Module(), Signal(max(self.pace.latency, self._spacing - 1))
        at_end = self.word_ends(m, self.i.valid)
        m.d.sync += ended.eq(Cat(self.i.valid & at_end, ended))
        m.d.comb += [
            self.too_soon.eq(at_end & ended[: self._spacing - 1].any()),
            self.i.ready.eq(1),
            self.o.valid.eq(ended[self.pace.latency - 1]),
            self.o.payload.eq(self.any_result),
            Assert(~(self.i.valid & self.too_soon), "symbols keep their distance"),
            Assert(self.o.ready, "the inner decoder's output is always taken"),
        ]
        return m


def concatenated_streams(core: HqcDecoder) -> Problem:
    """The claim ``streams``."""
    return Problem("streams", streams.CLAIM, partial(_decide, core))


def _decide(core: HqcDecoder, checker: Checker) -> int | None:
    _require_delay(core.inner_decoder(), core.symbol_clocks, checker)
    m, delay = Module(), _Delay(core.inner_decoder(), core.symbol_clocks)
    core.assemble(m, delay)
    return streams.decide(Monitor(core, m), checker, delay.any_result)


def _require_delay(inner: Decoder, spacing: int, checker: Checker) -> None:
    monitor, offered = Monitor(inner), Signal(name="offered_valid")
    m = monitor.m
    m.submodules.delay = delay = _Delay(inner, spacing)
    for one in (inner, delay):
        m.d.comb += [one.i.valid.eq(offered & ~delay.too_soon), one.o.ready.eq(1)]
    m.d.comb += [
        Assert(inner.i.ready, "the inner decoder is never full"),
        Assert(inner.o.valid == delay.o.valid, "each symbol comes after the inner latency"),
    ]
    aig = checker.lower(monitor.rtlil(monitor.domain.rst, offered, inner.i.payload))
    if not checker.explore(aig, aig.statements["assert"]):
        raise NotProved("undecided", "the inner decoder has too many states")
