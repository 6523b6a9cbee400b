"""A table in registers: for small tables, for lanes that collide, and for a whole word a clock."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value

from greenmachine.codes.hardware.layout import TableLayout
from greenmachine.codes.hardware.ranges import ZERO, ValueRange
from greenmachine.rtl.datapath.logic import Sequencer, blend, delay, stallable, wire
from greenmachine.rtl.datapath.number import Number, add_up, shape_of
from greenmachine.rtl.datapath.readout import Burst, Scanner, fold


def whole_table(m: Module, advance: Value, table: TableLayout, i: Any) -> Burst:
    """Fill ``table`` from ``i`` while ``advance``, and give all of it in one step."""
    m.d.comb += i.ready.eq(advance)
    return Burst(*_fill(stallable(m, advance, "fill"), table, i), Const(0, 0))


def register_table(
    m: Module, pipe: Module, advance: Value, scanner: Scanner, table: TableLayout, i: Any
) -> Burst:
    """Fill ``table`` from ``i``, and read it out into ``pipe``, which runs while ``advance``."""
    entries, complete = _fill(stallable(m, i.ready, "fill"), table, i)
    m.d.comb += scanner.available.eq(complete)
    if table.steps <= table.beats:  # The scanner is always done in time.
        m.d.comb += i.ready.eq(advance)
    else:
        m.d.comb += i.ready.eq(
            advance & (scanner.free | ~complete if table.fill_latency else scanner.free)
        )
    row = [
        _rotate(pipe, [entries[e] for e in column], scanner.launch, f"column{at}")
        for at, column in enumerate(table.columns)
    ]
    ahead = Sequencer(pipe, table.steps, scanner.running, "next_step", start=1).count
    burst = Burst(row, scanner.running, scanner.steps.count)
    return fold(pipe, table, burst, wire(pipe, Mux(scanner.running, ahead, 0), "step_before"))


def _fill(m: Module, table: TableLayout, i: Any) -> tuple[list[Number], Value]:
    """Every entry, and the strobe of the one clock in which they all hold a whole word's sums."""
    samples = [Number.sample(sample, table.sample) for sample in i.payload]
    summing = table.negates + table.gates + table.tree_depth
    valid = delay(m, i.valid, summing, "summed", reset=True)
    arriving = Sequencer(m, table.beats, i.valid, "beat")
    storing = Sequencer(m, table.beats, valid, "stored_beat") if summing else arriving
    complete = delay(m, valid & storing.last, table.beats > 1, "complete", reset=True)
    beats = range(table.beats)

    signed_samples: dict[tuple[int, tuple[bool | None, ...]], Number] = {}

    def signed(lane: int, negations: dict[int, bool]) -> Number:
        if not table.negates:
            return samples[lane]
        key = lane, tuple(map(negations.get, beats))
        if key not in signed_samples:
            number = samples[lane].negate_if(arriving.follow(key[1], "negate"))
            signed_samples[key] = number.registered(m, f"signed{len(signed_samples)}")
        return signed_samples[key]

    entries = []
    for e, feeds in enumerate(table.feeds):
        active = sorted({beat for negations in feeds.values() for beat in negations})
        terms = []
        for lane, negations in feeds.items():
            term = signed(lane, negations)
            if table.gates:
                keep = arriving.follow(
                    [b in negations if b in active else None for b in beats], "keep"
                )
                if not isinstance(keep, Const):
                    keep = delay(m, keep, table.negates, f"entry{e}_keep{lane}")
                term = term.zero_unless(keep).registered(m, f"entry{e}_lane{lane}")
            terms.append(term)
        entry = add_up(m, terms, table.tree_depth, f"entry{e}")
        if active and table.beats > 1:
            now = storing.follow([beat in active for beat in beats], "store")
            if len(active) == 1:  # What is stored before the beat is valid does no harm.
                entry = entry.cast(table.entry_bounds[e])
                stored = Signal(entry.raw.shape(), name=f"entry{e}", reset_less=True)
                m.d.sync += stored.eq(blend(now, entry.raw, stored))
                entry = Number(stored, entry.bounds)
            else:
                # Starting afresh in the first beat clears the table at no cost in clocks. A partial
                # sum may wrap round, for the last one fits.
                again = storing.follow(
                    [b > active[0] if b in active else None for b in beats], "add"
                )
                bounds = table.entry_bounds[e].whole
                stored = Signal(shape_of(bounds), name=f"entry{e}", reset_less=True)
                with m.If(valid & now):
                    m.d.sync += stored.eq(Mux(again, stored + entry.value, entry.value))
                entry = Number(stored, bounds)
        entries.append(entry.cast(table.entry_bounds[e]))
    return entries, complete


def _rotate(m: Module, entries: Sequence[Number], load: Value, name: str) -> Number:
    """Hold a copy of ``entries`` in a ring that shows one a clock. That takes no multiplexer."""
    bounds = ValueRange.hull(entry.bounds for entry in entries)
    if bounds == ZERO:
        return Number.zero()
    ring = [
        Signal(shape_of(bounds), name=f"{name}_{at}", reset_less=True) for at in range(len(entries))
    ]
    for held, entry, behind in zip(ring, entries, ring[1:] + ring[:1], strict=True):
        m.d.sync += held.eq(blend(load, entry.cast(bounds).raw, behind))
    return Number(ring[0], bounds)
