"""A decoder whose code is loaded at run time."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring

from greenmachine.codes import InputError, LinearCode
from greenmachine.codes.errors import require_range
from greenmachine.codes.hardware.layout import ceil_div, log2
from greenmachine.codes.hardware.plan import MAX_MESSAGE_BITS
from greenmachine.codes.hardware.ranges import ValueRange
from greenmachine.codes.hardware.timing import Timing
from greenmachine.rtl.core import Core, Pipeline, result_layout, sample_layout
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.code_store import CodeStore, config_layout
from greenmachine.rtl.datapath.logic import block_ram, delay, register, wire
from greenmachine.rtl.datapath.number import Number, shape_of
from greenmachine.rtl.datapath.readout import Burst, Scanner
from greenmachine.rtl.datapath.search import Candidate, Keys, keep_best
from greenmachine.rtl.datapath.table_ram import Ring, accumulate

MAX_PROGRAMMABLE_LENGTH = 4096
_SLOTS = 4


class ProgrammableDecoder(Core):
    """Decode any linear code of up to ``max_n`` bits and ``max_k`` message bits, one sample a beat.

    ``i`` and ``o`` are a ``Decoder``'s, and so are the results. ``config`` takes a code, one beat
    for each position; ``configuration(code)`` makes the beats:

    * ``projector`` and ``scramble``, for this position, and ``last`` on the final one;
    * ``k`` and ``all_ones``, read from the first beat. ``all_ones`` is the message of the all-ones
      word. It halves the time, and sets the tie rule; with 0, ties go to the lowest message.

    A load waits for the words that have begun, takes ``points + n`` clocks, and holds for those
    that begin after it. ``loaded`` is high while the decoder holds a code, and no sample is taken
    without one: after reset, or after a load that was past the maxima.

    Each word is replayed through the table and a transform of ``points`` points once for each
    mask. ``timing(code)`` gives the pace; the attributes give that of the slowest code.
    """

    config: Any
    loaded: Signal

    def __init__(self, *, max_n: int, max_k: int, soft_bits: int | None = None) -> None:
        require_range("max_n", max_n, 2, MAX_PROGRAMMABLE_LENGTH)
        require_range("max_k", max_k, 1, MAX_MESSAGE_BITS)
        self.max_n, self.max_k, self.soft_bits, self.lanes = max_n, max_k, soft_bits, 1
        self._order = min(max_k, log2(max_n))
        self.points = 1 << self._order
        self._sample = ValueRange.of_sample(soft_bits)
        super().__init__(
            sample_layout(soft_bits, 1),
            result_layout(max_k, max_n, soft_bits, runner_up=False),
            self._timing(max_n, max_k),
            config=wiring.In(stream.Signature(config_layout(max_k))),
            loaded=wiring.Out(1),
        )

    def configuration(self, code: LinearCode) -> list[dict[str, int]]:
        """The payloads that load ``code`` through ``config``."""
        self._require_fit(code)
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

    def timing(self, code: LinearCode) -> Timing:
        """The pace of this decoder while it holds ``code``."""
        self._require_fit(code)
        return self._timing(code.n, code.k - bool(code.all_ones))

    def _require_fit(self, code: LinearCode) -> None:
        if not isinstance(code, LinearCode):
            raise InputError(f"{code.name} is not linear, so it has no projectors to load")
        if code.n > self.max_n or code.k > self.max_k:
            raise InputError(
                f"{code.name} has n = {code.n} and k = {code.k}; this decoder was built for "
                f"n up to {self.max_n} and k up to {self.max_k}"
            )

    def _timing(self, n: int, index_bits: int) -> Timing:
        clocks = max(n, self.points) << max(index_bits - self._order, 0)
        drain = 2 * self.points + self._order + 10
        latency = clocks + drain
        wait = max((_SLOTS - 2) * clocks - max(n, 2) - 1, 0) if clocks > n else 0
        capacity = _SLOTS + ceil_div(drain, self.points) + 2
        return Timing(n, clocks, latency, latency + wait, capacity)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Pipeline(m)
        code = CodeStore(m, self.config, max_n=self.max_n, max_k=self.max_k, order=self._order)
        m.d.comb += [self.loaded.eq(code.loaded), code.probing.eq(line.advance)]
        finished = Signal()
        table = self._fill(line.pipe, code, *self._replay(m, line, code, finished))
        spectrum = butterflies(line.pipe, table, range(self._order - 1, -1, -1))
        m.d.comb += finished.eq(self._search(m, line, code, spectrum) & line.advance)
        return m

    def _replay(
        self, m: Module, line: Pipeline, code: CodeStore, finished: Value
    ) -> tuple[Number, Any, Value, Value]:
        """Store each word, and play it once for each mask, in rounds of at least ``points`` clocks.

        It gives the negated sample, two clocks behind its schedule entry, and with that entry
        whether the sample is one of the word's, and whether the round ends.
        """
        pipe, i = line.pipe, self.i
        accept = wire(m, i.valid & i.ready, "accept")
        arriving, inside = Signal(log2(self.max_n)), Signal(range(self.capacity + 1))
        complete = wire(m, accept & (arriving == code.end), "complete")
        with m.If(accept):
            m.d.sync += arriving.eq(Mux(complete, 0, arriving + 1))
        m.d.sync += inside.eq(inside + complete - finished)
        launch = Signal()
        ring = Ring(m, _SLOTS, complete, complete, launch & line.advance)
        # A waiting load stops the next word from beginning. The ring needs two clocks a word.
        wanted = delay(m, self.config.valid & ~self.config.ready, 1, "load_wanted", reset=True)
        hasty = delay(m, complete & (code.end == 0), 1, "hasty", reset=True)
        stopped = wanted & (arriving == 0)
        m.d.comb += [
            i.ready.eq(ring.ready & code.loaded & ~stopped & ~hasty),
            code.may_load.eq(stopped & (inside == 0)),
        ]

        running, active = Signal(), Signal(init=1)
        position, mask = Signal.like(arriving), Signal(self.max_k - self._order)
        round_length = register(m, Mux(code.end < self.points, self.points - 1, code.end), "round")
        round_ends = wire(m, running & (position == round_length), "round_ends")
        word_ends = round_ends & (mask == code.top[self._order :])
        m.d.comb += launch.eq(ring.available & (~running | word_ends))
        pipe.d.sync += running.eq(ring.available | running & ~word_ends)
        with pipe.If(round_ends):
            pipe.d.sync += [position.eq(0), active.eq(1), mask.eq(Mux(word_ends, 0, mask + 1))]
        with pipe.Elif(running):
            pipe.d.sync += [position.eq(position + 1), active.eq(active & (position != code.end))]

        words = block_ram(m, len(i.payload[0]), _SLOTS << len(position), "words")
        write, read, schedule = words.write_port(), words.read_port(), code.schedule.read_port()
        m.d.comb += [
            write.addr.eq(Cat(arriving, ring.write_slot)),
            write.data.eq(i.payload[0]),
            write.en.eq(1),
            read.addr.eq(Cat(position, ring.read_slot)),
            schedule.addr.eq(position),
            *(port.en.eq(line.advance) for port in (read, schedule)),
        ]
        entry = schedule.data
        masked = (entry.projector[self._order :] & register(pipe, mask, "round_mask")).xor()
        negate = register(pipe, masked ^ entry.scramble, "negate")
        sample = Number.sample(read.data, self._sample).registered(pipe, "sample")
        return (
            sample.negate_if(negate).registered(pipe, "signed"),
            entry,
            delay(pipe, running & active, 1, "played", reset=True),
            delay(pipe, round_ends, 1, "round_ended", reset=True),
        )

    def _fill(
        self, m: Module, code: CodeStore, sample: Number, entry: Any, valid: Value, ends: Value
    ) -> Burst:
        """Add a round's samples into one half of a table while the other half is read out."""
        reach = self.max_n * sample.bounds.high
        bounds = ValueRange(-reach, reach)
        read_at = register(m, entry.projector[: self._order], "sum_address")
        write_at = delay(m, read_at, 3, "sum_address")
        add = delay(m, valid, 3, "add", reset=True)
        store = delay(m, add, 1, "store", reset=True)
        ages = delay(m, entry.ages, 2, "ages")
        (total,) = accumulate(
            m,
            bounds=bounds,
            samples=[sample],
            sources=[{age + 1: ages[age] for age in range(len(ages))}],
            read_at=read_at,
            add=add,
            write_at=write_at,
            write=[store],
            name="sums",
        )
        scanner, half = Scanner(m, self.points), Signal()
        table = block_ram(m, shape_of(bounds), 2 * self.points, "table")
        write, read = table.write_port(), table.read_port()
        m.d.comb += [
            scanner.available.eq(delay(m, ends, 4, "filled", reset=True)),
            write.addr.eq(Cat(write_at, half)),
            write.data.eq(total.raw),
            write.en.eq(store),
            read.addr.eq(Cat(scanner.steps.count, ~half)),
            code.probe.eq(scanner.steps.count),
        ]
        m.d.sync += half.eq(half ^ scanner.available)
        # An entry that this code does not name may hold a sum of the code before.
        value = Number(read.data, bounds).zero_unless(code.used).registered(m, "entry")
        return Burst([], scanner.running, scanner.steps.count).followed_by(m, [value], 2, "entry")

    def _search(self, m: Module, line: Pipeline, code: CodeStore, spectrum: Burst) -> Value:
        """Deliver the best of the scores that stand for messages; return the strobe of that."""
        pipe, (score,) = line.pipe, spectrum.lanes
        reach = self.max_n * -self._sample.low  # Every sample is in one entry only.
        score = score.cast(ValueRange(-reach, reach))
        index = Signal(self.max_k)
        last = spectrum.valid & (index == (code.top | self.points - 1))
        with pipe.If(spectrum.valid):
            pipe.d.sync += index.eq(Mux(last, 0, index + 1))
        by_magnitude = register(m, code.all_ones.any(), "by_magnitude")
        negative, tied = score.is_negative & by_magnitude, score.is_zero & by_magnitude
        keys = Keys(score.bounds, shared_bits=0)
        entrant = Candidate(keys.key(score.negate_if(negative)), index, negative, tied)
        # With fewer messages than points, the rest of the spectrum repeats their scores.
        counts = spectrum.valid & ~(index & ~code.top).any()
        best = keep_best(
            pipe,
            entrant.registered(pipe, "entrant"),
            valid=delay(pipe, counts, 1, "entrant_valid", reset=True),
            first=register(pipe, index == 0, "entrant_first"),
        )
        soon = delay(pipe, last, 1, "entrant_last", reset=True)
        done = delay(pipe, soon, 1, "done", reset=True)
        result = line.deliver(self.o, done, soon)
        m.d.comb += [
            result.message.eq(code.message(best.index, best.negative)),
            result.score.eq(keys.score(best.key, Const(0, 0))),
            result.ambiguous.eq(best.tied),
        ]
        return done
