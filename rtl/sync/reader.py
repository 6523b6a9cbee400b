"""The reader, which turns a stored header back by a frequency, and decodes it."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from greenmachine.codes.dvbs2 import HEADER, S2X, header_turns
from greenmachine.codes.standards import dvbs2_header
from greenmachine.design import sync
from greenmachine.design.layout import TransformLayout, lay_out_decoder
from greenmachine.design.memories import random_access
from greenmachine.design.plan import make_plan
from greenmachine.design.ranges import ValueRange
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.compare import Candidate, running_best
from greenmachine.rtl.datapath.energy import energy, read_complex_tables
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.logic import delay, lookup, register
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.payloads import sample_layout

PASS_CLOCKS = 2 * S2X
"""A pass reads one frequency, as S2 and then as S2X. Its readings come during the next pass."""

RING = 2 * sync.BLOCK

READING = data.StructLayout({"number": 8, "score": sync.SCORE_BITS, "clear": 1, "sharp": 1})

_FEED_CLOCKS = 5
_SPARE_CLOCKS = 16  # From a word's last score until the tracker has weighed its reading.


def is_inverted(frequency: Value) -> Value:
    """Whether it is nearer to 1/2 than to 0."""
    return frequency[-1] ^ frequency[-2]


def header_layout(target: Target) -> TransformLayout:
    """That of the decoder ``dvbs2-header --iq``."""
    options: dict[str, Any] = {"lanes": 1, "transform_lanes": 1, "merge": False, "target": target}
    return lay_out_decoder(make_plan(dvbs2_header()), soft_bits=sync.SAMPLE_BITS, **options)[1]


class Reader:
    """Adds to ``m`` a ring of the last phases, and reads the header at ``start`` while it ``runs``.

    ``phase`` is stored at ``count`` when ``valid``. The decoder gets a word just as often as it can
    take one, so nothing here has a handshake.

    Attributes
    ----------
    runs, start
        For the caller to drive. They hold for whole passes.
    frequency
        For the caller to drive. It holds from the second clock of a pass to the end.
    ends
        High in the last clock of a pass.
    heard, reading
        A strobe, and a ``READING`` that holds from some clocks before it to many after.
    """

    def __init__(self, m: Module, phase: Value, valid: Value, count: Value, target: Target) -> None:
        self._m, self._target = m, target
        self.runs, self.ends = Signal(name="runs"), Signal(name="pass_ends")
        self.start = Signal(range(RING), name="start")
        self.frequency = Signal(sync.FREQUENCY_BITS, name="tried", reset_less=True)
        self.heard = Signal(name="heard")
        self.reading: Any = Signal(READING, name="reading")

        clock = Signal(range(PASS_CLOCKS), name="pass_clock")
        m.d.sync += [clock.eq(Mux(self.runs, clock + 1, 0)), self.ends.eq(clock == PASS_CLOCKS - 2)]
        symbol, extended = clock[:-1], clock[-1]

        ring = ram(m, random_access(len(phase), RING, target=target), "ring")
        write, read = ring.write_port(), ring.read_port()
        m.d.comb += [
            write.addr.eq(count),
            write.data.eq(phase),
            write.en.eq(valid),
            read.addr.eq(register(m, (self.start + symbol)[: len(count)], "address")),
        ]
        turned = register(m, read.data, "stored") - self._rotation(symbol, extended, len(phase))
        feeding = self.runs & lookup(m, [at < HEADER for at in range(S2X)], symbol)
        energies = self._decode(register(m, turned[: len(phase)], "angle"), feeding)
        last = HEADER - 1 + _FEED_CLOCKS + energies.latency + energies.steps
        assert 0 <= last - PASS_CLOCKS < S2X - _SPARE_CLOCKS, "a reading would miss its pass"
        self._judge(energies, extended)

    def _rotation(self, symbol: Value, extended: Value, bits: int) -> Value:
        """What must be taken from a phase to leave an S2 header at rest, three clocks later."""
        m, carrier = self._m, Signal(len(self.frequency), name="carrier", reset_less=True)
        m.d.sync += carrier.eq(Mux(register(m, symbol == 0, "begins"), 0, carrier + self.frequency))
        # S2X adds a generator row and a quarter turn. An inverted spectrum turns the other way.
        turns = ((header_turns()[S2X] - header_turns()[0]) % 4).tolist()
        extra = register(m, lookup(m, turns + [None] * (S2X - HEADER), symbol), "extra")
        extra = Cat(extra[0], extra[1] ^ extra[0] & is_inverted(self.frequency))
        quarters = register(m, Mux(extended, extra, 0), "quarters")
        turned = carrier[-bits:] + Cat(Const(0, bits - 2), quarters)
        return register(m, turned[:bits], "rotation", inverted=True)

    def _decode(self, angle: Value, feeding: Value) -> Burst[Number]:
        """The header decoder's stages, up to I² + Q² of each number."""
        m, layout = self._m, header_layout(self._target)
        takes: Any = sample_layout(sync.SAMPLE_BITS, 1, iq=True)
        words: Any = stream.Signature(takes).create(path=("word",))
        for axis, name in enumerate("iq"):
            table = [sample[axis] % (1 << sync.SAMPLE_BITS) for sample in sync.SAMPLES]
            sample = register(m, lookup(m, table, angle), f"sample_{name}")
            m.d.comb += words.payload[0][name].eq(sample)
        m.d.comb += words.valid.eq(delay(m, feeding, _FEED_CLOCKS, "feeding", reset=True))

        pipeline = Pipeline(m, self._target)
        intake, pipe = make_intake(pipeline, layout.table, words), pipeline.pipe
        reach = HEADER * -layout.table.sample.low
        real, imaginary = (
            _coarse(butterflies(pipe, table, layout.stages, reach=reach))
            for table in read_complex_tables(intake, words.payload, dvbs2_header().rotated)
        )
        return energy(pipe, real, imaginary)

    def _judge(self, energies: Burst[Number], extended: Value) -> None:
        """Find the best two scores, each with a clock of its own for its comparison."""
        m, no, valid, first = self._m, Const(0, 1), energies.valid, energies.first
        # The samples lie on a circle, so the top bit that a square would need stays 0.
        new = energies.lanes[0].value[sync.SCORE_SHIFT :][: sync.SCORE_BITS]
        best = running_best(m, Candidate(new, energies.index, no, no), valid=valid, first=first)
        # Of the new score and the best so far, one is the best a clock later. The other has lost.
        both, opened = register(m, new ^ best.key, "both"), register(m, first, "opened")
        loser = Candidate(register(m, Mux(opened, 0, both ^ best.key), "loser"), no, no, no)
        late = delay(m, valid, 2, "losing", reset=True)
        runner_up = running_best(m, loser, valid=late, first=register(m, opened, "first_loser"))

        found = delay(m, valid & energies.last, 1, "found", reset=True)
        with m.If(found):
            number, score = register(m, best.index, "number"), register(m, best.key, "score")
        with m.If(settled := delay(m, found, 2, "settled", reset=True)):
            second = register(m, runner_up.key, "second", inverted=True)
        clear_to = register(m, score + sync.CLEAR, "clear_to")[1:]
        sharp_to = register(m, score[2:] + score[3:], "sharp_to")
        m.d.comb += [
            self.heard.eq(delay(m, settled, 2, "heard", reset=True)),
            self.reading.number.eq(Cat(number, extended)),
            self.reading.score.eq(score),
            self.reading.clear.eq(register(m, second <= clear_to, "clear")),
            self.reading.sharp.eq(register(m, second <= sharp_to, "sharp")),
        ]


def _coarse(sums: Burst[Number]) -> Burst[Number]:
    """Each sum with a 1 in place of its lowest bits, which is the middle of what they could be."""
    (total,), shift = sums.lanes, sync.COARSE_SHIFT
    span = ValueRange(total.range.low >> shift | 1, total.range.high >> shift | 1, parity=1)
    return replace(sums, lanes=[Number.of(total.value.shift_right(shift + 1), span)])
