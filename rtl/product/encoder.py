# amaranth: UnusedElaboratable=no
"""The encoder of a product code."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from greenmachine.codes import InputError, LinearCode, gf2
from greenmachine.codes.product import ProductCode, require_product
from greenmachine.design.methods.turbo import Turbo
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logic import Sequencer, blend, delay, incremented, register, wire
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.datasheet import DataSheet, Field, count, in_lanes
from greenmachine.rtl.payloads import BYTE, BYTE_FIELD
from greenmachine.rtl.product.checks import column_sums
from greenmachine.rtl.product.message import message_memory


class ProductEncoder(SpecifiedCore):
    """Encode a product code: each row of the message with its checks, then the columns' checks.

    It takes a whole message, and sends the frame with no gap. It takes the next message while the
    rows of checks leave.

    Parameters
    ----------
    code : Code or str
        Such as ``product:extended-hamming:5``.
    lanes : int
        Bits a beat: 1, 2, 4 or 8.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        A message, a byte of ``data`` a beat, byte 0 first. The bits past ``k`` are ignored. It ends
        when it is whole, or sooner with ``last``, and is then filled up with zeros.
    o : Out(stream)
        Its frame: ``bits``, lane 0 first in time, and ``last``.
    """

    kind = "encoder"
    code: ProductCode

    def __init__(
        self, code: Specified, *, lanes: int = 1, target: str = "ice40", memory: str = "auto"
    ) -> None:
        spec = DecoderSpec.of(code, core="encoder", lanes=lanes, target=target, memory=memory)
        code = require_product(self.adopt(spec).code)
        if self.wipe:
            raise InputError(Turbo().refusal(code, "--wipe"))
        self.lanes = Turbo().fit(code, spec.samples, spec.outputs, spec.shape).lanes
        self._steps, self._beats = code.row_code.n // self.lanes, code.n // self.lanes
        super().__init__(BYTE, data.StructLayout({"bits": self.lanes, "last": 1}))

    def describe(self) -> DataSheet:
        streams = {
            "i": [BYTE_FIELD, Field("last", "tlast", "ends a message; zeros fill up a short one")],
            "o": [
                in_lanes(self.lanes, 1, "a bit of the codeword", "bits"),
                Field("last", "tlast", "a word's last beat"),
            ],
        }
        return DataSheet(
            "product encoder",
            {"Output": f"{count(self.lanes, 'bit')} a beat"},
            streams,
            self.code,
            output_beats=self._beats,
            never_framed="this encoder always obeys s_axis_tlast",
        )

    def word_ends(self, m: Module, entered: Value) -> Value:
        taken = Signal(range(self.code.message_bytes), name="input_beat")
        ends = wire(m, self.i.payload.last | (taken == self.code.message_bytes - 1), "input_ends")
        with m.If(entered):
            m.d.sync += taken.eq(Mux(ends, 0, taken + 1))
        return ends

    def assemble(self, m: Module) -> Assembly:
        pipeline, code = Pipeline(m, self.fabric), self.code
        scanner, store = Scanner(pipeline.pipe, self._beats), pipeline.top.part("store")
        memory = message_memory(store, code)
        message, all_read = self._unpack(pipeline, scanner.burst(1), memory.read_port())
        self._load(store, memory.write_port(), scanner, pipeline.advance, all_read)
        frame = self._add_column_checks(pipeline.pipe, self._add_row_checks(pipeline.pipe, message))
        beat = pipeline.deliver(self.o, frame.valid)
        m.d.comb += [beat.bits.eq(frame.lanes[0]), beat.last.eq(frame.last)]
        # The next message comes in behind this one's rows, and may have to wait for the checks.
        turn = code.column_code.k * self._steps + code.message_bytes + 3
        period, latency = max(turn, self._beats), frame.latency + 1
        timing = Timing(code.message_bytes, period, latency, latency + period - turn, capacity=2)
        return Assembly(timing)

    def _load(
        self, stage: Stage, write: Any, scanner: Scanner, advance: Value, all_read: Value
    ) -> None:
        """Store a message whenever the last is ``all_read``, and hand it to the ``scanner``."""
        m, i = stage.m, self.i
        loading, filling, whole = Signal(init=1), Signal(), Signal()
        taken = wire(m, i.valid & loading, "taken")
        pointer = Sequencer(m, self.code.message_bytes, taken | filling, "byte_in")
        m.d.comb += [
            i.ready.eq(loading),
            write.addr.eq(pointer.count),
            write.data.eq(Mux(filling, 0, i.payload.data)),
            write.en.eq(taken | filling),
            scanner.available.eq(whole),
        ]
        m.d.sync += [
            loading.eq(all_read & advance | loading & ~(i.valid & (pointer.last | i.payload.last))),
            filling.eq((filling | taken & i.payload.last) & ~pointer.last),
            whole.eq(write.en & pointer.last | whole & ~(scanner.free & advance)),
        ]

    def _unpack(self, pipeline: Pipeline, scan: Burst, read: Any) -> tuple[Burst[Value], Value]:
        """The frame with zeros for its checks, and a strobe for when the message has been read."""
        stage, lanes, line = pipeline.pipe.part("unpack"), self.lanes, self.code.row_code
        m, (step, row) = stage.m, self._position(stage, scan)
        rows = range(self.code.column_code.n)
        in_message = scan.valid & row.follow([y < self.code.column_code.k for y in rows], "message")
        wanted = [min(max(line.k - at, 0), lanes) for at in range(0, line.n, lanes)]
        count = register(m, Mux(in_message, step.follow(wanted, "count"), 0), "count")
        keep = Mux(in_message, step.follow([(1 << bits) - 1 for bits in wanted], "keep"), 0)
        reading = stage.strobe(in_message, 1, "reading")

        # A byte is fetched when the one before has too few bits left.
        left, pointer = Signal(3, reset_less=True), Signal(len(read.addr), reset_less=True)
        fetch, had = register(m, count > left, "fetch"), register(m, left, "had")
        still_reading = stage.strobe(reading, 1, "still_reading")
        m.d.sync += [
            left.eq(Mux(reading, left - count, 0)),
            pointer.eq(Mux(still_reading, incremented(pointer, fetch), 0)),
        ]
        m.d.comb += [read.addr.eq(pointer), read.en.eq(fetch & pipeline.advance)]
        before = Signal(lanes - 1, name="byte_before", reset_less=True)
        m.d.sync += before.eq(blend(fetch, read.data[9 - lanes :], before))
        start = register(m, (Cat(Const(lanes - 1, 3), ~fetch) - had)[:4], "start")
        window = register(m, Cat(before, read.data), "window")
        bits = (window >> register(m, start, "window_start"))[:lanes] & delay(m, keep, 4, "keep")
        message = scan.followed_by(stage, [register(m, bits, "bits")], 5, "message")
        return message, still_reading & ~reading

    def _position(self, stage: Stage, burst: Burst) -> tuple[Sequencer, Sequencer]:
        step = stage.counter(self._steps, burst.valid, "step")
        return step, stage.counter(self.code.column_code.n, step.last, "row")

    def _add_row_checks(self, parent: Stage, message: Burst[Value]) -> Burst[Value]:
        stage, line, lanes = parent.part("rows"), self.code.row_code, self.lanes
        m, (bits,), checks = stage.m, message.lanes, line.n - line.k
        step, weights = stage.counter(self._steps, message.valid, "step"), _weights(line)
        terms = (Mux(bits[j], step.follow(weights[j::lanes], "weight"), 0) for j in range(lanes))
        term, total = register(m, reduce(xor, terms), "term"), Signal(checks, reset_less=True)
        m.d.sync += total.eq(Mux(register(m, step.first, "fresh"), 0, total) ^ term)

        summed: Burst[Value] = message.followed_by(stage, [], 2, "summed")
        step, choices = stage.counter(self._steps, summed.valid, "later_step"), _choices(line)
        added = Cat((total & step.follow(choices[j::lanes], "check")).any() for j in range(lanes))
        row = register(m, delay(m, bits, 2, "bits") | added, "row")
        return summed.followed_by(stage, [row], 1, "row")

    def _add_column_checks(self, parent: Stage, rows: Burst[Value]) -> Burst[Value]:
        stage, line, (bits,) = parent.part("columns"), self.code.column_code, rows.lanes
        _, row = self._position(stage, rows)
        weight, choice = row.follow(_weights(line), "weight"), row.follow(_choices(line), "check")
        sums, _ = column_sums(stage, bits, weight, row.first, self._steps)
        frame = register(stage.m, bits | Cat((total & choice).any() for total in sums), "frame")
        return rows.followed_by(stage, [frame], 1, "frame")


def _weights(line: LinearCode) -> list[int]:
    """For each position, the check bits into which it is added."""
    return [*gf2.transpose(line.projectors[line.k :], line.k), *[0] * (line.n - line.k)]


def _choices(line: LinearCode) -> list[int]:
    """For each position, the check bit that is sent there, one-hot."""
    return [1 << at >> line.k for at in range(line.n)]
