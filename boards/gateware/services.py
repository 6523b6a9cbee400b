"""The cores on a board, and what fits each to the link's one bit at a time."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In

from greenmachine.boards.design import BoardDesign
from greenmachine.boards.frames import COUNTS, IDENTITY_BYTES, Kind
from greenmachine.boards.gateware.job import bit_pairs, job_signature, reached
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.tester import Tester


class Services(wiring.Component):
    """Serve one item of a request, from a reset on. The link and the tester share the decoder.

    ``passed`` is the self-test's verdict, which the identity reports. If the design wipes, a reset
    clears what is held here of an item, and the cores wipe themselves once it ends.
    """

    job: Any
    passed: Any

    def __init__(self, design: BoardDesign) -> None:
        self._identity, self._wipe = design.identity, design.wipes
        self._decoder: Any = design.decoder()
        self._encoder = design.encoder()
        super().__init__({"job": In(job_signature(design.identity)), "passed": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        job, decoder = self.job, self._decoder
        m.submodules.decoder = decoder
        # A skid buffer keeps the decoder's handshake and the tester's out of each other's paths.
        pipeline, feed = Pipeline(m), stream.Signature(decoder.i.p.shape()).create()
        m.d.comb += pipeline.deliver(decoder.i, feed.valid).eq(feed.p)
        m.d.comb += feed.ready.eq(pipeline.advance)

        # For each type: whether the link may go on, and the answer's bit at `index`.
        services = {
            Kind.IDENTIFY: self._identify(m),
            Kind.ENCODE: self._encode(m),
            **self._decode(m, feed),
        }
        if self._identity.has_tester:
            services[Kind.TEST] = self._test(m, feed)
        if self._wipe:
            with m.If(job.clear):  # The skid buffer has no reset, so it is given zeros.
                m.d.comb += feed.valid.eq(1)
        for side, output in enumerate((job.ready, job.answer)):
            chosen = (job.kind[kind.name] & service[side] for kind, service in services.items())
            m.d.sync += output.eq(Cat(chosen).any())
        return m

    def _identify(self, m: Module) -> tuple[Value, Value]:
        content = bit_pairs(self._identity.to_bytes())
        m.submodules.identity = rom = Memory(
            shape=2, depth=len(content), init=content, attrs={"rom_style": "block"}
        )
        index, port = self.job.index, rom.read_port()
        m.d.comb += port.addr.eq(index >> 1)
        verdict = register(m, self.passed & (index[:9] == 8 * (IDENTITY_BYTES - 1)), "verdict")
        pair = register(m, port.data, "identity_pair")
        return Const(1), register(m, pair.bit_select(index[0], 1) | verdict, "identity_bit")

    def _encode(self, m: Module) -> tuple[Value, Value]:
        job, encoder = self.job, self._encoder
        m.submodules.encoder = encoder
        if self._identity.bytewise:
            bits = 8 * self._identity.item_bytes[Kind.ENCODE][0]
            can_put = self._deserialize(m, job.kind.ENCODE, bits, encoder.i, encoder.i.p.data)
            ends = register(m, reached(job.index, bits - 1), "message_ends")
            with m.If(job.put):
                m.d.sync += encoder.i.p.last.eq(ends)
        else:
            can_put = Const(1)
            size = self._identity.item_bytes[Kind.ENCODE][0]
            message = Signal(8 * size, reset_less=not self._wipe)
            with m.If(job.put):
                m.d.sync += message.eq(Cat(message[1:], job.bit))
            m.d.comb += [encoder.i.p.eq(message), encoder.i.valid.eq(job.answering)]
        m.d.comb += encoder.o.ready.eq(job.take)
        padding = Signal()
        if self._identity.n % 8:
            with m.If(job.take & encoder.o.p.last):
                m.d.sync += padding.eq(1)
        return (
            register(m, Mux(job.answering, encoder.o.valid | padding, can_put), "encoder_ready"),
            register(m, encoder.o.p.bits & ~padding, "codeword_bit"),
        )

    def _decode(self, m: Module, feed: Any) -> dict[Kind, tuple[Value, Value]]:
        job, result, identity = self.job, self._decoder.o, self._identity
        wanted = Cat(job.kind[kind.name] for kind in sorted({Kind.DECODE, identity.decoding})).any()
        can_put = self._deserialize(m, wanted, identity.word_bits, feed, feed.p.as_value())
        if identity.bytewise:
            fields, size = result.p.data, 1
            m.d.comb += result.ready.eq(job.take & register(m, job.index[:3].all(), "byte_ends"))
        else:  # The result is never taken: the decoder holds it until the reset.
            fields = Cat(result.p.message, result.p.ambiguous, result.p.score)
            size = identity.item_bytes[identity.decoding][1]
        there, bit = self._serialize(m, fields, size, result.valid, "result")
        ready = register(m, Mux(job.answering, there, can_put), "decoder_ready")
        if identity.decoding == Kind.DECODE:
            return {Kind.DECODE: (ready, bit)}
        in_message = register(m, job.index < identity.k, "in_message")
        return {Kind.DECODE: (ready, bit & in_message), Kind.SCORE: (ready, bit)}

    def _test(self, m: Module, feed: Any) -> tuple[Value, Value]:
        job, decoder = self.job, self._decoder
        m.submodules.tester = tester = Tester(
            decoder.code, soft_bits=decoder.soft_bits, lanes=decoder.lanes
        )
        # The tester does not wipe, so it must not see the items of other types.
        shown = job.kind.TEST if self._wipe else Const(1)
        m.d.sync += [
            tester.settings.valid.eq(job.put & shown),
            tester.settings.p.eq(job.bit & shown),
            tester.run.eq(job.kind.TEST & register(m, job.answering, "settings_loaded")),
        ]
        with m.If(job.kind.TEST):
            m.d.comb += feed.p.eq(tester.samples.p)
        with m.If(tester.samples.valid):
            m.d.comb += feed.valid.eq(1)
        m.d.comb += [
            tester.samples.ready.eq(feed.ready),
            decoder.o.ready.eq(job.kind.TEST),
            tester.decoded.p.eq(decoder.o.p.message),
            tester.decoded.valid.eq(decoder.o.valid & shown),
        ]
        words, bits = tester.o.p.word_errors, tester.o.p.bit_errors
        counts = Cat(words, Const(0, 32 - len(words)), bits)
        there, bit = self._serialize(m, counts, COUNTS.size, tester.o.valid, "counts")
        return register(m, ~job.answering | there, "tester_ready"), bit

    def _deserialize(self, m: Module, wanted: Value, bits: int, sink: Any, payload: Value) -> Value:
        """Offer ``sink`` an item's first ``bits``, in beats. High while there is room for more."""
        job = self.job
        beat = Signal(len(payload), reset_less=not self._wipe)
        count, offered, padding = Signal(range(len(beat))), Signal(), Signal()
        last_of_beat = reached(count, len(beat) - 1) & wanted & ~padding
        completes = register(m, last_of_beat, "completes")
        with m.If(sink.ready):
            m.d.sync += offered.eq(0)
        with m.If(job.put):
            m.d.sync += beat.eq(Cat(beat[1:], job.bit))
            m.d.sync += [offered.eq(completes), count.eq(Mux(completes, 0, count + 1))]
        if bits % 8:
            ends = register(m, reached(job.index, bits - 1), "item_ends")
            m.d.sync += padding.eq(padding | job.put & ends)
        m.d.comb += [payload.eq(beat), sink.valid.eq(offered)]
        return ~offered

    def _serialize(
        self, m: Module, value: Value, size: int, valid: Value, name: str
    ) -> tuple[Value, Value]:
        """Bit ``index`` of ``value`` in ``size`` bytes, through up to four multiplexers in turn."""
        value, index = Cat(value, Const(0, 8 * size - len(value))), self.job.index
        clocks = 0
        while len(value) > 1:
            ways, clocks = 4 if len(value) <= 4**4 else 8, clocks + 1
            groups = [value[n : n + ways] for n in range(0, len(value), ways)]
            width = (len(groups[0]) - 1).bit_length()
            chosen = Cat(group.bit_select(index[:width], 1) for group in groups)
            value = register(m, chosen, f"{name}_{len(chosen)}_bits")
            index = index[width:]
        return delay(m, valid, max(clocks - 1, 2), f"{name}_valid"), value
