"""The search of a Hamming code's trellis, at a position a clock.

Adding and selecting take a clock each, so two words take turns: each has every other clock, for
twice as long. A word that finds its turn taken starts a clock late, and its traceback starts on
time all the same.
"""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from greenmachine.codes.trellis import message_shares
from greenmachine.design.layout import ceil_div
from greenmachine.design.trellis.shift_register import ShiftLayout
from greenmachine.rtl.datapath.logic import blend, combine, delay, incremented, register
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.trellis import select
from greenmachine.rtl.trellis.result import TALLY_CLOCKS, Found, is_systematic, shift_in, tally
from greenmachine.rtl.trellis.store import SampleStore
from greenmachine.rtl.trellis.tables import look_up

_PLACES = 4  # A word's rows are in one of two halves of the RAM, in one of two directions.


class _Turns:
    """Counts the ``step`` of two words, in turns, from two or three clocks after each ``launch``.

    ``step`` is 0 in a turn that is not ``busy``, and ``begun`` says that it is past 0. ``word``
    numbers them modulo ``words``.
    """

    def __init__(self, stage: Stage, launch: Value, steps: int, words: int) -> None:
        m, start = stage.m, stage.strobe(launch, 1, "start")
        # Reset clears this register alone, and it clears the others, which share one clock enable.
        awake = stage.strobe(Const(1), 1, "awake")
        latest = stage.counter(words, launch, "word", start=words - 1).count
        self.step = Signal(range(steps), reset_less=True)
        self.word = Signal(range(words), reset_less=True)
        self.busy, self.last, late = (
            Signal(name=n, reset_less=True) for n in ("busy", "last", "late")
        )
        step = register(
            m, Mux(awake & self.busy, incremented(self.step, Const(1)), 0), "other_step"
        )
        busy = register(m, awake & self.busy & ~self.last, "other_busy")
        word, self.begun = register(m, self.word, "other_word"), register(m, busy, "begun")
        m.d.sync += [
            self.step.eq(step),
            self.last.eq(step.all()),
            self.busy.eq(awake & (busy | start | late)),
            self.word.eq(blend(busy, word, latest)),
            late.eq(start & busy),
        ]


def search_in_registers(
    pipe: Stage, store: SampleStore, layout: ShiftLayout, launched: int
) -> Found:
    """Search each word that ``store`` launches, at the latency ``launched``, and trace it back."""
    stage, steps, launch = pipe.part("search"), layout.clocks, store.scanner.launch
    row, lag = _forward(stage, store, layout)
    writer = _Turns(stage.part("writer"), stage.strobe(launch, lag, "launched"), steps, _PLACES)
    decisions = ram(stage.m, layout.decisions, "decisions")
    write, read = decisions.write_port(), decisions.read_port()
    stage.m.d.comb += [
        write.addr.eq(_place(writer.word, writer.step)),
        write.data.eq(row),
        # The first step leaves no choice, and its place still holds the row that is read next.
        write.en.eq(writer.begun),
    ]

    # The rows are read as soon as the last can have been written, and the samples may need a lead.
    search, rows_take = layout.search, layout.decisions.read_latency + _leads(layout) - 1
    ahead = max(1 + search.sample_latency - rows_take, 0)
    second_half, back = Scanner(stage, steps), pipe.part("traceback")
    scanner, wait = Scanner(back, steps), lag + 1 - ahead
    stage.m.d.comb += [
        second_half.available.eq(store.scanner.step.last),
        scanner.available.eq(stage.strobe(second_half.step.last, wait, "searched")),
    ]
    word = back.counter(layout.search.slots, scanner.step.last, "word").count
    back.m.d.comb += read.addr.eq(delay(back.m, _place(word, ~scanner.step.count), ahead, "place"))
    row = delay(back.m, read.data, layout.decisions.read_latency - 1, "row")
    begins = launched + 2 * steps + wait + 1
    return _trace_back(back, store, layout, scanner, word, row, ahead + rows_take, begins)


def _place(word: Value, step: Value) -> Value:
    return Cat(step ^ word[1].replicate(len(step)), word[0])


def _schedule(layout: ShiftLayout) -> dict[str, Sequence[int]]:
    """For each step, what reading its sample takes. One that the code lacks is ``absent``."""
    positions = [position or 0 for position in layout.order]
    return {
        "position": positions,
        "scramble": [layout.search.code.scramble >> position & 1 for position in positions],
        "absent": [position is None for position in layout.order],
    }


