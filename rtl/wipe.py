# amaranth: UnusedElaboratable=no
"""Wiping: words of zeros pass through a core until nothing else is left in it.

No address or enable depends on a sample, so they overwrite whatever a real word wrote, and no
register needs a clear of its own.
"""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value

from greenmachine.design.timing import Timing
from greenmachine.rtl.datapath.logic import Sequencer, delay, wire, word_begun

_FEWEST_WORDS = 3  # By the third result, the outer decoder has made two whole passes over zeros.


def restartable(m: Module, restart: Value, name: str) -> Module:
    """A new part of ``m``, which ``restart`` resets."""
    part = Module()
    m.submodules[name] = ResetInserter(restart)(part)
    return part


def _words(timing: Timing) -> int:
    return max(timing.slots, timing.remembered, _FEWEST_WORDS)


def wipe_clocks(timing: Timing, period: int | None = None) -> int:
    """How long a ``Wiper`` is active, if a word goes in every ``period`` clocks or at full rate."""
    earlier = (_words(timing) - 1) * (period or timing.clocks_per_word)
    return earlier + timing.beats + timing.latency + 1


def wipe_fact(core: Any, after: str = "the last result") -> dict[str, str]:
    """A line for the data sheet, if ``core`` wipes."""
    if not core.wipe:
        return {}
    return {"Wipe": f"for {core.wipe_clocks} clocks after reset and after {after}; the input waits"}


def zero_unless(valid: Value, payload: Any) -> Value:
    """``payload``, or zeros: a sender may leave its last beat on an idle bus."""
    return Mux(valid, Value.cast(payload), 0)


class Wiper:
    """Adds ``core`` to ``m``, and wipes it after a reset and after each ``start``.

    While it is ``active``, the caller keeps ``core.i.valid`` high and takes all output. In the
    last of those clocks it is ``finished``, and resets the core, which drops the zeros inside.
    """

    def __init__(self, m: Module, core: Any, start: Value) -> None:
        self.active, self.finished = Signal(name="wiping", init=1), Signal(name="wiped")
        m.submodules.inner = ResetInserter(self.finished)(core)
        given = wire(m, core.o.valid & self.active & ~self.finished, "zeros_given")
        result = wire(m, given & core.output_ends(m, given), "zeros_decoded")
        results = Sequencer(m, _words(core.pace), result, "zero_words")
        m.d.sync += [
            self.finished.eq(result & results.last),
            self.active.eq(start | self.active & ~self.finished),
        ]

    def samples(self, i: Any) -> Value:
        """The payload of ``i``, or zeros."""
        return zero_unless(i.valid & ~self.active, i.payload)


def pass_results(m: Module, source: Any, o: Any, wiping: Value) -> None:
    """Give ``o`` the results of ``source``, and zeros between them. Those of a wipe are dropped."""
    m.d.comb += [
        o.valid.eq(source.valid & ~wiping),
        o.payload.eq(zero_unless(o.valid, source.payload)),
        source.ready.eq(o.ready | wiping),
    ]


def count_words(m: Module, core: Any, taken: Value, given: Value) -> tuple[Value, Value, Value]:
    """Follow the beats that are ``taken`` and ``given`` by ``core``.

    Returns a strobe for each word's last beat in, whether a word has begun and is not yet whole,
    and whether no whole word is inside.
    """
    at_end = core.word_ends(m, taken)
    enters, leaves = taken & at_end, given & core.output_ends(m, given)
    inside = Signal(range(core.capacity + 1))
    # The count runs a clock behind, so that the handshakes do not have to reach all of it.
    entered, left = (delay(m, x, 1, "counted", reset=True) for x in (enters, leaves))
    m.d.sync += inside.eq(inside + Cat(entered ^ left, (left & ~entered).replicate(len(inside))))
    return enters, word_begun(m, taken, at_end), (inside == left) & ~entered


def wiped_when_idle(m: Module, core: Any) -> Timing:
    """Assemble ``core`` from its twin that does not wipe.

    It is wiped when its last result has left and no other word has begun or is offered, so words
    that follow each other keep the full rate.
    """
    plain, i, o = core.without_wipe(), core.i, core.o
    beats = plain.sheet.output_beats or 1  # A list decoder's latency counts to its last beat.
    start, used = Signal(name="start"), Signal(name="used")
    wiper = Wiper(m, plain, start)
    taken, given = wire(m, i.valid & i.ready, "taken"), wire(m, o.valid & o.ready, "given")
    _, in_word, empty = count_words(m, plain, taken, given)
    pass_results(m, plain.o, o, wiper.active)
    m.d.comb += [
        plain.i.payload.eq(wiper.samples(i)),
        plain.i.valid.eq(i.valid | wiper.active),
        i.ready.eq(plain.i.ready & ~wiper.active),
        start.eq(used & ~in_word & empty & ~i.valid),
    ]
    for name in plain.sheet.wires:
        m.d.comb += getattr(plain, name).eq(zero_unless(~wiper.active, getattr(core, name)))
    m.d.sync += used.eq(taken | used & ~start)
    return replace(plain.pace, wipe=wipe_clocks(plain.pace) + beats - 1)
