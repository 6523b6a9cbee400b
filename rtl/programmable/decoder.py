"""The programmable decoder: its ports and timing, and the search over all rounds of a word."""

from dataclasses import replace
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring

from greenmachine.codes import Code, InputError, LinearCode
from greenmachine.codes.errors import require_range
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import require_soft_bits
from greenmachine.design.layout import log2
from greenmachine.design.limits import MAX_MESSAGE_BITS
from greenmachine.design.plan import require_tie_order
from greenmachine.design.ranges import ValueRange
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.timing import Timing
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.intake import Queue
from greenmachine.rtl.datapath.logic import delay, wire
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.search import best
from greenmachine.rtl.datasheet import DataSheet, Field
from greenmachine.rtl.payloads import (
    RESULT,
    result_members,
    sample_fact,
    sample_field,
    sample_layout,
)
from greenmachine.rtl.programmable.code_store import CodeStore, config_layout
from greenmachine.rtl.programmable.rounds import fill, replay
from greenmachine.rtl.programmable.wiping import wiped_between_loads
from greenmachine.rtl.wipe import wipe_fact

MAX_PROGRAMMABLE_LENGTH = 4096
_CONFIG = (
    Field("projector", "tdata", "one position's projector; a beat for each, in order"),
    Field("scramble", "tdata", "that position's scrambling bit"),
    Field("k", "tdata", "k, read from the first beat"),
    Field("all_ones", "tdata", "the message of the all-ones word or 0, read from the first beat"),
    Field("last", "tlast", "the code's last position"),
)


