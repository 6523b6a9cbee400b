"""A table in RAM, in a ring of slots: one word is written while another is read."""

from collections.abc import Mapping, Sequence

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data

from greenmachine.design.layout import TableLayout, gather, log2
from greenmachine.design.memories import random_access
from greenmachine.design.ranges import ValueRange
from greenmachine.design.target import ICE40, Target
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import RamIntake
from greenmachine.rtl.datapath.logic import Sequencer, delay, lookup, register
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.number import Number, resize, shape_of
from greenmachine.rtl.datapath.stage import Stage

HISTORY = 3
"""For how many beats a sum is still on its way to the RAM, and must be taken from a register."""

_WIDEST_DECODE = 3  # With more address bits, an entry that has one beat gets a flag of its own.


def row_of(table: TableLayout, step: Value) -> Value:
    """The row that is read in ``step``."""
    return Cat(step[bit - log2(table.out_lanes)] for bit in table.row_bits)


def ram_table(
    intake: RamIntake, readout: Stage, table: TableLayout, samples: Sequence[Value]
) -> tuple[Burst[Number], Value]:
    """The rows of ``table`` as ``readout`` gets them, and the step of the next clock's row."""
    assert table.banks is not None
    m, ring, scan, memory = intake.stage.part("table").m, intake.ring, intake.scan, table.memory
    arriving, storing = intake.arriving, intake.storing
    # What is stored before the beat is valid does no harm.
    store = intake.accepted[-1] if table.fill_latency else Const(1)
    banks = range(1 << len(table.banks))
    order = log2(len(table.terms))
    row: dict[int, Value] = {}
    for group in [banks] if table.aligned else [[bank] for bank in banks]:
        schedules = {bank: _Schedule(table, bank) for bank in group}
        entries = [
            next((s.entries[beat] for s in schedules.values() if s.entries[beat] is not None), None)
            for beat in range(table.beats)
        ]
        address = resize(storing.follow(entries, "address"), unsigned(order))
        sums = {b: s.sample(m, arriving, samples) for b, s in schedules.items()}
        if table.repeats:
            early = resize(arriving.follow(entries, "address"), unsigned(order))
            within = [bit for bit in range(order) if bit not in table.banks]
            totals = accumulate(
                m,
                span=table.value_range.whole,
                samples=list(sums.values()),
                sources=[s.sources(m, arriving) for s in schedules.values()],
                read_at=delay(m, _bits(early, within), table.fill_latency - 3, "sum_address"),
                add=intake.accepted[-2],
                write_at=_bits(address, within),
                write=[store & s.active(storing) for s in schedules.values()],
                name=f"sums{group[0]}",
                target=table.target,
            )
            sums = dict(zip(group, totals, strict=True))

        columns = [c for c in table.stored if gather(table.columns[c][0], table.banks) in group]
        shape = data.ArrayLayout(shape_of(table.value_range), len(columns))
        slots = ram(m, memory, f"table{group[0]}", shape)
        write, read = slots.write_port(granularity=1), slots.read_port()
        m.d.comb += [
            write.addr.eq(Cat(_bits(address, table.row_bits), ring.write_slot)),
            read.addr.eq(Cat(row_of(table, scan.phase), ring.read_slot)),
            read.en.eq(intake.pipeline.advance),
        ]
        spread = [bit for bit in table.column_bits if bit not in table.banks]
        for at, column in enumerate(columns):
            entry = table.columns[column][0]
            bank = gather(entry, table.banks)
            here = _bits(address, spread) == gather(entry, spread) if spread else 1
            active = schedules[bank].active(storing)
            if len(spread) > _WIDEST_DECODE and not table.row_bits and not table.repeats:
                here = storing.follow(
                    [e == entry for e in schedules[bank].entries], f"entry{entry}"
                )
                active = Const(1)
            m.d.comb += [
                write.data[at].eq(sums[bank].cast(table.value_range).raw),
                write.en[at].eq(store & active & here),
            ]
            row[column] = read.data[at]

    late = memory.read_latency - 1
    entries_read = [Number.zero()] * len(table.columns)
    for column in sorted(row):
        entry_read = delay(readout.m, row[column], late, f"row{column}")
        entries_read[column] = Number(entry_read, table.value_range)
    step_before = readout.strobe(scan.phase, late, "step_before")
    if memory.init is None:  # An entry that no projector names may hold anything.
        for column in table.stored:
            members = table.columns[column]
            named = lookup(m, [bool(table.terms[e]) for e in members], row_of(table, step_before))
            named = register(readout.m, named, f"named{column}")
            entries_read[column] = entries_read[column].zero_unless(named)
    return scan.followed_by(readout, entries_read, memory.read_latency, "row"), step_before


def _bits(value: Value, bits: Sequence[int]) -> Value:
    return Cat(value[bit] for bit in bits)


