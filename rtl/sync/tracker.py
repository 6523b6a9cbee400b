# amaranth: UnusedElaboratable=no
"""The tracker, which chooses a header in each block, has it read, and judges what it hears."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from greenmachine.codes.dvbs2 import NUMBERS, frame_length
from greenmachine.design import sync
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import delay, lookup, register
from greenmachine.rtl.datapath.memory import read_rom
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.sync.correlator import BlockCandidate
from greenmachine.rtl.sync.reader import PASS_CLOCKS, READING, Reader, is_inverted

_PASSES = [
    "tuned",
    "opposite",
    "first",
    "sweep",
    "hear",
    "decide",
    "below",
    "above",
    "compare",
    "steer",
]
"""What the reader does for a block, in order. Each takes one pass, but for ``sweep``.

The readings of a pass come during the next. Those of ``first`` and ``sweep`` are the sweep's.
"""

TRACKER_CLOCKS = (len(_PASSES) - 1 + 2 * sync.REACH) * PASS_CLOCKS + 2
"""From a block's candidate to the offer of its frame."""

_GRID_BITS = (sync.GRID - 1).bit_length()
_PLACE_BITS = (sync.BLOCK - 1).bit_length()


class Tracker:
    """Adds the tracker to ``m``. It offers frames on ``o``, and must be ``idle`` for a candidate.

    Its registers are those of ``sim.model.sync.Tracker``. A decision has many clocks to
    settle, so each condition is a register that follows its inputs all the time.
    """

    def __init__(
        self, m: Module, candidate: BlockCandidate, reader: Reader, o: Any, target: Target
    ) -> None:
        self._m, self._reader = m, reader
        self.idle = Signal(init=1, name="idle")
        self._in = {name: Signal(name=f"in_{name}") for name in _PASSES}
        self._block = Signal(sync.POSITION_BITS - _PLACE_BITS, name="block")
        self._tracking = Signal(name="tracking")

        def data(shape: Any, name: str) -> Any:
            return Signal(shape, name=name, reset_less=True)

        # The track. `due` counts from the start of the block that is read next.
        self._due, self._doubts = data(16, "due"), data(range(sync.DOUBTS), "doubts")
        self._locked, self._loud = data(1, "locked"), data(1, "loud")
        self._gear = data(range(len(sync.GAINS)), "gear")
        self._frequency = data(sync.FREQUENCY_BITS + sync.FINE_BITS, "frequency")
        # This block's header. It is `expected` if the track put it here, and `fresh` if the best
        # reading is the sweep's, at the frequency `grid`.
        self._place, self._quadrant = data(_PLACE_BITS, "place"), data(2, "quadrant")
        self._best, self._grid = data(READING, "best"), data(_GRID_BITS, "grid")
        self._expected, self._fresh = data(1, "expected"), data(1, "fresh")
        self._doubted, self._confident = data(1, "doubted"), data(1, "confident")
        self._gives, self._steers = data(1, "gives"), data(1, "steers")

        swept, grid = self._tune()
        self._sequence(candidate, swept, o)
        self._listen(grid)
        self._steer()
        self._decide(target)

        tuned = self._frequency[sync.FINE_BITS :]
        offset = tuned[:-1] ^ is_inverted(tuned).replicate(len(tuned) - 1)
        m.d.comb += [
            o.payload.message.eq(self._best.number),
            o.payload.position.eq(Cat(self._place, self._block)),
            o.payload.frequency.eq(offset.as_signed()),
            o.payload.inverted.eq(is_inverted(tuned)),
            o.payload.confident.eq(self._confident),
        ]

    def _sequence(self, candidate: BlockCandidate, swept: Value, o: Any) -> None:
        """Choose the header, go through the passes, and offer the frame if there is one."""
        m, during, reader = self._m, self._in, self._reader
        opens, closes = Signal(name="opens"), Signal(name="closes")
        blocks = self._due[_PLACE_BITS:]
        due = register(m, self._tracking & (blocks == 0), "is_due")
        rests = register(m, self._tracking & self._locked & (self._doubts == 0), "rests") & ~due
        arrives = candidate.valid & self.idle
        m.d.sync += [opens.eq(arrives & ~rests), closes.eq(arrives & rests)]
        with m.If(arrives):
            m.d.sync += [
                self.idle.eq(0),
                self._place.eq(Mux(due, self._due, candidate.place)),
                self._quadrant.eq(
                    Mux(due, Cat(0, is_inverted(self._frequency)), candidate.quadrant)
                ),
                self._expected.eq(due),
            ]
        with m.If(opens):
            m.d.sync += [during["tuned"].eq(1), reader.runs.eq(1)]
        with m.If(reader.ends):
            stays = during["sweep"] & ~swept
            with m.If(~stays):
                m.d.sync += Cat(during.values()).eq(Cat(0, *during.values()))
            with m.If(during["steer"]):
                m.d.sync += [reader.runs.eq(0), o.valid.eq(self._gives), closes.eq(~self._gives)]
        with m.If(o.valid & o.ready):
            m.d.sync += [o.valid.eq(0), closes.eq(1)]
        with m.If(closes):
            m.d.sync += [self._block.eq(self._block + 1), blocks.eq(blocks - 1), self.idle.eq(1)]
        m.d.comb += reader.start.eq(Cat(self._place, self._block[0]))

    def _tune(self) -> tuple[Value, Value]:
        """Set each pass's frequency. Return whether it is the sweep's last, and the one before."""
        m, during, reader = self._m, self._in, self._reader
        offset = Signal(signed(_GRID_BITS), name="offset", reset_less=True)
        sweeping = Signal(name="sweeping", reset_less=True)
        heard_at = Signal(_GRID_BITS, name="heard_at", reset_less=True)
        following = {"tuned": -sync.GRID // 2, "opposite": -sync.REACH, "decide": -1, "below": 1}
        with m.If(~reader.runs):
            m.d.sync += [offset.eq(0), sweeping.eq(0)]
        with m.Elif(reader.ends):
            constant: Value = Const(0)
            for name, value in following.items():
                constant |= Mux(during[name], value % sync.GRID, 0)
            m.d.sync += [
                offset.eq(Mux(sweeping & ~during["decide"], offset + 1, constant)),
                sweeping.eq(during["opposite"] | sweeping & ~during["decide"]),
                heard_at.eq(reader.frequency[-_GRID_BITS:]),
            ]
        tuned = self._frequency[sync.FINE_BITS :]
        centre = Mux(sweeping, self._quadrant.shift_left(len(tuned) - 2), tuned)
        coarse = (centre[-_GRID_BITS:] + offset)[:_GRID_BITS]
        m.d.sync += reader.frequency.eq(Cat(centre[:-_GRID_BITS], coarse))
        return register(m, offset == sync.REACH, "swept"), heard_at

    def _listen(self, grid: Value) -> None:
        """Keep the reading at the tracked frequency, unless the sweep finds a far better one."""
        m, during, best, new = self._m, self._in, self._best, self._reader.reading
        lead = register(m, new.score - best.score, "lead")
        better = register(m, lead > 0, "better")
        jumped = register(m, lead >= sync.JUMP, "jumped")
        near = register(m, lead > -sync.RIVAL, "near")
        other = register(m, new.number != best.number, "other")
        heard, swept = self._reader.heard, during["sweep"] | during["hear"]
        tracked = during["opposite"] & self._expected
        takes = heard & (tracked & better | swept & Mux(self._fresh, better, jumped))
        with m.If(delay(m, takes, 1, "takes", reset=True)):
            m.d.sync += [best.eq(new), self._grid.eq(grid), self._fresh.eq(swept)]
        with m.If(heard & (during["first"] | swept) & other & near):
            m.d.sync += self._doubted.eq(1)
        with m.If(during["tuned"]):
            m.d.sync += [best.score.eq(0), self._fresh.eq(~self._expected), self._doubted.eq(0)]

    def _decide(self, target: Target) -> None:
        """Once the sweep has been heard, judge the best reading, and move the track on."""
        m, best, locked, loud = self._m, self._best, self._locked, self._loud
        # All lengths are even, so the lowest bit can say that there is one.
        lengths = [length + 1 if (length := frame_length(n)) else 0 for n in range(NUMBERS)]
        entry = read_rom(Stage(m, target), lengths, best.number, "lengths")
        known, length = register(m, entry[0], "known"), Cat(0, entry[1:])

        def reaches(threshold: int) -> Value:
            return register(m, best.score >= threshold, f"reaches{threshold}")

        found = register(m, reaches(sync.FOUND) & best.clear, "found")
        sure = register(m, reaches(sync.ALONE) & best.sharp, "sure")
        quiet = Mux(locked, reaches(sync.LOCKED), reaches(sync.CONFIRMED))
        enough = register(m, Mux(loud, reaches(sync.AFTER_LOUD) & best.sharp, quiet), "enough")
        confirmed = register(m, known & enough & best.clear & ~self._doubted, "confirmed")
        follows = register(m, confirmed | locked & reaches(sync.FAINT), "follows")
        patient = register(m, confirmed | (self._doubts != sync.DOUBTS - 1), "patient")

        decides = delay(m, self._reader.ends & self._in["hear"], 1, "decides", reset=True)
        begins = delay(m, decides & self._fresh & found, 1, "begins", reset=True)
        goes_on = delay(m, decides & ~self._fresh, 1, "goes_on", reset=True)
        with m.If(decides):
            m.d.sync += [
                self._gives.eq(0),
                self._steers.eq(0),
                self._tracking.eq(self._tracking & ~self._expected),
            ]
        with m.If(begins):
            m.d.sync += [
                self._gives.eq(sure | self._expected & locked),
                self._confident.eq(sure & known),
                self._steers.eq(1),
                self._tracking.eq(known),
                self._frequency.eq(self._grid.shift_left(len(self._frequency) - _GRID_BITS)),
                self._gear.eq(0),
                self._doubts.eq(0),
                locked.eq(sure),
            ]
        with m.If(goes_on):
            m.d.sync += [
                self._gives.eq(follows),
                self._confident.eq(confirmed),
                self._steers.eq(confirmed),
                self._tracking.eq(follows & known & patient),
                self._gear.eq(self._gear + (confirmed & (self._gear != len(sync.GAINS) - 1))),
                self._doubts.eq(Mux(confirmed, 0, self._doubts + 1)),
                locked.eq(locked | confirmed),
            ]
        with m.If(begins | goes_on):
            m.d.sync += [self._due.eq(self._place + length), loud.eq(reaches(sync.LOUD))]

    def _steer(self) -> None:
        """Add the scores' difference, above less below, to the frequency as often as the gain."""
        m, during, reader, best = self._m, self._in, self._reader, self._best
        difference = Signal(signed(sync.SCORE_BITS + 1), name="difference", reset_less=True)
        ours = reader.heard & (reader.reading.number[-1] == best.number[-1])
        # Twice, it becomes the score less itself.
        with m.If(delay(m, ours & (during["above"] | during["compare"]), 1, "side", reset=True)):
            m.d.sync += difference.eq(reader.reading.score - difference)
        with m.If(during["below"]):
            m.d.sync += difference.eq(0)

        gains = [gain for row in sync.GAINS for gain in row]
        gain = register(m, lookup(m, gains, Cat(best.score[sync.BAND_SHIFT :], self._gear)), "gain")
        left = Signal(len(gain), name="additions_left", reset_less=True)
        adds = during["steer"] & (left != 0)
        m.d.sync += left.eq(Mux(during["steer"], left - adds, gain))
        with m.If(delay(m, adds & self._steers & ~reader.ends, 1, "adds", reset=True)):
            m.d.sync += self._frequency.eq(self._frequency + difference)
