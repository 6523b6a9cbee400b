"""The board's side of the serial link: it stores a request, checks it, and sends the reply.

All of it works one bit at a time, in *steps* of eight clocks. A UART is slow enough for that, and
it leaves six clocks in which whatever the next step depends on can pass through registers. So the
link is small, and has no long path to hold the decoder's clock down.
"""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.crc.catalog import CRC32_JAMCRC
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from greenmachine.boards.frames import CRC_BYTES, HEADER, VERSION, Identity, Kind, Mark, to_bits
from greenmachine.rtl.noise import Stream, delayed

_PHASES = data.StructLayout(
    dict.fromkeys(["receive", "open", "header", "take", "give", "next", "crc", "fill", "close"], 1)
)


def job_signature(identity: Identity) -> wiring.Signature:
    """How the link has an item served: it puts the item's bits, then takes those of the answer.

    ``put`` and ``take`` last one clock, and ``index`` counts them. ``ready`` and ``answer`` may
    take five clocks to follow, and ``ready`` must not rise before ``answer`` is right.
    """
    longest = max(max(sizes) for sizes in identity.item_bytes.values())
    return wiring.Signature(
        {
            "clear": Out(1),  # High between items.
            "kind": Out(data.StructLayout({kind.name: 1 for kind in Kind})),
            "giving": Out(1),
            "index": Out(range(8 * longest)),
            "bit": Out(1),
            "put": Out(1),
            "take": Out(1),
            "ready": In(1),
            "answer": In(1),
        }
    )


def reached(counter: Value, value: int) -> Value:
    """High first when a counter that rises from zero is ``value``. Only the ones need a look."""
    return Cat(counter[n] for n in range(len(counter)) if value >> n & 1).all()


def bit_pairs(content: bytes) -> list[int]:
    """``content`` for a memory of two bits an entry, the narrowest that a block RAM can be."""
    return (to_bits(content).reshape(-1, 2) @ np.array([1, 2])).tolist()