class _Schedule:
    """What one bank does in each beat; ``None`` where it has no sample."""

    def __init__(self, table: TableLayout, bank: int) -> None:
        self._table, self._name = table, f"bank{bank}"
        self.entries: list[int | None] = [None] * table.beats
        self._lanes, self._negations, self._ages = (self.entries.copy() for _ in range(3))
        touched: dict[int, int] = {}
        for beat, arrivals in enumerate(table.arrivals):
            for lane, (entry, negated) in enumerate(arrivals):
                if gather(entry, table.banks or ()) == bank:
                    self.entries[beat], self._lanes[beat] = entry, lane
                    self._negations[beat] = negated
                    self._ages[beat] = min(beat - touched.get(entry, beat), HISTORY + 1)
                    touched[entry] = beat

    def active(self, beats: Sequencer) -> Value:
        return beats.follow([entry is not None for entry in self.entries], f"{self._name}_active")

    def sample(self, m: Module, beats: Sequencer, samples: Sequence[Value]) -> Number:
        """The bank's sample, picked from its lane and descrambled."""
        table = self._table
        lanes = sorted({lane for lane in self._lanes if lane is not None}) or [0]
        bits = samples[lanes[0]]
        if len(lanes) > 1:
            choices = [None if lane is None else lanes.index(lane) for lane in self._lanes]
            choice = beats.follow(choices, f"{self._name}_lane")
            bits = Value.cast(Array(samples[lane] for lane in lanes)[choice])
        number = Number.sample(bits, table.sample)
        picking = table.crossbar or (table.repeats and not table.negates)
        if picking:
            number = number.registered(m, f"{self._name}_sample")
        if table.negates:
            negate = beats.follow(self._negations, f"{self._name}_negate")
            number = number.negate_if(delay(m, negate, picking, f"{self._name}_negate"))
            number = number.registered(m, f"{self._name}_signed")
        return number

    def sources(self, m: Module, beats: Sequencer) -> dict[int, Value]:
        """For ``accumulate``: where the entry's sum so far is."""
        sources = {}
        for age in sorted({age for age in self._ages if age}):
            name = f"{self._name}_age{age}"
            flag = beats.follow([None if a is None else a == age for a in self._ages], name)
            sources[age] = delay(m, flag, self._table.fill_latency - 2, name)
        return sources


def accumulate(
    m: Module,
    *,
    span: ValueRange,
    samples: Sequence[Number],
    sources: Sequence[Mapping[int, Value]],
    read_at: Value,
    add: Value,
    write_at: Value,
    write: Sequence[Value],
    name: str,
    target: Target = ICE40,
    unhurried: bool = False,
) -> list[Number]:
    """Add each bank's sample to the sum so far of its entry, in two clocks, one beat a clock.

    A bank's ``sources`` come with its sample. The flag for ``age`` says that the entry was last
    touched so many beats ago, or, past ``HISTORY``, earlier still. With no flag the sum starts
    afresh, which clears the table at no cost in clocks. ``read_at`` comes a clock before the
    samples, ``add`` a clock after, and ``write_at`` and ``write`` with the results.

    Recent sums wait in registers that move once a beat, so pauses change nothing. A partial sum
    may wrap round, for the last one fits ``span``.

    Wide sums are best ``unhurried``: a register then parts the RAM from the adder, and the samples
    come a clock later, with ``add``.
    """
    shape = shape_of(span)
    in_ram = any(HISTORY + 1 in ages for ages in sources)
    if in_ram:
        word = data.ArrayLayout(shape, len(samples))
        sums = ram(m, random_access(word.size, 1 << len(read_at), target=target), name, word)
        write_port, read_port = sums.write_port(granularity=1), sums.read_port()
        m.d.comb += [read_port.addr.eq(read_at), write_port.addr.eq(write_at)]
    totals = []
    for bank, (sample, ages) in enumerate(zip(samples, sources, strict=True)):
        value = Const(0) if unhurried else sample.value
        if HISTORY + 1 in ages:
            value = Mux(ages[HISTORY + 1], read_port.data[bank] + value, value)
        value = register(m, resize(value, shape), f"{name}_{bank}_partial")
        recent = {
            age: register(m, flag, f"{name}_{bank}_age{age}")
            for age, flag in ages.items()
            if age <= HISTORY
        }
        history = [
            Signal(shape, name=f"{name}_{bank}_{age}", reset_less=True)
            for age in range(max(recent, default=1))
        ]
        earlier: Value = history[-1]
        for age, flag in recent.items():
            if age < len(history):
                earlier = Mux(flag, history[age - 1], earlier)
        total = Mux(Cat(recent.values()).any(), earlier + value, value) if recent else value
        if unhurried:
            total = Mux(Cat(recent.values()).any(), earlier, value) + sample.value
        with m.If(add):
            m.d.sync += [old.eq(new) for old, new in zip(history, [total, *history], strict=False)]
        if in_ram:
            m.d.comb += [write_port.data[bank].eq(history[0]), write_port.en[bank].eq(write[bank])]
        totals.append(Number(history[0], span))
    return totals
