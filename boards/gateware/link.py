"""The board's side of the serial link: it stores a request, checks it, and sends the reply.

All of it works one bit at a time, in *steps* of eight clocks. A UART is slow enough for that, and
it leaves six clocks in which whatever the next step depends on can pass through registers. So the
link is small, and has no long path to hold the decoder's clock down.

``docs/link.md`` draws its parts and its states.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_JAMCRC
from amaranth.lib.wiring import In, Out

from greenmachine.boards.frames import CRC_BYTES, HEADER, Identity, Mark
from greenmachine.boards.gateware.controller import Controller
from greenmachine.boards.gateware.framing import Deframer, Framer
from greenmachine.boards.gateware.job import job_signature, reached
from greenmachine.boards.gateware.request import HeaderParser, RequestBuffer
from greenmachine.rtl.datapath.logic import delay, register

_RESET_CLOCKS = 10  # A step, as between two items, and the two in which the state follows a reset.


class Exchange(wiring.Component):
    """One request and its reply, from a reset on.

    Parameters
    ----------
    identity : Identity
        What the board serves, and the size of each item.
    self_test : bytes
        What the buffer holds at first: a request, with the CRC of the right reply for its own.
    wipe : bool
        Keep nothing of a request once it is over, and let the cores wipe themselves.

    Attributes
    ----------
    i : In(stream), 8 bits, always ready
        The bytes that follow ``Mark.START``.
    o : Out(stream), 8 bits
        The bytes to send.
    job : Out(job_signature)
        To the cores.
    testing : In(1)
        Serve the self-test, in silence.
    expired : In(1)
        With ``wipe``: the line has long been silent, so drop a request that has not ended.
    done : Out(1)
        The reply has ended.
    agrees : Out(1)
        There was a whole reply, and its CRC was the one in the buffer.
    """

    i: Any
    o: Any
    job: Any
    testing: Any
    expired: Any
    done: Any
    agrees: Any

    def __init__(self, identity: Identity, self_test: bytes, *, wipe: bool) -> None:
        self._identity, self._wipe = identity, wipe
        self._dropped = Signal(name="dropped") if wipe else Const(0)
        self._controller = Controller()
        self._deframer = Deframer()
        self._buffer = RequestBuffer(size=identity.buffer_bytes, init=self_test, wipe=wipe)
        self._header = HeaderParser(identity.item_bytes)
        self._framer = Framer(wipe=wipe)
        super().__init__(
            {
                "i": In(stream.Signature(unsigned(8), always_ready=True)),
                "o": Out(stream.Signature(unsigned(8))),
                "job": Out(job_signature(identity)),
                "testing": In(1),
                "expired": In(1),
                "done": Out(1),
                "agrees": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.controller = controller = self._controller
        m.submodules.deframer = deframer = self._deframer
        buffer, state, job = self._buffer, controller.state, self.job
        if self._wipe:
            ending = register(m, state.SEND_END & ~self.testing, "ending")
            m.submodules.buffer = ResetInserter(ending)(buffer)
            with m.If(self.expired & ~deframer.ended):
                m.d.sync += self._dropped.eq(1)
        else:
            m.submodules.buffer = buffer
        m.submodules.header = header = self._header
        m.submodules.framer = framer = self._framer
        wiring.connect(m, wiring.flipped(self.i), deframer.i)
        wiring.connect(m, deframer.o, buffer.i)
        wiring.connect(m, framer.o, wiring.flipped(self.o))

        # What a step does in each state. The strobes are high on the step's first clock.
        step_begins = self._time_steps(m)
        reads = state.ECHO_HEADER | state.PUT_ITEM | state.SEND_CRC
        writes = state.ECHO_HEADER | state.SEND_ANSWER | state.SEND_CRC
        pads = state.PAD_SEPTET & ~framer.aligned
        m.d.sync += [
            buffer.read.eq(step_begins & register(m, reads, "reads")),
            framer.write.eq(step_begins & register(m, writes | pads, "writes")),
            framer.send_mark.eq(step_begins & (state.SEND_START | state.SEND_END)),
            header.shift.eq(step_begins & state.ECHO_HEADER),
            header.count.eq(step_begins & state.COUNT_ITEM),
            job.put.eq(step_begins & state.PUT_ITEM),
            job.take.eq(step_begins & state.SEND_ANSWER),
            controller.advance.eq(step_begins & self._is_last_step(m)),
        ]

        index = Signal.like(job.index, reset_less=True)  # The steps taken in this state.
        with m.If(register(m, step_begins, "stepping")):
            m.d.sync += index.eq(Mux(controller.advance, 0, index + 1))
        m.d.comb += [
            deframer.end.eq(self.testing | self._dropped),
            buffer.preloaded.eq(self.testing),
            header.active.eq(state.ECHO_HEADER),
            header.bit.eq(buffer.bit),
            header.index.eq(index),
            controller.last_item.eq(header.last_item),
            job.clear.eq(register(m, ~self._cores_run(m), "between_items")),
            job.kind.eq(header.kind),
            job.answering.eq(state.SEND_ANSWER),
            job.index.eq(index),
            job.bit.eq(buffer.bit),
            self.done.eq(state.DONE),
        ]

        crc = self._run_crc(m)
        self._check_request(m, crc)
        self._check_self_test(m)
        self._send(m, crc)
        return m

    def _cores_run(self, m: Module) -> Value:
        """Low to reset the cores. They wipe only out of reset, so those that do run while idle."""
        state = self._controller.state
        serving = state.PUT_ITEM | state.SEND_ANSWER
        if not self._wipe:
            return serving
        were_reset = delay(m, Const(1), _RESET_CLOCKS, "were_reset", reset=True)
        return serving | state.DONE | state.RECEIVE & were_reset

    def _time_steps(self, m: Module) -> Value:
        """High on the clock before a step: one in eight, unless the step must wait."""
        state = self._controller.state
        prescaler, tick, can_step = Signal(3), Signal(), Signal()
        m.d.sync += [prescaler.eq(prescaler + 1), tick.eq(prescaler == 6)]
        awaits_request = state.RECEIVE & ~self._deframer.ended
        awaits_uart = ~state.PUT_ITEM & ~self._framer.room
        awaits_core = (state.PUT_ITEM | state.SEND_ANSWER) & ~self.job.ready
        m.d.sync += can_step.eq(~register(m, awaits_request | awaits_uart, "waits") & ~awaits_core)
        return tick & can_step

    def _is_last_step(self, m: Module) -> Value:
        """Whether the state ends with the coming step."""
        state, job = self._controller.state, self.job

        def in_last_of(size: int) -> Value:
            return reached(job.index[3:], size - 1)

        def in_last_of_item(side: int, name: str) -> Value:
            kinds = self._identity.item_bytes.items()
            ends = Cat(job.kind[kind.name] & in_last_of(sizes[side]) for kind, sizes in kinds)
            return register(m, ends, name).any()

        last_byte = Cat(
            state.ECHO_HEADER & in_last_of(HEADER.size),
            state.PUT_ITEM & in_last_of_item(0, "item_ends"),
            state.SEND_ANSWER & in_last_of_item(1, "answer_ends"),
            state.SEND_CRC & in_last_of(CRC_BYTES),
        )
        in_last_byte = register(m, last_byte, "last_byte").any()
        at_last_bit = register(m, job.index[:3].all(), "last_bit")
        one_step = state.RECEIVE | state.SEND_START | state.COUNT_ITEM | state.SEND_END
        ends_now = register(m, one_step | state.PAD_SEPTET & self._framer.aligned, "ends_now")
        return register(m, ends_now | in_last_byte & at_last_bit, "last_step")

    def _run_crc(self, m: Module) -> Value:
        """The CRC's register. One serves both ways: a request is whole before its reply begins."""
        state, received, framer = self._controller.state, self._deframer.o, self._framer
        crc = CRC32_JAMCRC(data_width=1).create()
        clear = state.SEND_START | state.DONE if self._wipe else state.SEND_START
        m.submodules.crc = ResetInserter(clear)(crc)
        m.d.sync += crc.valid.eq(received.valid | framer.write)
        m.d.sync += crc.data.eq(Mux(state.RECEIVE, received.p, framer.bit))
        return crc.crc

    def _check_request(self, m: Module, crc: Value) -> None:
        """Decide whether the request is ``damaged`` or ``refused``."""
        controller, buffer = self._controller, self._buffer
        state = controller.state
        residue = register(m, Cat(crc[:16].any(), crc[16:].any()), "residue").any()
        damaged = residue | buffer.overflowed | self._dropped
        with m.If(state.RECEIVE):
            m.d.sync += controller.damaged.eq(damaged & ~self.testing)

        too_short = buffer.read & buffer.drained
        too_long = controller.advance & state.PAD_SEPTET & ~buffer.drained
        faulty = register(m, too_short | too_long, "wrong_length") | self._header.unknown
        # The checks are pipelined, and may still speak of the last request just after a reset.
        m.d.sync += controller.refused.eq((controller.refused | faulty) & ~state.RECEIVE)

    def _check_self_test(self, m: Module) -> None:
        """Compare the reply's CRC, as it leaves, with the one in the buffer."""
        state, framer, differs = self._controller.state, self._framer, Signal()
        mismatch = framer.write & state.SEND_CRC & (framer.bit ^ self._buffer.bit)
        m.d.sync += differs.eq(differs | mismatch)
        m.d.sync += self.agrees.eq(self.agrees | state.PAD_SEPTET & ~differs)

    def _send(self, m: Module, crc: Value) -> None:
        """Choose the framer's next bit and mark."""
        controller, framer = self._controller, self._framer
        state = controller.state
        # Fed its own lowest bit, the CRC shifts itself out and leaves zeros to pad the septet.
        bit = Mux(state.SEND_ANSWER, self.job.answer, Mux(state.ECHO_HEADER, self.job.bit, crc[0]))
        end = Mux(controller.damaged, Mark.DAMAGED, Mux(controller.refused, Mark.REFUSED, Mark.END))
        # As a request comes in, each of its bytes is answered with one `BUSY`.
        owes_busy = Signal()
        m.d.sync += owes_busy.eq(self.i.valid | owes_busy & ~(self.o.valid & self.o.ready))
        m.d.comb += [
            framer.bit.eq(register(m, bit, "next_bit")),
            framer.mark.eq(register(m, Mux(state.SEND_START, Mark.START, end)[:7], "next_mark")),
            framer.busy.eq(Mux(state.RECEIVE, owes_busy, ~state.DONE)),
            framer.muted.eq(self.testing | self._dropped),
        ]
