# amaranth: UnusedElaboratable=no
"""The turbo decoder of a product code."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data

from greenmachine.codes.product import RATIO_BITS, ProductCode
from greenmachine.design.methods.turbo import DEFAULT_ITERATIONS
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.datasheet import DataSheet, Field, count
from greenmachine.rtl.payloads import BYTE_FIELD, sample_fact, sample_field, sample_layout
from greenmachine.rtl.product.checks import CHECK_CLOCKS, is_codeword
from greenmachine.rtl.product.frame import Banking, FrameMemory
from greenmachine.rtl.product.intake import line_layouts, take_frames
from greenmachine.rtl.product.line import Verdict, decode_lines
from greenmachine.rtl.product.message import pack_message, send_message
from greenmachine.rtl.product.ratios import tabulate, to_belief

RESULT = data.StructLayout({"data": 8, "last": 1, "converged": 1})


@dataclass(frozen=True)
class _Verdicts:
    """What the line decoders give. ``latencies`` count from the reading, for columns and rows."""

    lanes: list[Verdict]
    valid: Value
    latencies: tuple[int, int]


class ProductDecoder(SpecifiedCore):
    """Decode a product code in turns: all its columns, then all its rows, and so on.

    Each pass hands the next what it has learned of every bit. This is not maximum likelihood. It
    gives what ``sim.model.decode`` gives, after a time that never depends on the samples. ``i``
    waits from a frame's last beat until the last pass has read it.

    Parameters
    ----------
    code : Code or str
        Such as ``product:extended-hamming:5``.
    soft_bits : int, optional
        The bits of a sample, 2 to 12, of which the top 5 count. By default they are hard bits.
    lanes : int
        Samples a beat, and a clock in each pass: 1, 2, 4 or 8.
    iterations : int
        How often the columns and the rows are decoded, 1 to 32.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` samples, lane 0 first in time, as for ``Decoder``.
    o : Out(stream)
        The message, a byte of ``data`` a beat, byte 0 first, and ``last`` with the final one, which
        is filled up with zeros. With every byte, ``converged`` says whether the bits that were
        decided are a codeword.
    amplitude : float or None
        The size that a soft sample should have with no noise.
    """

    code: ProductCode

    def __init__(
        self,
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        iterations: int = DEFAULT_ITERATIONS,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code,
            method="turbo",
            iterations=iterations,
            soft_bits=soft_bits,
            lanes=lanes,
            target=target,
            memory=memory,
        )
        self.iterations: int = self.adopt(spec).options.get("iterations", DEFAULT_ITERATIONS)
        code = self.code
        self.amplitude = None if self.soft_bits is None else code.amplitude(self.soft_bits)
        self._banking, self._dampings = Banking(code, self.lanes), code.dampings(self.iterations)
        self._steps = code.column_code.n // self.lanes, code.row_code.n // self.lanes
        self.layouts = tuple(
            layout
            for line in dict.fromkeys((code.column_code, code.row_code))
            for layout in line_layouts(line, RATIO_BITS, self.lanes, self.fabric)
        )
        super().__init__(sample_layout(self.soft_bits, self.lanes), RESULT)

    def describe(self) -> DataSheet:
        facts = sample_fact(self.soft_bits, self.lanes)
        if self.amplitude:
            facts["Amplitude"] = (
                f"scale the samples so that they are +-{self.amplitude:g} with no noise"
            )
        facts["Method"] = f"{count(self.iterations, 'iteration')}; this is not maximum likelihood"
        streams = {
            "i": [sample_field(self.soft_bits, self.lanes)],
            "o": [
                BYTE_FIELD,
                Field("converged", "tuser", "converged: the decided bits are a codeword"),
                Field("last", "tlast", "a message's last byte"),
            ],
        }
        beats = self.code.message_bytes
        return DataSheet("turbo product decoder", facts, streams, self.code, output_beats=beats)

    def assemble(self, m: Module) -> Assembly:
        top, banking = Stage(m, self.fabric), self._banking
        samples, extrinsics = (
            FrameMemory(top.part(name).m, banking, self.fabric, name)
            for name in ("samples", "extrinsics")
        )
        running = top.control(1, "running")
        place = top.counter(banking.places, running, "place")
        passes = top.counter(2 * self.iterations, place.last, "pass")
        finishes = place.last & passes.last

        arrivals = take_frames(top, self.code, self.soft_bits, self.i, finishes)
        samples.write(banking.in_row(arrivals.place), arrivals.lanes, arrivals.valid)
        by_rows = passes.count[0]
        beliefs, clocks = self._read(top, samples, extrinsics, place.count, by_rows, passes.first)
        verdicts = self._decode(top, beliefs, clocks, running, by_rows)
        sending = top.control(1, "sending")  # From the last pass's end until its message has left.
        self._write(top, verdicts, extrinsics, sending)

        waiting, resting = top.control(1, "waiting"), top.control(1, "resting")
        gap = self._gap(verdicts.latencies)
        rested = top.counter(gap, resting, "rest").last
        stored = top.strobe(arrivals.last, banking.twist_clocks, "stored")
        sent = top.strobe(self.o.valid & self.o.ready & self.o.payload.last, 1, "sent")
        m.d.sync += [
            waiting.eq(stored | waiting & sending),
            running.eq(waiting & ~sending | rested | running & ~place.last),
            resting.eq(place.last & ~passes.last | resting & ~rested),
            sending.eq(finishes | sending & ~sent),
        ]
        lead, tail = (
            arrivals.latency + banking.twist_clocks + 2,
            verdicts.latencies[1] + CHECK_CLOCKS + 2,
        )
        decoding = 2 * self.iterations * (banking.places + gap) - gap - 1
        # A frame comes in while the message before it leaves, and its passes wait for both.
        wait = max(tail + self.code.message_bytes + 2 - (banking.places + lead), 0)
        latency, period = lead + decoding + tail, banking.places + lead + wait + decoding
        return Assembly(Timing(banking.places, period, latency, latency + wait, capacity=2))

    def _gap(self, latencies: tuple[int, int]) -> int:
        """The idle clocks between passes.

        The first line of a pass ends with a sample from the start of the last line before it, and
        only that one must have been written. Verdicts must also come in the order of their passes.
        """
        written = max(latencies) + 1 + self._banking.twist_clocks
        return max(written + 1 - sum(self._steps), max(latencies) - min(latencies), 2)

    def _read(
        self,
        parent: Stage,
        samples: FrameMemory,
        extrinsics: FrameMemory,
        place: Value,
        by_rows: Value,
        first_pass: Value,
    ) -> tuple[list[Value], int]:
        """Each lane's sample with what the last pass said of it, and the clocks that this takes."""
        m, banking = parent.part("read").m, self._banking
        access, fresh = (
            banking.access(m, place, by_rows, "address"),
            delay(m, first_pass, 2, "fresh"),
        )
        beliefs = []
        for at, (y, e) in enumerate(
            zip(samples.read(access), extrinsics.read(access), strict=True)
        ):
            y, e = register(m, y, f"sample{at}"), register(m, Mux(fresh, 0, e), f"extrinsic{at}")
            beliefs.append(to_belief(m, register(m, y + e, f"ratio{at}"), f"belief{at}"))
        twist = delay(m, access.twist, 4, "twist")
        return banking.twisted(m, beliefs, twist, "lane"), 5 + banking.twist_clocks

    def _decode(
        self, top: Stage, beliefs: list[Value], clocks: int, running: Value, by_rows: Value
    ) -> _Verdicts:
        """Rows and columns share a line decoder if they are equally long."""

        def decoded(active: Value, steps: int, name: str) -> Burst[Verdict]:
            valid = top.strobe(active, clocks, name)
            return decode_lines(top, Burst(top, beliefs, valid, steps, clocks))

        if self.code.row_code == self.code.column_code:
            lines = decoded(running, self._steps[0], "reading")
            return _Verdicts(list(lines.lanes), lines.valid, (lines.latency, lines.latency))
        columns = decoded(running & ~by_rows, self._steps[0], "reading_columns")
        rows = decoded(running & by_rows, self._steps[1], "reading_rows")
        lanes = [
            Verdict(
                register(top.m, Mux(rows.valid, row.belief, column.belief), f"belief{at}"),
                register(top.m, Mux(rows.valid, row.support, column.support), f"support{at}"),
            )
            for at, (row, column) in enumerate(zip(rows.lanes, columns.lanes, strict=True))
        ]
        valid = top.strobe(rows.valid | columns.valid, 1, "verdict")
        return _Verdicts(lanes, valid, (columns.latency + 1, rows.latency + 1))

    def _write(
        self, parent: Stage, verdicts: _Verdicts, extrinsics: FrameMemory, final: Value
    ) -> None:
        """Store the extrinsic ratios. Each pass over the rows decides; the ``final`` one sends."""
        stage = parent.part("write")
        m, place = stage.m, stage.counter(self._banking.places, verdicts.valid, "place")
        passes, dampings = stage.counter(2 * self.iterations, place.last, "pass"), self._dampings
        by_rows = passes.count[0]
        choice = passes.follow([int(x != dampings[-1]) for x in dampings for _ in "cr"], "early")
        access = self._banking.access(m, place.count, by_rows, "address")
        ratios = []
        for at, verdict in enumerate(verdicts.lanes):
            early, late = (_damped(m, verdict, eighths) for eighths in (dampings[0], dampings[-1]))
            ratios.append(register(m, Mux(choice, early, late), f"extrinsic{at}"))
        extrinsics.write(access, ratios, register(m, verdicts.valid, "writes"))

        bits = register(m, Cat(verdict.bit for verdict in verdicts.lanes), "decisions")
        decides = register(m, verdicts.valid & by_rows, "decides")
        clear = register(m, verdicts.valid & ~by_rows, "clear")
        decisions = bits, access.addresses[0], decides, clear
        converged = is_codeword(stage, *decisions, self._steps[1])
        port = pack_message(stage.part("pack"), self.code, *decisions)
        start = stage.strobe(place.last & by_rows & final, CHECK_CLOCKS, "decided")
        send_message(stage.part("send"), self.code, port, converged, start, self.o)


def _damped(m: Module, verdict: Verdict, eighths: int) -> Value:
    """So many ``eighths`` of the extrinsic ratio. Halves round away from zero."""

    def damp(support: int) -> int:
        return (eighths * support + 4 - (support < 0)) >> 3

    kept = tabulate(m, damp, verdict.support, RATIO_BITS)
    return Mux(verdict.negative, tabulate(m, lambda x: -damp(x), verdict.support, RATIO_BITS), kept)
