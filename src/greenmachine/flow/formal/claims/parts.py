"""The parts of a decoder, each with its statements about the bursts before and behind it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from amaranth import Array, Cat, Const, Mux, Signal, Value
from amaranth.hdl import Assert, Assume

from greenmachine.codes import gf2
from greenmachine.design.layout import log2
from greenmachine.flow.formal.claims.lockstep import follow_pipeline
from greenmachine.flow.formal.claims.properties import OpenDecoder
from greenmachine.flow.formal.claims.specification import (
    Rival,
    best_of,
    complement,
    message_of_score,
    shared_bits,
    table_lanes,
    tie_rank,
)
from greenmachine.rtl import Decoder
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logic import wire
from greenmachine.rtl.datapath.number import Number


@dataclass(frozen=True)
class Part:
    """Some ``statements`` that follow from the last ``window`` steps of the pipeline.

    ``cut`` is the part's input, which may be anything that the ``assumptions`` allow. ``begins`` is
    high as a word starts there, ``lag`` steps before it shows, and ``due`` while it shows. With no
    window, the part is proved from reset, and only to a bound.
    """

    statements: list[str]
    assumptions: list[str]
    cut: Signal
    begins: Signal
    due: Signal
    lag: int
    window: int | None


class Harness:
    """A decoder with the statements of its ``parts``. ``control`` is what ``lockstep`` proves."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder, self.parts = decoder, list[Part]()
        self._opened = opened = OpenDecoder(decoder)
        self._monitor, self._m = opened.monitor, opened.monitor.m
        self.gaps = opened.table.gaps
        if self.gaps:  # A word is followed from its first beat, and must then come with no gap.
            starts, rules = decoder.i.valid & (self._monitor.beat == 0), dict[str, Value]()
            clocks, self._start = decoder.beats + decoder.latency, 1 - decoder.beats
            self._launched = self._monitor.history(starts, clocks, opened.pipeline.advance, "begun")
        else:
            self._launched, rules = follow_pipeline(opened)
            self._start = opened.intake.launch_latency
        self._m.d.comb += [Assume(holds, message) for message, holds in rules.items()]
        self.control = list(rules)
        self.advance = self._port(opened.pipeline.advance, "pipeline_advances")

        bursts, table = [opened.table, *opened.spectra], decoder.layout.table
        pending = (1 << decoder.plan.order) - 1 & ~sum(1 << bit for bit in table.folded)
        self._table(opened.table, pending)
        for bit, (before, after) in zip(decoder.layout.stages, pairwise(bursts), strict=True):
            self._butterfly(before, after, bit)
            pending ^= 1 << bit
        self._search(bursts[-1], pending)

    def rtlil(self) -> str:
        core = self.decoder
        ports = [signal for part in self.parts for signal in (part.cut, part.begins, part.due)]
        free = self._monitor.domain.rst, core.i.valid, core.o.ready, core.i.payload
        return self._monitor.rtlil(*free, self.advance, *ports)

    def _port(self, value: Value, name: str) -> Signal:
        self._m.d.comb += (port := Signal(len(value), name=name)).eq(value)
        return port

    def _add(
        self,
        asserts: dict[str, Value],
        assumes: dict[str, Value],
        *,
        lag: int,
        window: int | None,
        **signals: Value,
    ) -> None:
        self._m.d.comb += [Assert(holds, message) for message, holds in asserts.items()]
        self._m.d.comb += [Assume(holds, message) for message, holds in assumes.items()]
        ports = {key: self._port(x, f"part{len(self.parts)}_{key}") for key, x in signals.items()}
        window = None if self.gaps else window
        self.parts.append(Part(list(asserts), list(assumes), lag=lag, window=window, **ports))

    def _steps(self, latency: int) -> Value:
        """Bit ``s`` is high in step ``s`` of a burst of that latency."""
        age = latency - self._start
        return self._launched[age : age + self._opened.table.steps]

    def _step(self, latency: int) -> tuple[Value, Value]:
        """Whether a burst of that latency is in some step, and in which."""
        steps = self._steps(latency)
        masks = gf2.transpose(range(len(steps)), log2(len(steps)))
        index = Cat((steps & mask).any() for mask in masks)
        return wire(self._m, steps.any(), "due"), wire(self._m, index, "due_step")

    def _past(self, value: Value, steps: int) -> list[Value]:
        """``value`` now, and in each of so many earlier steps of the pipeline."""
        past = self._monitor.history(value, steps, self._opened.pipeline.advance, "past")
        earlier = [past.word_select(age, len(value)) for age in range(steps + 1)]
        return [bits.as_signed() if value.shape().signed else bits for bits in earlier]

    def _in_range(self, burst: Burst[Number]) -> Value:
        within = ((x.value >= x.range.low) & (x.value <= x.range.high) for x in burst.lanes)
        return ~self._steps(burst.latency).any() | Cat(within).all()

    def _well_formed(self, burst: Burst[Number]) -> Value:
        """Each lane is in range, and any inverse that is kept of its lowest bit is right."""
        kept = (bit != burst.lanes[lane].value[0] for lane, bit in burst.stage.inverses.items())
        return self._in_range(burst) & (~self._steps(burst.latency).any() | Cat(kept).all())

    def _within_reach(self, sums: Sequence[Value]) -> Value:
        """No sample is in a sum twice, so none is larger than a word at full scale."""
        reach = self.decoder.code.n << len(self.decoder.i.payload[0]) - 1
        return Cat((total >= -reach) & (total <= reach) for total in sums).all()

    def _table(self, table: Burst[Number], pending: int) -> None:
        core, m, opened = self.decoder, self._m, self._opened
        due, step = self._step(table.latency)
        steps, payload = self._steps(table.latency), Value.cast(core.i.payload)
        window = None
        if self.gaps:  # Each sample is an entry, and no other counts in its step.
            word = self._past(payload, table.latency - self._start)[-1].replicate(core.beats)
        elif core.beats == 1 and (table.steps == 1 or not opened.intake.launch_latency):
            # The table moves with the pipeline, and nothing waits in it.
            word = Signal(len(payload), name="word")
            arrived, held = self._past(payload, table.latency)[-1], self._past(word, 1)[-1]
            m.d.comb += word.eq(Mux(steps[0], arrived, held))
            window = table.latency + table.steps - 1
        else:
            word = self._oldest_word(steps[-1] & opened.pipeline.advance)
        width = len(core.i.payload[0])
        bits = [word.word_select(position, width) for position in range(core.code.n)]
        samples = [x.as_signed() if core.soft_bits else Cat(1, x).as_signed() for x in bits]
        sums = table_lanes(core, samples, step, len(table.lanes), pending)
        exact = Cat(x.value == total for x, total in zip(table.lanes, sums, strict=True)).all()
        asserts = {
            "the table gives the right sums of its word's samples": ~due | exact,
            "the table's sums are in range": self._in_range(table),
        }
        begins = opened.intake.launch if table.steps > 1 else Const(0)
        self._add(
            asserts, {}, cut=payload, begins=begins, due=due, lag=table.latency, window=window
        )

    def _oldest_word(self, read: Value) -> Value:
        """The oldest word that has come in, and has not been ``read`` out of the table."""
        monitor, core = self._monitor, self.decoder
        beats = monitor.history(Value.cast(core.i.payload), core.beats - 1, monitor.taken, "beats")
        width = len(beats) // core.beats
        word = Cat(beats.word_select(age, width) for age in reversed(range(core.beats)))
        queue = Array(Signal(len(word), name=f"word{at}") for at in range(core.capacity))
        with self._m.If(monitor.word_in):
            self._m.d.sync += queue[monitor.count(len(queue), monitor.word_in, "in")[0]].eq(word)
        return wire(self._m, Value.cast(queue[monitor.count(len(queue), read, "out")[0]]), "word")

    def _butterfly(self, before: Burst[Number], after: Burst[Number], bit: int) -> None:
        lanes, lag = len(before.lanes), after.latency - before.latency
        apart, across = divmod(1 << bit, lanes)
        due, step = self._step(after.latency)
        past, sums = [self._past(x.value, lag + apart) for x in before.lanes], []
        for lane in range(lanes):
            own, other = past[lane][lag], past[lane ^ across]
            second = step[bit - log2(lanes)] if apart else lane >> bit & 1
            total, difference = own + other[lag - apart], other[lag + apart] - own
            sums.append(wire(self._m, Mux(second, difference, total), "sum"))
        exact = (x.value == total for x, total in zip(after.lanes, sums, strict=True))
        name = f"butterfly {bit}"
        asserts = {
            f"{name} gives the sum and the difference": ~due | Cat(exact).all(),
            f"the output of {name} is in range": self._well_formed(after),
        }
        assumes = {
            f"the input of {name} is in range": self._well_formed(before),
            f"the sums of {name} are within reach": ~due | self._within_reach(sums),
        }
        cut, begins = Cat(x.value for x in before.lanes), self._steps(before.latency)[0]
        self._add(
            asserts, assumes, cut=cut, begins=begins, due=due, lag=lag, window=lag + apart + 1
        )

    def _search(self, burst: Burst[Number], pending: int) -> None:
        """After each block of steps, the result is the best of the block and the result before."""
        core, m, lanes = self.decoder, self._m, len(burst.lanes)
        block = 2 - burst.steps % 2
        lag = core.latency - burst.latency - burst.steps
        due, step = self._step(burst.latency + lag)
        due, number = due & step[: block - 1].all(), step[block - 1 :]
        past = [self._past(x.value, lag + block - 1) for x in burst.lanes]
        values = [lane[age] for age in reversed(range(lag, lag + block)) for lane in past]
        # Sums of the same samples have the same parity, whatever their signs.
        parities = [value[0] == values[at & pending][0] for at, value in enumerate(values)]
        if pending:
            assert pending == 1, "the search can do only the last butterfly"
            pairs = zip(values[::2], values[1::2], strict=True)
            values = [value for a, b in pairs for value in (a + b, a - b)]

        layout = core.o.payload.shape()
        result: Any = layout(self._opened.result)
        prior: Any = layout(self._past(self._opened.result, block)[-1])
        rivals, spare = [Rival(number != 0, prior.message, prior.score, prior.ambiguous)], []
        base = wire(m, message_of_score(core, number, log2(block * lanes)), "message")
        for place, value in enumerate(values):
            exists: Value = Const(1)
            if core.plan.correlates:
                message = base | place
                exists = message < core.plan.scores
                spare.append(exists | (value == 0))
            else:
                message = base ^ gf2.combine(core.plan.basis, place)
            rivals.append(Rival(exists, message, value))
            if core.plan.sign:
                rivals.append(Rival(exists, complement(core, message), -value))

        # All of this follows from what the scores are, or from the statements about earlier blocks.
        earlier, first, *_ = rivals
        shared = shared_bits(core)
        alike = (~r.exists | (r.score[:shared] == first.score[:shared]) for r in rivals)
        apart = [earlier.message != r.message for r in rivals[1:]]
        if core.plan.in_tie_order:
            apart = [tie_rank(core, earlier.message) < tie_rank(core, first.message)]
        assumes = {
            "the input of the search is in range": self._in_range(burst),
            "the scores are within reach": ~due | self._within_reach(values),
            "a word's scores agree in their low bits": ~due
            | Cat(*alike, *(spare or parities)).all(),
            "the best so far is an earlier message": ~(due & earlier.exists) | Cat(apart).all(),
        }
        asserts = {key: ~due | holds for key, holds in best_of(core, rivals, result).items()}
        cut, begins = Cat(x.value for x in burst.lanes), self._steps(burst.latency)[0]
        window = lag + (2 * block if burst.steps > 1 else 0)
        self._add(asserts, assumes, cut=cut, begins=begins, due=due, lag=lag, window=window)