class Framer(wiring.Component):
    """Bits and marks to bytes for the UART. With neither to send, ``busy`` sends ``Mark.BUSY``.

    ``write`` and ``mark`` last one clock, and need ``room``. A mark drops an incomplete septet.
    """

    write: Any
    bit: Any
    mark: Any
    code: Any
    busy: Any
    muted: Any
    room: Any
    aligned: Any
    o: Any

    def __init__(self) -> None:
        strobes = {name: In(1) for name in ("write", "bit", "mark", "busy", "muted")}
        states = {"room": Out(1), "aligned": Out(1)}
        super().__init__({**strobes, "code": In(7), **states, "o": Out(Stream(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte, count, full = Signal(8, reset_less=True), Signal(3), Signal()
        seventh = delayed(m, reached(count, 6))
        m.d.comb += [self.room.eq(~full), self.o.p.eq(Mux(full, byte, Mark.BUSY))]
        m.d.sync += self.aligned.eq(count == 0)
        m.d.sync += self.o.valid.eq((full | self.busy) & ~self.muted)
        with m.If(self.o.valid & self.o.ready | self.muted):
            m.d.sync += full.eq(0)
        with m.If(self.mark):
            m.d.sync += [byte.eq(Cat(self.code, 1)), full.eq(1)]
        with m.Elif(self.write):
            m.d.sync += [byte.eq(Cat(byte[1:7], self.bit)), count.eq(Mux(seventh, 0, count + 1))]
            with m.If(seventh):
                m.d.sync += full.eq(1)
        return m


class Exchange(wiring.Component):
    """One request and its reply, from a reset on. ``i`` is the bytes that follow ``Mark.START``.

    The buffer starts out holding ``self_test``: a request, with the CRC of the right reply in
    place of its own. While ``testing`` is high, that is served in silence; ``done`` rises at the
    end, and ``agrees`` says whether there was a whole reply, and with that CRC.
    """

    i: Any
    o: Any
    job: Any
    testing: Any
    done: Any
    agrees: Any

    def __init__(self, identity: Identity, self_test: bytes) -> None:
        self._identity = identity
        self._self_test = self_test
        super().__init__(
            {
                "i": In(Stream(8, always_ready=True)),
                "o": Out(Stream(8)),
                "job": Out(job_signature(identity)),
                "testing": In(1),
                "done": Out(1),
                "agrees": Out(1),
            }
        )
        # One-hot, and all low when done.
        self._phase: Any = Signal(_PHASES, init={"receive": 1}, name="phase")
        self._ended = Signal(name="ended")
        self._damaged = Signal(name="damaged")
        self._refused = Signal(name="refused")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase, job = self._phase, self.job
        m.submodules.framer = framer = Framer()
        wiring.connect(m, framer.o, wiring.flipped(self.o))

        # A step. Its strobes are high on the first clock, and are decided on the last.
        beat, go, last, due = Signal(3), Signal(), Signal(), Signal()
        m.d.sync += [beat.eq(beat + 1), due.eq(beat == 6)]

        def strobe(condition: Value) -> Signal:
            pulse = Signal()
            m.d.sync += pulse.eq(due & go & delayed(m, condition))
            return pulse

        read = strobe(phase.header | phase.take | phase.crc)
        write = strobe(phase.header | phase.give | phase.crc | phase.fill & ~framer.aligned)
        advance = Signal()
        m.d.sync += advance.eq(due & go & last)
        m.d.comb += [job.put.eq(strobe(phase.take)), job.take.eq(strobe(phase.give))]
        m.d.comb += job.giving.eq(phase.give)
        m.d.comb += job.clear.eq(delayed(m, ~phase.take & ~phase.give))

        served = delayed(m, phase.take | phase.give)
        waits = delayed(m, phase.receive & ~self._ended | ~phase.take & ~framer.room)
        m.d.sync += go.eq(~waits & (job.ready | ~served))
        index = Signal.like(job.index, reset_less=True)
        m.d.comb += job.index.eq(index)
        with m.If(delayed(m, due & go)):
            m.d.sync += index.eq(Mux(advance, 0, index + 1))
        m.d.sync += last.eq(self._last_step(m, framer.aligned))

        arriving, incoming, heard = self._deframe(m, self.o.valid & self.o.ready)
        overflowed, drained = self._store(m, arriving, incoming, read)
        finished, unknown = self._read_header(m, strobe(phase.header), strobe(phase.next))

        # One CRC serves both ways, as a request is complete before its reply begins. Fed its own
        # lowest bit, it shifts itself out and leaves zeros, which then fill the last septet.
        crc = CRC32_JAMCRC(data_width=1).create()
        m.submodules.crc = ResetInserter(phase.open)(crc)
        outgoing = delayed(m, Mux(phase.give, job.answer, Mux(phase.header, job.bit, crc.crc[0])))
        m.d.sync += crc.valid.eq(arriving | write)
        m.d.sync += crc.data.eq(Mux(phase.receive, incoming, outgoing))
        residue = Cat(delayed(m, crc.crc.word_select(n, 16).any()) for n in range(2))
        with m.If(phase.receive):
            m.d.sync += self._damaged.eq((residue.any() | overflowed) & ~self.testing)
        wrong_length = read & drained & ~self.testing | advance & phase.fill & ~drained
        # The checks are pipelined, and may still speak of the last request just after a reset.
        refused = self._refused | delayed(m, wrong_length) | unknown
        m.d.sync += self._refused.eq(refused & ~phase.receive)
        differs = Signal()
        m.d.sync += differs.eq(differs | write & phase.crc & (outgoing ^ job.bit))
        m.d.sync += self.agrees.eq(self.agrees | phase.fill & ~differs)

        ending = Mux(self._damaged, Mark.DAMAGED, Mux(self._refused, Mark.REFUSED, Mark.END))
        m.d.comb += [
            framer.write.eq(write),
            framer.bit.eq(outgoing),
            framer.mark.eq(strobe(phase.open | phase.close)),
            framer.code.eq(delayed(m, Mux(phase.open, Mark.START, ending)[:7])),
            framer.busy.eq(Mux(phase.receive, heard, ~self.done)),
            framer.muted.eq(self.testing),
        ]

        with m.If(advance):
            m.d.sync += [
                phase.receive.eq(0),
                phase.open.eq(phase.receive & ~self._damaged),
                phase.header.eq(phase.open),
                phase.take.eq(phase.header & ~self._refused | phase.next & ~finished),
                phase.give.eq(phase.take),
                phase.next.eq(phase.give),
                phase.crc.eq(phase.next & finished),
                phase.fill.eq(phase.crc),
                phase.close.eq(
                    phase.fill | phase.header & self._refused | phase.receive & self._damaged
                ),
                self.done.eq(self.done | phase.close),
            ]
        return m

    def _last_step(self, m: Module, aligned: Value) -> Value:
        """Whether the phase ends with the coming step."""
        phase, job = self._phase, self.job

        def ends(size: int) -> Value:
            return reached(job.index[3:], size - 1)

        last_byte = [phase.header & ends(HEADER.size), phase.crc & ends(CRC_BYTES)]
        for side, active in enumerate((phase.take, phase.give)):
            items = self._identity.item_bytes.items()
            kinds = [delayed(m, job.kind[kind.name] & ends(sizes[side])) for kind, sizes in items]
            last_byte.append(active & Cat(kinds).any())
        single = phase.receive | phase.open | phase.next | phase.close | phase.fill & aligned
        last_bit = delayed(m, job.index[:3].all())
        return delayed(m, single) | last_bit & delayed(m, Cat(last_byte)).any()

    def _deframe(self, m: Module, sent: Value) -> tuple[Value, Value, Value]:
        """A strobe and a bit for each bit of the request, and whether a byte awaits its echo."""
        septet, pending, heard = Signal(7, reset_less=True), Signal(7), Signal()
        m.d.sync += [septet.eq(septet >> 1), pending.eq(pending >> 1)]
        m.d.sync += heard.eq(self.i.valid | heard & ~sent)
        with m.If(self.i.valid):
            m.d.sync += septet.eq(self.i.p)
        with m.If(self.i.valid & ~self.i.p[7] & ~self._ended):
            m.d.sync += pending.eq(-1)
        with m.If(delayed(m, self.i.valid & (self.i.p == Mark.END)) | self.testing):
            m.d.sync += self._ended.eq(1)
        return pending[0], septet[0], heard

    def _store(self, m: Module, write: Value, bit: Value, read: Value) -> tuple[Value, Value]:
        """The buffer; whether it has overflowed, and whether every whole byte has been read."""
        bits = 8 * self._identity.buffer_bytes
        # Nothing is read from it while it is written.
        m.submodules.buffer = buffer = Memory(
            shape=2, depth=bits // 2, init=bit_pairs(self._self_test), attrs={"no_rw_check": 1}
        )
        writer, reader = buffer.write_port(), buffer.read_port()
        written, position, overflowed = Signal(range(bits + 1)), Signal(range(bits)), Signal()
        with m.If(write):
            m.d.sync += written.eq(written + 1)
        with m.If(read):
            m.d.sync += position.eq(position + 1)
        m.d.sync += overflowed.eq(overflowed | written[-1])
        m.d.comb += [
            writer.addr.eq(written >> 1),
            writer.data.eq(Cat(_held(m, bit, write), bit)),
            writer.en.eq(write),
            reader.addr.eq(position >> 1),
        ]
        m.d.sync += self.job.bit.eq(reader.data.bit_select(position[0], 1))
        return overflowed, delayed(m, position[3:] == written[3:-1])

    def _read_header(self, m: Module, shift: Value, count: Value) -> tuple[Value, Value]:
        """Whether the item in hand is the last, and a flag for an unknown version or type."""
        job = self.job
        field = Signal(8, reset_less=True)  # The latest byte, and so the length in the end.
        with m.If(shift):
            m.d.sync += field.eq(Cat(field[1:], job.bit))
        with m.Elif(count):
            m.d.sync += field.eq(field - 1)

        # At a `boundary`, `field` holds the whole of the byte before number `byte`.
        boundary = delayed(m, self._phase.header & (job.index[:3] == 0))
        byte = delayed(m, job.index[3:6])
        low, small = delayed(m, field[:3]), delayed(m, field[3:] == 0)
        is_one = delayed(m, small & (low == 1))
        wrong_version = delayed(m, boundary & (byte == 1)) & ~delayed(m, small & (low == VERSION))
        with m.If(boundary & (byte == 2)):
            for kind in self._identity.item_bytes:
                m.d.sync += job.kind[kind.name].eq(small & (low == kind))
        wrong_kind = delayed(m, boundary & (byte == 3) & ~job.kind.as_value().any())
        return is_one, wrong_version | wrong_kind


def _held(m: Module, value: Value, enable: Value) -> Value:
    """``value`` as it was when ``enable`` was last high."""
    held = Signal.like(value, reset_less=True)
    with m.If(enable):
        m.d.sync += held.eq(value)
    return held
