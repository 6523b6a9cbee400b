"""A table in registers: for small tables, for lanes that collide, and for a whole word a clock."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Const, Module, Mux, Signal, Value

from greenmachine.design.layout import TableLayout
from greenmachine.design.ranges import ZERO, ValueRange
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import RegisterIntake
from greenmachine.rtl.datapath.logic import blend, delay
from greenmachine.rtl.datapath.number import Number, add_up, shape_of
from greenmachine.rtl.datapath.stage import Stage


def register_table(
    intake: RegisterIntake, readout: Stage, table: TableLayout, samples: Sequence[Value]
) -> Burst[Number]:
    """The rows of ``table``, from a copy in ``readout`` unless there is only one."""
    entries = _fill(intake, table, [Number.sample(sample, table.sample) for sample in samples])
    if table.steps > 1:
        entries = [
            _rotate(readout.m, [entries[e] for e in column], intake.copying, f"column{at}")
            for at, column in enumerate(table.columns)
        ]
    return replace(intake.scan, stage=readout, lanes=entries)


def _fill(intake: RegisterIntake, table: TableLayout, samples: list[Number]) -> list[Number]:
    """Every entry. They all hold a whole word's sums while the intake is ``complete``."""
    m, valid = intake.stage.part("table").m, intake.accepted[-1]
    arriving, storing = intake.arriving, intake.storing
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
                entry = entry.cast(table.entry_ranges[e])
                stored = Signal(entry.raw.shape(), name=f"entry{e}", reset_less=True)
                m.d.sync += stored.eq(blend(now, entry.raw, stored))
                entry = Number(stored, entry.range)
            else:
                # Starting afresh in the first beat clears the table at no cost in clocks. A partial
                # sum may wrap round, for the last one fits.
                again = storing.follow(
                    [b > active[0] if b in active else None for b in beats], "add"
                )
                span = table.entry_ranges[e].whole
                stored = Signal(shape_of(span), name=f"entry{e}", reset_less=True)
                with m.If(valid & now):
                    m.d.sync += stored.eq(Mux(again, stored + entry.value, entry.value))
                entry = Number(stored, span)
        entries.append(entry.cast(table.entry_ranges[e]))
    return entries


def _rotate(m: Module, entries: Sequence[Number], load: Value, name: str) -> Number:
    """Hold a copy of ``entries`` in a ring that shows one a clock. That takes no multiplexer."""
    span = ValueRange.hull(entry.range for entry in entries)
    if span == ZERO:
        return Number.zero()
    ring = [
        Signal(shape_of(span), name=f"{name}_{at}", reset_less=True) for at in range(len(entries))
    ]
    for held, entry, behind in zip(ring, entries, ring[1:] + ring[:1], strict=True):
        m.d.sync += held.eq(blend(load, entry.cast(span).raw, behind))
    return Number(ring[0], span)
