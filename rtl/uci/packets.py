"""The 5G decoder's input: it reads a packet's header, drops its x positions, and measures it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from greenmachine.codes.uci import HEADER_BITS, MAX_K, MODULATION_ORDERS
from greenmachine.design.layout import log2
from greenmachine.design.uci import CELLS, SPACING
from greenmachine.rtl.datapath.logarithms import history
from greenmachine.rtl.datapath.logic import blend, lookup, register, wire
from greenmachine.rtl.datapath.number import resize
from greenmachine.rtl.datapath.stage import Stage

_CARRIED = 2  # The positions of a symbol that are not x, where it has any that are.
_SPARSE_ORDERS = MODULATION_ORDERS[2:]

HEADER = {"k": HEADER_BITS, "qm": HEADER_BITS}

COUNTED = 3
"""The clocks from a packet's release to its count."""


@dataclass(frozen=True)
class _Beat:
    """The input register. It ``leaves`` in this clock, with its packet's header.

    ``sparse`` is 0 where the packet has no x, and otherwise 1, 2 or 3 for a Qm of 4, 6 or 8.
    """

    leaves: Value
    samples: Sequence[Value]
    keep: Value
    last: Value
    k: Value
    sparse: Value
    possible: Value


class Packets:
    """Takes the stream ``i``, and gives full beats of the samples that count.

    A last beat is *released* only while there is ``room``, and ``SPACING`` clocks after the one
    before. So all that is said of a whole packet can wait in one register, not in a pipeline.

    Attributes
    ----------
    room
        For the caller to drive; it may fall up to ``SPACING - 1`` clocks after a release.
    end
        Whether a packet was released so many clocks ago.
    valid, samples, family
        A beat, which at a packet's end is filled up with zeros. The last comes with ``end(1)``
        or before, and a packet has at least one.
    k
        From ``end(2)`` to ``end(SPACING)``; 0 for a bad packet.
    count
        With ``end(COUNTED)``, the samples that count. Its top bit stays once it is set.
    """

    def __init__(self, parent: Stage, i: Any, *, soft_bits: int, max_e: int) -> None:
        self.stage = stage = parent.part("packets")
        m, self.room = stage.m, Signal(name="room")
        self.waiting = stage.control(1, "waiting")
        beat = self._take(i, soft_bits)
        self.end = history(stage, wire(m, beat.leaves & beat.last, "released"), "released")

        resting = stage.control(1, "resting")
        may_end = self.room & ~resting & ~self.end(0)
        m.d.sync += [
            resting.eq(self.end(0) | resting & ~self.end(SPACING - 2)),
            self.waiting.eq((self.waiting | i.valid & i.payload.last) & ~may_end),
        ]
        self.valid, self.samples, present = _drop_placeholders(stage, beat)
        self.family = register(m, family_of(beat.k), "family")
        self.count = self._count(present)
        self.k = Signal(HEADER_BITS, name="packet_k", reset_less=True)
        spoiled = self.end(1) & _is_bad(stage, beat, max_e)
        m.d.sync += self.k.eq(blend(self.end(0), beat.k, self.k & ~spoiled.replicate(HEADER_BITS)))

    def _take(self, i: Any, soft_bits: int) -> _Beat:
        stage, p = self.stage, i.payload
        m, held, begun = stage.m, stage.control(1, "held"), stage.control(1, "begun")
        m.d.comb += i.ready.eq(~self.waiting)
        with m.If(i.ready):
            m.d.sync += [held.eq(i.valid), begun.eq(Mux(i.valid, ~p.last, begun))]
            samples = [
                register(m, Mux(p.keep[lane], sample[:soft_bits], 0).as_signed(), f"taken{lane}")
                for lane, sample in enumerate(p.samples)
            ]
            keep, last = register(m, p.keep, "keep"), register(m, p.last, "last")
            with m.If(~begun):
                k = register(m, p.k, "k")
                sparse = register(m, Mux(is_one_of(p.k, (1, 2)), _sparseness(m, p.qm), 0), "sparse")
                possible = register(m, is_possible(p.k, p.qm), "possible")
        return _Beat(wire(m, held & i.ready, "leaves"), samples, keep, last, k, sparse, possible)

    def _count(self, present: Value) -> Value:
        m, width = self.stage.m, log2(max(CELLS))
        ones = lookup(m, [bits.bit_count() for bits in range(1 << len(present))], present)
        more = self.stage.strobe(Mux(self.valid, ones, 0), 1, "more")
        counting = self.stage.control(1, "counting")
        count = Signal(width + 1, name="count", reset_less=True)
        total = wire(m, count[:width] + more, "count_on")
        so_far = Cat(total[:width], total[width] | count[width])
        m.d.sync += [
            counting.eq(~self.end(COUNTED - 1)),
            count.eq(blend(counting, so_far, resize(more, count.shape()))),
        ]
        return count