def _forward(stage: Stage, store: SampleStore, layout: ShiftLayout) -> tuple[Value, int]:
    """Each step's row of decisions, and the clocks by which it follows the step."""
    m, search, steps = stage.m, layout.search, range(layout.clocks)
    turns = _Turns(stage.part("reader"), store.scanner.launch, len(steps), search.slots)
    first, middle = [step == 0 for step in steps], [step + 1 == len(steps) // 2 for step in steps]
    ends_odd = [a | b for a, b in zip(first, middle, strict=True)]
    now = look_up(
        stage, turns.step, "schedule", _schedule(layout) | {"first": first, "odd": ends_odd}
    )
    sample = store.read(m, register(m, turns.word, "word"), now["position"], "samples")
    wait = search.sample_latency
    scramble, absent = (delay(m, now[name], wait, name) for name in ("scramble", "absent"))
    costs = select.branch_costs(m, search, sample, scramble, absent)
    last = delay(m, turns.last, wait + 2, "last")
    # These three are a clock early, so that each register's own mix of them is a register too.
    restart = delay(m, turns.last | ~turns.busy, wait + 2, "restart")
    even, odd = (delay(m, now[name], wait + 1, name) for name in ("first", "odd"))
    drops = [register(m, drop, f"drop{parity}") for parity, drop in enumerate((even, odd))]

    losses = [Signal(search.loss_bits, name=f"loss{at}", reset_less=True) for at in steps]
    sources = {(layout.following(at, bit), bit): losses[at] for at in steps for bit in (0, 1)}
    paths: dict[tuple[int, int], Value] = dict(sources)
    paths[0, 1] = Mux(last, losses[1], sources[0, 1])  # The register does not take the last bit.
    # Nor does it take the first: that must lead from a loss of 0 to state 0 or 1, and nowhere else.
    starts = {sources[0, 0].name: 0, sources[1, 1].name: 0}
    starts |= {sources[state, 1 - state].name: search.unreachable for state in (0, 1)}
    row = []
    for state, loss in enumerate(losses):
        sums = select.add(m, search, (paths[state, 0], paths[state, 1]), costs, f"state{state}")
        least, decision = select.select(m, search, sums, f"state{state}")
        drop = (Const(0), odd & ~even)[state] if state < 2 else (even, odd)[state & 1]
        forced: Value = Const(search.unreachable, len(loss))
        if loss.name in starts:
            drop |= restart
            if not starts[loss.name]:
                forced = (
                    Mux(register(m, restart, f"start{state}"), 0, forced) if state else Const(0)
                )
        own = state < 2 or loss.name in starts
        drop = register(m, drop, f"force{state}") if own else drops[state & 1]
        m.d.sync += loss.eq(Mux(drop, forced, least))
        row.append(decision)
    return select.pack(row), wait + 4


def _leads(layout: ShiftLayout) -> int:
    """The clocks in which a row is narrowed to four lanes: by one bit in the last, else by two."""
    return 1 + ceil_div(layout.register_bits - 2, 2)


def _trace_back(
    stage: Stage,
    store: SampleStore,
    layout: ShiftLayout,
    scanner: Scanner,
    word: Value,
    row: Value,
    lag: int,
    begins: int,
) -> Found:
    """Follow the best path from its end, as ``scanner`` counts from the latency ``begins``.

    The state is a shift register, so a row's top bits are known clocks before its turn, and narrow
    it meanwhile. ``lag`` clocks after its step, a row meets its sample. Every path ends in state 0,
    where the next begins.
    """
    m, search, step = stage.m, layout.search, scanner.step
    columns = {name: column[::-1] for name, column in _schedule(layout).items()}
    now = look_up(stage, step.count, "schedule", columns)
    sample = store.read(m, register(m, word, "word"), now["position"], "samples_again")
    sample = delay(m, sample, lag - 1 - search.sample_latency, "sample")
    scramble = delay(m, now["scramble"], lag - 1, "scramble")

    parity = Signal(reset_less=True)
    shifter = Signal(layout.register_bits, reset_less=True)
    for lead in range(_leads(layout), 1, -1):
        known = shifter[lead - 2 : min(lead, len(shifter) - lead)]
        row = register(m, select.narrow(row, known), f"ahead{lead}")
    row, last = select.narrow(row, shifter[0]), stage.strobe(step.last, lag, "last")
    lanes, hard = (
        [row.word_select(at, 2) for at in range(4)],
        select.hard_decision(sample, scramble),
    )
    choices = [
        Cat(Mux(last, at & 1, select.chosen_bit(lane, hard)), lane[1] & ~last)
        for at, lane in enumerate(lanes)
    ]
    chosen = select.narrow(register(m, Cat(choices), "choices"), Cat(parity, shifter[0]))
    bit, tie = chosen[0], chosen[1]

    first = delay(m, step.first, lag, "first")  # It is high between words too.
    valid = delay(m, scanner.running, lag + 1, "valid")
    shifts = register(m, ~first & ~last, "shifts")
    states = range(0, layout.lanes, 2)
    before = {layout.following(state, 0) >> 1: state >> 1 for state in states}
    undone = combine([before[1 << j] for j in range(len(shifter))], shifter)[0]
    m.d.sync += [
        parity.eq(valid & (parity ^ bit)),
        shifter.eq(Cat(shifts & (undone ^ bit), shifter)),
    ]

    bit, tie = register(m, bit, "bit"), register(m, tie, "tied")
    score, ambiguous = tally(
        m,
        search,
        delay(m, sample, 2, "scored"),
        bit ^ delay(m, scramble, 2, "scrambled"),
        tie,
        first=delay(m, first, 2, "restart"),
        counts=~delay(m, now["absent"], lag + 1, "absent"),
    )
    soon = stage.strobe(last, 1 + TALLY_CLOCKS, "soon")
    latency = begins + layout.clocks + lag + 1 + TALLY_CLOCKS
    done = stage.strobe(soon, 1, "done")
    return Found(_message(m, layout, bit), score, ambiguous, done, soon, latency)


def _message(m: Module, layout: ShiftLayout, bit: Value) -> Value:
    """Two clocks after the last ``bit``."""
    by_position = message_shares(layout.search.code)
    shares = [0 if position is None else by_position[position] for position in layout.order]
    if is_systematic(shares):
        return shift_in(m, register(m, bit, "message_bit"), shares)
    return register(m, shift_in(m, bit, shares), "message")