class ProgrammableDecoder(Core):
    """Decode any linear code of up to ``max_n`` bits and ``max_k`` message bits, one sample a beat.

    Each word is replayed through the table and a transform of ``points`` points once for each
    mask. ``timing(code)`` gives the latency and the rate; the attributes give those of the slowest
    code.

    A load waits for the words that have begun, takes ``points + n`` clocks, and holds for those
    that begin after it. If it is offered in the clock of a word's first sample, that sample is
    taken and waits inside for the new code.

    Parameters
    ----------
    max_n : int
        The longest code, 2 to 4,096.
    max_k : int
        The most message bits, up to 16.
    soft_bits : int, optional
        The bits of a sample, 2 to 12. By default the samples are hard bits.
    wipe : bool, optional
        As for ``Decoder``; a load waits for the wipe too. It has no code, so by default it is off.
    target, memory : str
        Whose costs the layout follows, and where tables and delays go. No result depends on them.

    Attributes
    ----------
    i : In(stream)
        As a ``Decoder``'s, with one lane.
    o : Out(stream)
        As a ``Decoder``'s, with the same results.
    config : In(stream)
        A code, one beat for each position, as ``configuration(code)`` makes them: ``projector``
        and ``scramble``, and ``last`` on the final one. ``k`` and ``all_ones`` are read from the
        first beat. ``all_ones`` is the message of the all-ones word. It halves the time, and sets
        the tie rule; with 0, ties go to the lowest message.
    loaded : Out(1)
        High while it holds a code. No sample is taken without one: after reset, or after a load
        that was past the maxima.
    """

    kind = "programmable"
    config: Any
    loaded: Signal

    def __init__(
        self,
        *,
        max_n: int,
        max_k: int,
        soft_bits: int | None = None,
        wipe: bool | None = None,
        target: str = "ice40",
        memory: str = "auto",
    ) -> None:
        self.target, self.memory, self.wipe = target, memory, bool(wipe)
        self.max_n = max_n = require_range("max_n", max_n, 2, MAX_PROGRAMMABLE_LENGTH)
        self.max_k = max_k = require_range("max_k", max_k, 1, MAX_MESSAGE_BITS)
        self.soft_bits = soft_bits = require_soft_bits(soft_bits)
        self.lanes = 1
        self._order = min(max_k, log2(max_n))
        self.points = 1 << self._order
        self._sample = ValueRange.of_sample(soft_bits)
        super().__init__(
            sample_layout(soft_bits, 1),
            data.StructLayout(result_members(max_k, max_n, soft_bits)),
            config=wiring.In(stream.Signature(config_layout(max_k))),
            loaded=wiring.Out(1),
        )

    @classmethod
    def from_spec(cls, spec: DecoderSpec) -> "ProgrammableDecoder":
        """The smallest that takes the spec's code."""
        code, shape = spec.code, spec.shape
        if not isinstance(code, LinearCode):
            raise InputError(f"a programmable decoder takes linear codes, and {code.name} is none")
        if shape.lanes != 1 or shape.transform_lanes not in (None, 1):
            raise InputError("a programmable decoder has one lane; leave out the lanes")
        return cls(
            max_n=code.n,
            max_k=code.k,
            soft_bits=spec.samples.soft_bits,
            wipe=spec.wipes,
            target=shape.target,
            memory=shape.memory,
        )

    def describe(self) -> DataSheet:
        facts = {
            "Code": f"any linear one of n <= {self.max_n} and k <= {self.max_k}, once loaded",
            "": "(the figures below are for the slowest)",
        }
        return DataSheet(
            "maximum-likelihood decoder",
            facts | sample_fact(self.soft_bits, 1) | wipe_fact(self),
            {"i": [sample_field(self.soft_bits, 1)], "o": RESULT, "config": _CONFIG},
            wires={"loaded": "holds a code, and so takes samples"},
        )

    def configuration(self, code: LinearCode | str) -> list[dict[str, int]]:
        """The payloads that load ``code`` through ``config``."""
        code = self._require_fit(code)
        return [
            {
                "projector": projector,
                "scramble": code.scramble >> position & 1,
                "last": int(position == code.n - 1),
                "k": code.k,
                "all_ones": code.all_ones,
            }
            for position, projector in enumerate(code.projectors)
        ]

    def timing(self, code: LinearCode | str) -> Timing:
        """The timing of this decoder while it holds ``code``."""
        code = self._require_fit(code)
        queue = self._queue(code.n, code.k - bool(code.all_ones))
        drain = self.latency - self.clocks_per_word
        return queue.timing(queue.steps + drain, soonest=drain)

    def _require_fit(self, given: Code | str) -> LinearCode:
        code = as_code(given)
        if not isinstance(code, LinearCode):
            raise InputError(f"{code.name} is not linear, so it has no projectors to load")
        if code.n > self.max_n or code.k > self.max_k:
            raise InputError(
                f"{code.name} has n = {code.n} and k = {code.k}; this decoder was built for "
                f"n up to {self.max_n} and k up to {self.max_k}"
            )
        require_tie_order(code)
        return code

    def _queue(self, n: int, index_bits: int) -> Queue:
        """For a code that is scored in rounds, each of at least ``points`` clocks."""
        steps = max(n, self.points) << max(index_bits - self._order, 0)
        return replace(Queue.in_ring(max(n, 2), steps), beats=n, spacing=self.points, spare=4)

    def word_ends(self, m: Module, entered: Value) -> Value:
        # A word has as many beats as the load before it. The two never overlap, for the caller
        # keeps its beats `behind_loads`.
        position = Signal(range(self.max_n), name="input_beat")
        end = Signal.like(position, name="word_end")
        at_end = wire(m, position == end, "input_beat_last")
        with m.If(self.config.valid & self.config.ready):
            m.d.sync += [
                position.eq(Mux(self.config.payload.last, 0, position + 1)),
                end.eq(position),
            ]
        with m.Elif(entered):
            m.d.sync += position.eq(Mux(at_end, 0, position + 1))
        return at_end

    def assemble(self, m: Module) -> Assembly:
        if self.wipe:
            return Assembly(wiped_between_loads(m, self))
        pipeline, idle, complete = Pipeline(m, self.fabric), Signal(), Signal()
        code = CodeStore(
            m,
            self.config,
            max_n=self.max_n,
            max_k=self.max_k,
            order=self._order,
            target=self.fabric,
        )
        m.d.comb += [self.loaded.eq(code.loaded), code.probing.eq(pipeline.advance)]
        queue = self._queue(self.max_n, self.max_k)
        rounds = replay(pipeline, queue, self.i, code, self._sample, idle, complete)
        table = fill(pipeline.pipe.part("table"), code, *rounds)
        spectrum = butterflies(pipeline.pipe, table, range(self._order - 1, -1, -1))

        reach = self.max_n * -self._sample.low  # Every sample is in one entry only.
        # The rounds of a word make one search. With fewer messages than points, the rest of the
        # spectrum repeats their scores, and is left out.
        word = replace(
            spectrum,
            lanes=[spectrum.lanes[0].cast(ValueRange(-reach, reach))],
            steps=1 << self.max_k,
            final=lambda _: code.top | self.points - 1,
        )
        scores = metrics.magnitude(word, when=code.signed)
        found = best(pipeline.pipe, scores, within=lambda _: code.top)
        (peak,) = found.lanes
        result = pipeline.deliver(self.o, found.valid, peak.soon)
        m.d.comb += [
            result.message.eq(code.message(peak.index, peak.negative)),
            result.score.eq(peak.score),
            result.ambiguous.eq(peak.ambiguous),
        ]

        drain = found.latency + 1 - word.steps + self.points  # Of the last round alone.
        inside = Signal(range(queue.capacity(drain) + 1))
        came = delay(m, complete, 1, "came", reset=True)
        went = delay(m, found.valid & pipeline.advance, 1, "went", reset=True)
        m.d.sync += inside.eq(inside + came - went)
        m.d.comb += idle.eq((inside == went) & ~came)
        return Assembly(queue.timing(queue.steps + drain, soonest=drain))