def is_one_of(value: Value, choices: Sequence[int]) -> Value:
    """As a table, which is one LUT, where a comparison would be a carry chain."""
    return Const(sum(1 << choice for choice in choices), 1 << len(value)).bit_select(value, 1)


def family_of(k: Value) -> Value:
    """As ``codes.hardware.uci`` numbers them."""
    return k[:2] & is_one_of(k, (1, 2)).replicate(2)


def is_possible(k: Value, qm: Value) -> Value:
    return is_one_of(k, range(1, MAX_K + 1)) & is_one_of(qm, MODULATION_ORDERS)


def _sparseness(m: Module, qm: Value) -> Value:
    return lookup(
        m, [_SPARSE_ORDERS.index(q) + 1 if q in _SPARSE_ORDERS else 0 for q in range(16)], qm
    )


def _drop_placeholders(stage: Stage, beat: _Beat) -> tuple[Value, list[Value], Value]:
    """Gather the samples that are not x into full beats: ``valid``, the lanes, and which are there.

    Where a sample goes repeats after a *group* of beats, which fills one beat, or two of one lane.
    """
    m, lanes = stage.m, len(beat.samples)
    gathered = max(lanes, _CARRIED)
    # For each sparseness: the beats of a group, and the beat and lane of each sample that counts.
    groups = [1] + [qm * gathered // _CARRIED // lanes for qm in _SPARSE_ORDERS]
    origins = [[(0, lane) for lane in range(lanes)]] + [
        [divmod(at // _CARRIED * qm + at % _CARRIED, lanes) for at in range(gathered)]
        for qm in _SPARSE_ORDERS
    ]
    phase = stage.control(log2(max(groups)), "phase")

    def in_beats(beats: Sequence[Sequence[int]]) -> Value:
        table = [at in some for some in beats for at in range(1 << len(phase))]
        return lookup(m, table, Cat(phase, beat.sparse))

    with m.If(beat.leaves):
        m.d.sync += phase.eq(Mux(beat.last | in_beats([[g - 1] for g in groups]), 0, phase + 1))
    full = in_beats([[at for at, _ in some[lanes - 1 :: lanes]] for some in origins])
    begun = in_beats([range(some[lanes - 1][0]) for some in origins])
    valid = stage.strobe(beat.leaves & (full | beat.last & begun), 1, "valid")

    samples, present = [], []
    for lane in range(lanes):
        sources = [some[lane] for some in origins]
        offered = [Cat(beat.samples[source], beat.keep[source]) for _, source in sources]
        value = offered[0]
        for sparse, (_, source) in enumerate(sources):
            if source != lane:
                value = Mux(beat.sparse == sparse, offered[sparse], value)
        due = in_beats([[at] for at, _ in sources]) if any(at for at, _ in sources) else Const(1)
        # A lane that is due later in the group is 0 until then, for the packet may end first.
        with m.If(in_beats([range(at + 1) for at, _ in sources]) if lanes > _CARRIED else 1):
            value = register(m, Mux(due, value, 0), f"gathered{lane}")
        samples.append(value[:-1].as_signed())
        present.append(value[-1])
    return valid, samples, Cat(present)


def _is_bad(stage: Stage, beat: _Beat, max_e: int) -> Value:
    """A clock later: whether the header is impossible, a lane missing, or E too large."""
    m, lanes = stage.m, len(beat.samples)
    beats, spare = divmod(max_e, lanes)
    index = stage.control(beats.bit_length(), "beat")
    bad, inside = Signal(name="bad", reset_less=True), stage.control(1, "inside")
    # A count that rises from 0 first has all the ones of a number when it is that number.
    too_long = Cat(index[bit] for bit in range(len(index)) if beats >> bit & 1).all()
    gap = Mux(beat.last, (beat.keep[1:] & ~beat.keep[:-1]).any(), ~beat.keep.all())
    with m.If(beat.leaves):
        m.d.sync += [
            index.eq(Mux(beat.last, 0, index + 1)),
            inside.eq(~beat.last),
            bad.eq(bad & inside | ~beat.possible | gap | too_long & beat.keep[spare]),
        ]
    return bad
