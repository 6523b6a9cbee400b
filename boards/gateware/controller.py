"""The link's state machine."""

from typing import Any

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.rtl.datapath.logic import register, stallable

STATES = (
    "RECEIVE",
    "SEND_START",
    "ECHO_HEADER",
    "PUT_ITEM",
    "SEND_ANSWER",
    "COUNT_ITEM",
    "SEND_CRC",
    "PAD_SEPTET",
    "SEND_END",
    "DONE",
)


class Controller(wiring.Component):
    """The order in which a request is served. ``docs/link.md`` has the state diagram.

    Latency: 2 clocks from ``advance`` to ``state``.

    Attributes
    ----------
    advance : In(1)
        A strobe: the state's last step is being taken.
    damaged : In(1)
        The request's CRC is wrong, or it overflowed the buffer.
    refused : In(1)
        Its version or type is unknown, or its payload has run out.
    last_item : In(1)
        The item in hand is the request's last.
    state : Out(struct)
        One-hot, with a field for each of ``STATES``.
    """

    advance: Any
    damaged: Any
    refused: Any
    last_item: Any
    state: Any

    def __init__(self) -> None:
        inputs = {name: In(1) for name in ("advance", "damaged", "refused", "last_item")}
        super().__init__({**inputs, "state": Out(data.StructLayout(dict.fromkeys(STATES, 1)))})

    def elaborate(self, platform: Any) -> Module:
        top = Module()
        m = stallable(top, self.advance, "machine")
        with m.FSM() as fsm:
            with m.State("RECEIVE"):
                with m.If(self.damaged):
                    m.next = "SEND_END"
                with m.Else():
                    m.next = "SEND_START"
            with m.State("SEND_START"):
                m.next = "ECHO_HEADER"
            with m.State("ECHO_HEADER"):
                with m.If(self.refused):
                    m.next = "SEND_END"
                with m.Else():
                    m.next = "PUT_ITEM"
            with m.State("PUT_ITEM"):
                with m.If(self.refused):
                    m.next = "SEND_END"
                with m.Else():
                    m.next = "SEND_ANSWER"
            with m.State("SEND_ANSWER"):
                m.next = "COUNT_ITEM"
            with m.State("COUNT_ITEM"):
                with m.If(self.last_item):
                    m.next = "SEND_CRC"
                with m.Else():
                    m.next = "PUT_ITEM"
            with m.State("SEND_CRC"):
                m.next = "PAD_SEPTET"
            with m.State("PAD_SEPTET"):
                m.next = "SEND_END"
            with m.State("SEND_END"):
                m.next = "DONE"
            with m.State("DONE"):
                pass  # Until the next request resets the link.

        # Decoded into registers, so that a state costs its users one LUT input and no delay.
        for name in STATES:
            top.d.comb += self.state[name].eq(register(top, fsm.ongoing(name), f"in_{name}"))
        return top
