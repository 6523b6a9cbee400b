# amaranth: UnusedElaboratable=no
"""The stream rules of HQC's decoder, in three parts.

As a whole it has far too many states, for the inner decoder remembers the sender's last pauses, and
the corrector works while the next word comes. So the first is shown to be a plain delay, and the
second to give one message for each start. Small stand-ins then take their places.
"""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.hdl import Assert
from amaranth.lib import wiring

from greenmachine.flow.formal.claims import streams
from greenmachine.flow.formal.claims.properties import Monitor
from greenmachine.flow.formal.provers.model_checking import Checker, NotProved, Problem
from greenmachine.rtl import Decoder, HqcDecoder
from greenmachine.rtl.hqc.corrector import Corrector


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


class _Holder(wiring.Component):
    """Offers a message of one beat after each start, and asserts that it is used as it may be.

    The output's pauses make it take as long as a real ``corrector`` ever could.
    """

    start: Any
    wiping: Any
    o: Any

    def __init__(self, corrector: Corrector) -> None:
        super().__init__(corrector.signature)

    def elaborate(self, platform: object) -> Module:
        m, o, started, wiped = Module(), self.o, Signal(), Signal()
        starts = self.start & ~self.wiping
        m.d.sync += [
            o.valid.eq(starts | o.valid & ~o.ready),
            started.eq(started | starts),
            wiped.eq(self.wiping),
        ]
        m.d.comb += [
            o.payload.last.eq(o.valid),
            Assert(~started | ~self.start & ~self.wiping, "the corrector is left to its word"),
            Assert(self.wiping | ~wiped, "a reset ends each wipe"),
        ]
        return m


def concatenated_streams(core: HqcDecoder) -> Problem:
    """The claim ``streams``."""
    return Problem("streams", streams.CLAIM, partial(_decide, core))


def _decide(core: HqcDecoder, checker: Checker) -> int | None:
    _require_delay(core.inner_decoder(), core.symbol_clocks, checker)
    if (bound := _one_message_a_start(core, checker)) is not None:
        return bound
    m, delay = Module(), _Delay(core.inner_decoder(), core.symbol_clocks)
    core.assemble(m, delay, _Holder(Corrector(core.code, core.fabric)))
    seen = copy(core)
    seen.sheet = replace(core.sheet, output_beats=1)
    return streams.decide(Monitor(seen, m), checker, delay.any_result)


def _one_message_a_start(core: HqcDecoder, checker: Checker) -> int | None:
    """The rules for the corrector alone, as a core whose words are its starts."""
    m, corrector, alone = Module(), Corrector(core.code, core.fabric), copy(core)
    alone.beats, alone.clocks_per_word = 1, core.latency + core.code.message_bytes
    begin_wipe, go_on, wiping, started, sent = (
        Signal(name=name) for name in ("begin_wipe", "go_on", "wiping", "started", "sent")
    )
    m.submodules.corrector = ResetInserter(sent | wiping & ~go_on)(corrector)
    wiring.connect(m, corrector.o, wiring.flipped(core.o))
    m.d.comb += [
        core.i.ready.eq(~started & ~wiping),
        corrector.start.eq(core.i.valid & ~started),
        corrector.wiping.eq(wiping),
    ]
    m.d.sync += [
        sent.eq(core.o.valid & core.o.ready & core.o.payload.last),
        started.eq(core.i.valid & core.i.ready | started & ~sent),
        wiping.eq(go_on & wiping | begin_wipe & core.i.ready & ~core.i.valid),
    ]
    data = corrector.syndrome, corrector.symbol
    return streams.decide(Monitor(alone, m), checker, begin_wipe, go_on, *data)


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
