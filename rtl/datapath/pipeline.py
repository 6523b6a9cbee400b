"""The pipeline: stages that run freely under one clock enable, and the register at their end."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from greenmachine.design.target import ICE40, Target
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.stage import Stage


class Pipeline:
    """Stages in ``pipe`` run freely up to an output register, and stop when that is full.

    ``advance``, their clock enable, comes straight from a register, so the output's ``ready`` does
    not have to reach every flip-flop within a clock. Stages in ``top`` never stop.
    """

    def __init__(self, m: Module, target: Target = ICE40) -> None:
        self.advance = Signal(init=1)
        self.top = Stage(m, target)
        self.pipe = self.top.part("pipe", enable=self.advance)

    def deliver(
        self, o: stream.Interface, valid: Value, soon: Value | None = None, *, forget: bool = False
    ) -> Any:
        """Offer on ``o`` what the caller drives onto the returned payload while ``valid``.

        Where outputs never come in successive clocks, ``soon`` announces each a clock ahead. That
        is early enough to stop, and spares a second register. Without ``soon``, it may ``forget``
        each output as that leaves, so that ``o`` is zero while it is not valid.
        """
        m = self.top.m
        payload = Signal(o.payload.shape(), name="result")
        held = Signal(o.payload.shape(), name="held", reset_less=not forget)
        stuck = o.valid & ~o.ready
        m.d.comb += o.payload.eq(held)
        if soon is not None:
            with m.If(valid & self.advance):
                m.d.sync += held.eq(payload)
            m.d.sync += [
                o.valid.eq(valid & self.advance | stuck),
                self.advance.eq(~(stuck & (soon | ~self.advance))),
            ]
            return payload

        # While `advance` is low, the skid register holds what came too late to be stopped.
        skid = Signal(len(Value.cast(payload)), reset_less=True)
        skidded = Signal(name="skidded")  # Close at hand, whereas `advance` goes all over the chip.
        waiting = valid | ~self.advance
        with m.If(self.advance):
            m.d.sync += skid.eq(payload)
        with m.If(waiting & ~stuck):
            m.d.sync += held.eq(Mux(skidded, skid, payload))
        if forget:
            with m.If(~waiting & ~stuck):
                m.d.sync += held.eq(0)
        m.d.sync += [o.valid.eq(waiting | stuck), self.advance.eq(~(waiting & stuck))]
        m.d.sync += skidded.eq(waiting & stuck)
        return payload

    def deliver_lanes(self, o: stream.Interface, burst: Burst[Number]) -> None:
        """Offer each step of ``burst`` as a beat."""
        beat = self.deliver(o, burst.valid)
        self.top.m.d.comb += [beat[at].eq(number.value) for at, number in enumerate(burst.lanes)]
