"""The near-maximum-likelihood decoder of second-order Reed-Muller codes."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data

from greenmachine.codes.errors import require_power_of_two
from greenmachine.codes.samples import sample_bits
from greenmachine.codes.second_order import PARITY_VARIABLES
from greenmachine.design.layout import log2
from greenmachine.design.methods.ensemble import AMBIGUOUS
from greenmachine.design.ranges import ValueRange
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.rtl.core import Assembly, Probes, SpecifiedCore
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import SLOTS, Queue, RamIntake
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.pipeline import Pipeline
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


class SecondOrderDecoder(SpecifiedCore):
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
        code: Specified,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        attempts: int | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        spec = DecoderSpec.of(
            code,
            method="ensemble",
            attempts=attempts,
            soft_bits=soft_bits,
            lanes=lanes,
            target=target,
            memory=memory,
        )
        code = self.adopt(spec).code
        self.attempts: int = spec.options["attempts"]
        # Choosing between two attempts takes two clocks, so an attempt may take no less.
        require_power_of_two(f"lanes for {code.name}", self.lanes, 1, code.n // 4)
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
        queue = Queue.in_ring(self.code.n // self.lanes, attempts.count * attempts.period)
        intake = RamIntake(pipeline, queue, self.i, rounds=attempts.count)
        tries = self._tries(intake, attempts)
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
        return Assembly(intake.timing(best.latency, skid=False), probes)

    def _tries(self, intake: RamIntake, attempts: Attempts) -> Burst[Number]:
        """Store each word as it comes, and read it in pairs once for each attempt."""
        n, ring, pipeline, step = self.code.n, intake.ring, intake.pipeline, intake.scanner.step
        width, reader = sample_bits(self.soft_bits), pipeline.pipe.part("readout")
        store = PairStore(intake.stage, points=n, width=width, pairs=self.lanes, slots=SLOTS)
        # What is stored before the beat is valid does no harm.
        store.write(list(self.i.payload), Cat(intake.arriving.count, ring.write_slot), Const(1))
        offset = attempts.offset(reader, log2(n), step.last)
        entries = store.read(reader, step.count, offset, ring.read_slot, pipeline.advance)
        row = [Number.sample(entry, ValueRange.of_sample(self.soft_bits)) for entry in entries]
        return store.line_up(reader, intake.scan, row, offset)
