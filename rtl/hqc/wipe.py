# amaranth: UnusedElaboratable=no
"""Wiping: words of zeros pass through a decoder until nothing else is left in it.

No address or enable depends on a sample, so they overwrite whatever a real word wrote, and no
register needs a clear of its own.
"""

import inspect
from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal, Value

from greenmachine.codes.hardware.timing import Timing
from greenmachine.rtl.datapath.logic import Sequencer, wire

_FEWEST_WORDS = 3  # By the third result, the outer decoder has made two whole passes over zeros.


def restartable(m: Module, restart: Value, name: str) -> Module:
    """A new part of ``m``, which ``restart`` resets."""
    part = Module()
    m.submodules[name] = ResetInserter(restart)(part)
    return part


def _words(timing: Timing) -> int:
    return max(timing.slots, _FEWEST_WORDS)


def wipe_clocks(timing: Timing, period: int | None = None) -> int:
    """How long a ``Wiper`` is active, if a word goes in every ``period`` clocks or at full rate."""
    earlier = (_words(timing) - 1) * (period or timing.clocks_per_word)
    return earlier + timing.beats + timing.latency + 1


def wipe_fact(clocks: int, after: str) -> dict[str, str]:
    """A line for the data sheet."""
    return {"Wipe": f"for {clocks} clocks after reset and after {after}; the input waits"}


class Wiper:
    """Adds ``decoder`` to ``m``, and wipes it after a reset and after each ``start``.

    While it is ``active``, the caller keeps ``decoder.i.valid`` high and takes every result. In the
    last of those clocks it is ``finished``, and resets the decoder, which drops the zeros inside.
    """

    def __init__(self, m: Module, decoder: Any, start: Value) -> None:
        self.active, self.finished = Signal(name="wiping", init=1), Signal(name="wiped")
        m.submodules.inner = ResetInserter(self.finished)(decoder)
        result = wire(m, decoder.o.valid & self.active & ~self.finished, "zeros_decoded")
        results = Sequencer(m, _words(decoder.pace), result, "zero_words")
        m.d.sync += [
            self.finished.eq(result & results.last),
            self.active.eq(start | self.active & ~self.finished),
        ]

    def samples(self, i: Any) -> Value:
        """The payload of ``i``, or zeros: a sender may leave its last beat on an idle bus."""
        return Mux(i.valid & ~self.active, Value.cast(i.payload), 0)


def wiped_when_idle(m: Module, core: Any) -> Timing:
    """Assemble the ``Decoder`` ``core`` from one that does not wipe.

    It is wiped when its last result has left and no other word has begun or is offered, so words
    that follow each other keep the full rate.
    """
    options = {name: getattr(core, name) for name in inspect.signature(type(core)).parameters}
    plain, i, o = type(core)(**options | {"wipe": False}), core.i, core.o
    start, used, in_word = Signal(name="start"), Signal(name="used"), Signal(name="in_word")
    wiper = Wiper(m, plain, start)
    taken, given = wire(m, i.valid & i.ready, "taken"), wire(m, o.valid & o.ready, "given")
    at_end = plain.word_ends(m, taken)
    inside = Signal(range(plain.capacity + 1))
    m.d.comb += [
        plain.i.payload.eq(wiper.samples(i)),
        plain.i.valid.eq(i.valid | wiper.active),
        i.ready.eq(plain.i.ready & ~wiper.active),
        o.payload.eq(plain.o.payload),
        o.valid.eq(plain.o.valid & ~wiper.active),
        plain.o.ready.eq(o.ready | wiper.active),
        start.eq(used & ~in_word & (inside == 0) & ~i.valid),
    ]
    m.d.sync += used.eq(taken | used & ~start)
    with m.If(taken):
        m.d.sync += in_word.eq(~at_end)
    with m.If((taken & at_end) != given):
        m.d.sync += inside.eq(inside + Mux(given, -1, 1))
    return plain.pace
