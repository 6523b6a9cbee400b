"""The near-maximum-likelihood decoder of second-order Reed-Muller codes."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data

from greenmachine.codes import Code
from greenmachine.codes.errors import require_power_of_two
from greenmachine.codes.hardware.layout import ceil_div, log2
from greenmachine.codes.hardware.ranges import ValueRange
from greenmachine.codes.hardware.timing import Timing
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import require_soft_bits, sample_bits
from greenmachine.codes.second_order import AMBIGUOUS, PARITY_VARIABLES, require_attempts
from greenmachine.rtl.core import Assembly, Core, Probes
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import Ring
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.ring_probes import RingProbes
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datasheet import WRONG_LENGTH, DataSheet, Field, count
from greenmachine.rtl.payloads import (
    MESSAGE,
    SCORE,
    result_members,
    sample_fact,
    sample_field,
    sample_layout,
)
from greenmachine.rtl.second_order.attempts import Attempts
from greenmachine.rtl.second_order.choice import best_attempt, join
from greenmachine.rtl.second_order.parity import even_parity
from greenmachine.rtl.second_order.split import split
from greenmachine.rtl.second_order.store import PairStore

_SLOTS = 4  # One is written, one is read, and two wait.


class SecondOrderDecoder(Core):
    """Decode ``rm:2:M`` near maximum likelihood, as the best of several recursive decodings.

    It gives what ``sim.model.decode`` gives with ``attempts``, whatever the lanes. Throughput: a
    word every ``max(attempts, 2) * n / (2 * lanes)`` clocks. The latency never depends on the data.

    Parameters
    ----------
    code : Code or str
        ``rm:2:M``, for M = 4 to 8.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    lanes : int
        Samples a beat, and pairs of samples worked on a clock: a power of two, up to ``n / 4``.
    attempts : int, optional
        Under how many permutations a word is tried, 1 to 256. By default 2, 4, 8, 16 or 64, for
        M = 4 to 8.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        ``lanes`` samples, lane 0 first in time: hard bits, or two's complement numbers in which
        positive means bit 0.
    o : Out(stream)
        One result a word. ``message`` has the best codeword that the attempts found, and of equals
        the first. ``score`` is its correlation with the word, exactly. ``ambiguous`` is set if they
        came upon another codeword with that score; a tie may escape them.
    """

    def __init__(
        self,
        code: Code | str,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        attempts: int | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        self.target, self.memory = target, memory
        self.code = code = as_code(code)
        self.soft_bits = require_soft_bits(soft_bits)
        self.attempts = require_attempts(code, attempts)
        # Choosing between two attempts takes two clocks, so an attempt may take no less.
        self.lanes = require_power_of_two(f"lanes for {code.name}", lanes, 1, code.n // 4)
        result = data.StructLayout(result_members(code.k, code.n, self.soft_bits))
        super().__init__(sample_layout(self.soft_bits, self.lanes), result)

    def describe(self) -> DataSheet:
        gives = [MESSAGE, Field("ambiguous", "tuser", f"ambiguous: {AMBIGUOUS}"), WRONG_LENGTH]
        streams = {"i": [sample_field(self.soft_bits, self.lanes)], "o": [*gives, SCORE]}
        method = f"near maximum likelihood: the best of {count(self.attempts, 'attempt')}"
        result = "a codeword's message and its true score; another codeword may score higher"
        facts = {**sample_fact(self.soft_bits, self.lanes), "Method": method, "Result": result}
        return DataSheet("near-maximum-likelihood decoder", facts, streams, self.code)

    def assemble(self, m: Module) -> Assembly:
        pipeline = Pipeline(m, self.fabric)
        pipe, attempts = pipeline.pipe, Attempts(self.attempts, self.code.n // (2 * self.lanes))
        tries, intake = self._tries(pipeline, attempts)
        word, first_orders = tries, []
        for _ in range(log2(self.code.n) - PARITY_VARIABLES):
            v, word = split(pipe, word, attempts)
            first_orders.append(v)
        decision = even_parity(pipe, word, attempts.period)
        for v in reversed(first_orders):
            decision = join(pipe, decision, v, attempts)
        best = best_attempt(pipe, decision, attempts)
        result = pipeline.deliver(self.o, best.done, best.soon)
        m.d.comb += [
            result.message.eq(best.message),
            result.score.eq(best.score),
            result.ambiguous.eq(best.ambiguous),
        ]
        probes = Probes(pipeline, intake, tries, best.done, Value.cast(result))
        return Assembly(self._timing(best.latency + 1, attempts.count * attempts.period), probes)

    def _tries(self, pipeline: Pipeline, attempts: Attempts) -> tuple[Burst[Number], RingProbes]:
        """Store each word as it comes, and read it in pairs once for each attempt."""
        n, intake, reader = self.code.n, pipeline.top.part("intake"), pipeline.pipe.part("readout")
        accepted, leaves = self.i.valid & self.i.ready, Signal()
        beat = intake.counter(n // self.lanes, accepted, "beat")
        whole = accepted & beat.last
        ring = Ring(intake.m, _SLOTS, whole, whole, leaves)
        width = sample_bits(self.soft_bits)
        store = PairStore(intake, points=n, width=width, pairs=self.lanes, slots=_SLOTS)
        # What is stored before the beat is valid does no harm.
        store.write(list(self.i.payload), Cat(beat.count, ring.write_slot), Const(1))

        scanner = Scanner(reader, store.steps)
        step, ends = scanner.step.count, scanner.step.last
        more = scanner.running & ~reader.counter(attempts.count, ends, "attempt").last
        free = scanner.free & ~more
        probes = RingProbes(ring, [accepted], beat, free & ring.available, free)
        intake.m.d.comb += [
            self.i.ready.eq(ring.ready),
            scanner.available.eq(ring.available | more),
            leaves.eq(probes.launch & pipeline.advance),
        ]
        offset, span = attempts.offset(reader, log2(n), ends), ValueRange.of_sample(self.soft_bits)
        entries = store.read(reader, step, offset, ring.read_slot, pipeline.advance)
        row = [Number.sample(entry, span) for entry in entries]
        return store.line_up(reader, scanner.burst(1), row, offset), probes

    def _timing(self, latency: int, steps: int) -> Timing:
        """That of any core behind a ring, which reads each word for ``steps`` clocks."""
        beats, waiting = self.code.n // self.lanes, _SLOTS - 2
        slowest = latency + (waiting * steps - beats - 1 if steps > beats else 0)
        capacity = waiting + ceil_div(latency, steps) + 3
        rate = max(beats, steps)
        return Timing(beats, rate, latency, slowest, capacity, 0, _SLOTS, steps, skid=False)
