"""Wiping a programmable decoder, which takes its words of zeros only while it holds a code."""

from dataclasses import replace
from typing import Any

from amaranth import Module, Signal

from greenmachine.design.layout import ceil_div, log2
from greenmachine.design.timing import Timing
from greenmachine.rtl.datapath.logic import Sequencer, wire
from greenmachine.rtl.programmable.precedence import behind_loads
from greenmachine.rtl.programmable.rounds import SLOTS
from greenmachine.rtl.wipe import count_words, pass_results, zero_unless

_CONTROL_CLOCKS = 8  # At most, between the steps of a wipe.


def wiped_between_loads(m: Module, core: Any) -> Timing:
    """Assemble ``core`` from its twin that does not wipe.

    Zeros follow its words under the same code, so a load waits for them. A reset drops that code:
    the wipe then loads blanks of its own, which between them name every entry of the table.
    """
    m.submodules.inner = plain = core.without_wipe()
    i, config, blanks = plain.i, plain.config, ceil_div(plain.points, plain.max_n)
    wiping, feeding, used = Signal(init=1), Signal(), Signal()
    loads_blank, holds_blank = Signal(init=1), Signal(init=1)
    taken = wire(m, i.valid & i.ready, "taken")
    enters, in_word, empty = count_words(m, plain, taken, plain.o.valid & plain.o.ready)
    samples = behind_loads(m, core.i, core.config.valid, in_word)
    pass_results(m, plain.o, core.o, wiping)
    m.d.comb += [
        i.valid.eq(feeding | samples.valid & samples.ready),
        i.payload.eq(zero_unless(samples.valid & samples.ready, samples.payload)),
        samples.ready.eq(i.ready & ~wiping & ~holds_blank),
        config.valid.eq(loads_blank | core.config.valid & ~wiping & ~used),
        config.payload.eq(core.config.payload),
        core.config.ready.eq(config.ready & ~wiping),
        core.loaded.eq(plain.loaded & ~holds_blank),
    ]

    blank_beat = wire(m, loads_blank & config.ready, "blank_beat")
    position = Sequencer(m, plain.max_n, blank_beat, "blank_position")
    blank_ends = wire(m, blank_beat & position.last, "blank_ends")
    entry = Sequencer(m, plain.points, blank_beat, "blank_entry")
    with m.If(loads_blank):
        m.d.comb += [
            config.payload.eq(0),
            config.payload.projector.eq(entry.count),
            config.payload.k.eq(log2(plain.points)),
            config.payload.last.eq(blank_ends),
        ]

    start = wire(m, used & ~in_word & empty & ~samples.valid, "start")
    fed = enters & Sequencer(m, SLOTS, enters & feeding, "zero_words").last
    drained = wire(m, wiping & ~loads_blank & ~feeding & empty, "drained")
    again = ~Sequencer(m, blanks, blank_ends, "blanks").first
    m.d.sync += [
        used.eq(taken & ~wiping | used & ~start),
        loads_blank.eq(drained & again | loads_blank & ~blank_ends),
        holds_blank.eq(holds_blank & ~core.config.ready),
        feeding.eq(start | blank_ends | feeding & ~fed),
        wiping.eq(start | wiping & ~(drained & ~again)),
    ]
    pace = plain.pace
    load = plain.points + plain.max_n
    zeros = (SLOTS - 1) * pace.clocks_per_word + pace.beats + pace.latency
    return replace(pace, wipe=blanks * (load + zeros + _CONTROL_CLOCKS))
