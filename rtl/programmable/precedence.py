"""A load goes before a word whose first sample it meets."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from greenmachine.rtl.datapath.logic import wire


def behind_loads(
    m: Module, source: stream.Interface, load: Value, in_word: Value
) -> stream.Interface:
    """The beats of ``source``, of which a word's first waits while a ``load`` is offered.

    No path may lead from the load's ``valid`` to the source's ``ready``, so a beat that comes in
    the same clock cannot be refused. It is taken, and waits here.
    """
    passed = stream.Signature(source.payload.shape()).create(path=("behind_loads",))
    payload, waiting = Value.cast(source.payload), Signal(name="waiting")
    beat = Signal(len(payload), name="waiting_beat", reset_less=True)
    yields = wire(m, load & ~in_word, "yields")
    meets = source.valid & source.ready & yields
    m.d.comb += [
        source.ready.eq(passed.ready & ~waiting),
        passed.valid.eq((waiting | source.valid) & ~yields),
        passed.payload.eq(Mux(waiting, beat, payload)),
    ]
    m.d.sync += waiting.eq(meets | waiting & (yields | ~passed.ready))
    with m.If(~waiting):
        # A wiping core may keep nothing of an idle bus.
        m.d.sync += beat.eq(Mux(source.valid & load, payload, 0))
    return passed
