"""The programmable decoder's front: a word is played into its table once for each mask."""

from typing import Any

from amaranth import Cat, Mux, Signal, Value

from greenmachine.design.layout import log2
from greenmachine.design.memories import random_access
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import SLOTS, Queue, RingIntake
from greenmachine.rtl.datapath.logic import blend, delay, register, word_begun
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.number import Number, shape_of
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.datapath.table_ram import accumulate
from greenmachine.rtl.programmable.code_store import CodeStore
from greenmachine.rtl.programmable.precedence import behind_loads

_REPLAY_LATENCY = 3  # Seeing the full slot, and the two clocks of reading the schedule.


def replay(
    pipeline: Pipeline,
    queue: Queue,
    i: Any,
    code: CodeStore,
    span: ValueRange,
    idle: Value,
    complete: Value,
) -> tuple[Number, Any, Value, Value]:
    """Store each word, and play it once for each mask, in rounds of at least ``points`` clocks.

    It gives the negated sample, two clocks behind its schedule entry, and with that entry
    whether the sample is one of the word's, and whether the round ends. It strobes ``complete``
    with each word's last sample, and lets a code be loaded once it is ``idle``.
    """
    m, pipe, points = pipeline.top.m, pipeline.pipe.part("replay").m, 1 << code.order
    arriving, ends = Signal(log2(code.max_n)), Signal(name="sample_ends_word")
    accept, at_end = Signal(), Signal(name="at_end", reset_less=True)
    in_word = word_begun(m, accept, ends)
    i = behind_loads(m, i, code.config.valid, in_word)
    m.d.comb += [
        accept.eq(i.valid & i.ready),
        ends.eq(Mux(in_word, at_end, code.only)),
        complete.eq(accept & ends),
    ]
    m.d.sync += [
        arriving.eq(blend(accept, Mux(ends, 0, arriving + 1), arriving)),
        at_end.eq(blend(accept, arriving == code.before_end, at_end)),
    ]
    intake = RingIntake(pipeline, pipeline.top, queue, complete, complete)
    ring = intake.ring
    # A waiting load stops the next word from beginning. The ring needs two clocks a word.
    wanted = delay(m, code.config.valid & ~code.config.ready, 1, "load_wanted", reset=True)
    hasty = delay(m, accept & code.only, 1, "hasty", reset=True)
    stopped = wanted & ~in_word
    m.d.comb += [
        i.ready.eq(ring.ready & code.loaded & ~stopped & ~hasty),
        code.may_load.eq(stopped & idle),
    ]

    running, active = Signal(), Signal(init=1)
    position, mask = Signal.like(arriving), Signal(code.max_k - code.order)
    # A round has two clocks at least, so its end and the word's are known a clock ahead.
    next_to_last = register(m, Mux(code.end < points, points - 2, code.before_end), "round")
    round_ends = Signal(name="round_ends")
    word_ends = round_ends & register(pipe, mask == code.top[code.order :], "last_mask")
    intake.launch_when(~running | word_ends)
    pipe.d.sync += [
        running.eq(ring.available | running & ~word_ends),
        round_ends.eq(running & (position == next_to_last)),
        position.eq(Mux(round_ends, 0, position + running)),
        active.eq(round_ends | active & ~(running & (position == code.end))),
        mask.eq(Mux(word_ends, 0, mask + round_ends)),
    ]

    words = ram(
        m,
        random_access(len(i.payload[0]), SLOTS << len(position), target=pipeline.top.target),
        "words",
    )
    write, read, schedule = words.write_port(), words.read_port(), code.schedule.read_port()
    m.d.comb += [
        write.addr.eq(Cat(arriving, ring.write_slot)),
        write.data.eq(i.payload[0]),
        write.en.eq(1),
        read.addr.eq(Cat(position, ring.read_slot)),
        schedule.addr.eq(position),
        *(port.en.eq(pipeline.advance) for port in (read, schedule)),
    ]
    entry = schedule.data
    terms = Cat(entry.projector[code.order :] & register(pipe, mask, "round_mask"), entry.scramble)
    pairs = register(
        pipe, Cat(terms[at : at + 2].xor() for at in range(0, len(terms), 2)), "masked"
    )
    negate = register(pipe, pairs.xor(), "negate")
    sample = Number.sample(delay(pipe, read.data, 2, "sample"), span)
    return (
        sample.negate_if(negate).registered(pipe, "signed"),
        entry.shape()(register(pipe, entry.as_value(), "scheduled")),
        delay(pipe, running & active, 2, "played", reset=True),
        delay(pipe, round_ends, 2, "round_ended", reset=True),
    )


def fill(
    stage: Stage, code: CodeStore, sample: Number, entry: Any, valid: Value, ends: Value
) -> Burst[Number]:
    """Add a round's samples into one half of a table while the other half is read out.

    The burst's latency leaves out the clocks of the word's rounds.
    """
    m, reach, points = stage.m, code.max_n * sample.range.high, 1 << code.order
    span = ValueRange(-reach, reach)
    read_at = register(m, entry.projector[: code.order], "sum_address")
    write_at = delay(m, read_at, 3, "sum_address")
    add = delay(m, valid, 3, "add", reset=True)
    store = delay(m, add, 1, "store", reset=True)
    ages = delay(m, entry.ages, 2, "ages")
    (total,) = accumulate(
        m,
        span=span,
        samples=[sample],
        sources=[{age + 1: ages[age] for age in range(len(ages))}],
        read_at=read_at,
        add=add,
        write_at=write_at,
        write=[store],
        name="sums",
        target=stage.target,
    )
    filling = 4  # From a round's last schedule entry to its last sum in the table.
    scanner, half = Scanner(stage, points), Signal()
    table = ram(
        m,
        random_access(span.width, 2 * points, target=stage.target),
        "table",
        shape_of(span),
    )
    write, read = table.write_port(), table.read_port()
    m.d.comb += [
        scanner.available.eq(delay(m, ends, filling, "filled", reset=True)),
        write.addr.eq(Cat(write_at, half)),
        write.data.eq(total.raw),
        write.en.eq(store),
        read.addr.eq(Cat(scanner.step.count, ~half)),
        code.probe.eq(scanner.step.count),
    ]
    m.d.sync += half.eq(half ^ scanner.available)
    # An entry that this code does not name may hold a sum of the code before.
    value = Number(read.data, span).registered(m, "stored")
    value = value.zero_unless(register(m, code.used, "used")).registered(m, "entry")
    return scanner.burst(_REPLAY_LATENCY + filling).followed_by(stage, [value], 3, "entry")
