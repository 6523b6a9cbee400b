"""Reading a table out in one unbroken burst, so that nothing behind it needs a handshake."""

from collections.abc import Sequence

from amaranth import Cat, Const, Value

from greenmachine.design.layout import TableLayout, gather, log2
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import DirectIntake, Intake, RamIntake, RegisterIntake
from greenmachine.rtl.datapath.logic import lookup, register
from greenmachine.rtl.datapath.number import Number, add_up
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.datapath.table_ram import ram_table, row_of
from greenmachine.rtl.datapath.table_registers import register_table


def read_table(
    intake: Intake, samples: Sequence[Value], table: TableLayout | None = None
) -> Burst[Number]:
    """A new table, filled with ``samples`` as ``intake`` takes them, and read out word by word.

    ``table`` is the intake's own layout, unless another with the same timing is given.
    """
    table = table or intake.layout
    if _timing(table) != _timing(intake.layout):
        raise ValueError("the tables behind one intake must be filled and read in step")
    stage = intake.pipeline.pipe.part("readout")
    if isinstance(intake, DirectIntake):
        return _pass_on(intake, stage, table, samples)
    if isinstance(intake, RamIntake):
        rows, step_before = ram_table(intake, stage, table, samples)
    else:
        assert isinstance(intake, RegisterIntake)
        rows, step_before = register_table(intake, stage, table, samples), intake.next_step
    if not table.folded and not table.mask_bits:
        return rows
    return fold(stage, table, rows, step_before)


def _pass_on(
    intake: DirectIntake, stage: Stage, table: TableLayout, samples: Sequence[Value]
) -> Burst[Number]:
    """The samples themselves, descrambled, where they come in the order of the table."""
    lanes = []
    for lane, sample in enumerate(samples):
        negations = [arrivals[lane][1] for arrivals in table.arrivals]
        number = Number.sample(sample, table.sample)
        number = number.negate_if(intake.arriving.follow(negations, "negate"))
        lanes.append(number.registered(stage.m, f"sample{lane}"))
    return intake.scan.followed_by(stage, lanes, 1, "sample")


def _timing(table: TableLayout) -> tuple[int, ...]:
    return table.beats, table.fill_latency, table.steps, table.banks is None, table.direct


def _under_masks(span: ValueRange, vector: int, bits: int) -> ValueRange | None:
    """The range of an entry that is negated by ``parity(vector & mask)``, if masks tell its ends.

    It serves only where the table is one row, so that no sum is taken across masks.
    """
    if span.parity is not None or -span.low <= span.high:
        return None
    negated = 0
    for bit in range(bits):
        negated |= (negated ^ (vector >> bit & 1) * ((1 << (1 << bit)) - 1)) << (1 << bit)
    kept = negated ^ (1 << (1 << bits)) - 1
    return ValueRange(span.low, -span.low, None, kept, negated)


def fold(stage: Stage, table: TableLayout, row: Burst[Number], step_before: Value) -> Burst[Number]:
    """Apply the mask to a row's entries, and add up those that share an output lane.

    ``step_before`` is the step of the row that arrives in the next clock.
    """
    m = stage.m
    # Entry e of the folded table is negated by the parity of e & step in the folded bits, and of
    # its mask vector & step in the bits above the address. To the hardware these are one thing.
    lane_bits = log2(table.out_lanes)
    mask = step_before[len(step_before) - table.mask_bits :]
    outer = Cat(*(step_before[bit - lane_bits] for bit in table.folded), mask)
    terms = []
    for column, (entries, number) in enumerate(zip(table.columns, row.lanes, strict=True)):
        vectors = [
            gather(e, table.folded) | table.masks[e] << len(table.folded)
            if table.terms[e]
            else None
            for e in entries
        ]
        negate: Value = Const(0, 1)
        span = None
        if len(entries) == 1 and vectors[0]:
            span = _under_masks(number.range, vectors[0], len(outer))
        if any(vectors):
            vector = lookup(m, vectors, row_of(table, step_before))
            negate = register(m, (vector & outer).xor(), f"negate{column}")
        terms.append(number.negate_if(negate, span).registered(m, f"term{column}"))
    lanes = [
        add_up(m, terms[lane :: table.out_lanes], len(table.folded), f"fold{lane}")
        for lane in range(table.out_lanes)
    ]
    return row.followed_by(stage, lanes, 1 + len(table.folded), "fold")
