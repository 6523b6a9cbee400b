"""The search of any minimal trellis, with the states' losses in RAM.

No address depends on a sample: the traceback reads every row of decisions, and keeps the one that
its path goes through.
"""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value, unsigned

from greenmachine.codes.trellis import message_shares
from greenmachine.design.layout import ceil_div, log2
from greenmachine.design.trellis.banks import SWAPS_A_CLOCK, BankLayout, Section
from greenmachine.rtl.datapath.logic import blend, delay, incremented, register
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.number import resize
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.trellis import result, select
from greenmachine.rtl.trellis.store import SampleStore
from greenmachine.rtl.trellis.tables import look_up


class _Walk:
    """Counts through the rows of each of ``sections``, from the clock after ``launch``.

    ``row`` holds while ``active``, and a gap follows each section, in whose last clock it ``ends``.
    ``now`` has the section's entry of each of ``columns``, in its rows and its gap, so a stage that
    is no more than a gap behind needs no copy. All is cleared while it is not ``running``.
    """

    def __init__(
        self,
        stage: Stage,
        layout: BankLayout,
        sections: Sequence[Section],
        launch: Value,
        running: Value,
        **columns: Sequence[int],
    ) -> None:
        m, low, scramble = stage.m, layout.lane_bits, layout.search.code.scramble
        index = Signal(range(len(sections)), name="section", reset_less=True)
        used = [section.states >> low for section in sections]
        columns |= {
            "position": [section.position for section in sections],
            "scramble": [scramble >> section.position & 1 for section in sections],
            "used": used[1:] + used[:1],
            "lanes": [section.column % layout.lanes for section in sections],
            "column": [section.column >> low for section in sections],
            "new_row": [section.new >> low for section in sections],
            "final": [section is sections[-1] for section in sections],
        }
        self.now = now = look_up(stage, index, "schedule", columns)
        for name in "used", "column", "new_row", "lanes":
            now[name] = resize(now[name], unsigned(low if name == "lanes" else layout.row_bits))
        self.row = Signal(layout.row_bits, name="row", reset_less=True)
        self.active, gap = Signal(reset_less=True), Signal(layout.gap, reset_less=True)
        self.ends = gap[-1]
        # The section's row bits are looked up a section ahead, for a ROM is slow. The carry jumps
        # the others, and leaves the top after the last row.
        self.used = Signal(layout.row_bits, name="row_bits", reset_less=True)
        following = self.row - self.used if layout.row_bits else Const(0, 1)
        more = self.active & following[-1]
        m.d.sync += [
            self.row.eq(Mux(self.active, following & self.used, 0)),
            self.used.eq(Mux(running, blend(self.ends, now["used"], self.used), used[0])),
            self.active.eq(launch | running & (more | self.ends & ~now["final"])),
            gap.eq(Cat(self.active & ~more, gap) & running.replicate(layout.gap)),
            index.eq(Mux(~running | gap[-2] & now["final"], 0, incremented(index, gap[-2]))),
        ]


def search_in_banks(
    pipe: Stage, store: SampleStore, layout: BankLayout, launched: int
) -> result.Found:
    """Search each word that ``store`` launches, with the latency ``launched``, and trace it back.

    The decisions are stored by the clock, upward for one word and downward for the next, which so
    follows the traceback through the RAM.
    """
    stage, back, clock = pipe.part("search"), pipe.part("traceback"), store.scanner.step
    word = stage.counter(layout.search.slots, clock.last, "word").count
    row = _forward(stage, store, layout, word)
    late = layout.lead + layout.arrival + 2 - layout.gap  # The traceback needs no last gap.
    decisions, depth = ram(stage.m, layout.decisions, "decisions"), layout.decisions.depth
    write, read = decisions.write_port(), decisions.read_port()
    scanner = Scanner(back, layout.clocks)
    upward = back.counter(2, scanner.step.last, "upward").count
    backward = _mirrored(scanner.step.count + (depth - layout.clocks), ~upward, depth)
    stage.m.d.comb += [
        write.addr.eq(delay(stage.m, _mirrored(clock.count, word[0], depth), late, "place")),
        write.data.eq(row),
        write.en.eq(1),  # Between words it writes the one place that the last word left free.
        scanner.available.eq(stage.strobe(clock.last, late - 1, "searched")),
        read.addr.eq(register(back.m, backward, "place")),
    ]
    row = delay(back.m, read.data, layout.decisions.read_latency - 1, "row")
    return _trace_back(back, store, layout, scanner, row, launched + layout.clocks + late)


def _mirrored(place: Value, mirror: Value, depth: int) -> Value:
    place = resize(place, unsigned(log2(depth)))
    if depth & depth - 1:
        return Mux(mirror, depth - 1 - place, place)[: len(place)]
    return place ^ mirror.replicate(len(place))


def _forward(stage: Stage, store: SampleStore, layout: BankLayout, word: Value) -> Value:
    """The rows of decisions, ``lead + arrival + 2`` clocks after their steps."""
    m, search, sections = stage.m, layout.search, layout.sections
    walk = _Walk(
        stage,
        layout,
        sections,
        store.scanner.launch,
        store.scanner.running,
        first=[section is sections[0] for section in sections],
        half=[at & 1 for at in range(len(sections))],
        begins=[section.begins for section in sections],
        new_lane=[section.new % layout.lanes for section in sections],
        turned=[bool(s.new & offset) for s, offset in zip(sections, layout.offsets, strict=True)],
    )
    now, lead, arrival = walk.now, layout.lead, layout.arrival
    steady = {name: register(m, now[name], name) for name in ("first", "lanes")}
    sample = store.read(m, word, now["position"], "samples")
    costs = select.branch_costs(m, search, sample, now["scramble"], Const(0))

    source = Cat(walk.row & ~now["new_row"], now["half"])
    places = delay(m, source, lead, "place0"), delay(m, source ^ now["column"], lead, "place1")
    place = Cat(walk.row, ~now["half"])
    is_new = delay(m, (walk.row & now["new_row"]).any() ^ now["turned"], lead + arrival - 1, "new")
    losses, finished = Signal(layout.losses.width), lead + layout.gap
    written = delay(m, place, finished, "place_written")
    writes = delay(m, walk.active, finished, "writes")
    sources = []
    for bit in (0, 1):
        copy = ram(m, layout.losses, f"losses{bit}")
        write, read = copy.write_port(), copy.read_port()
        m.d.comb += [write.addr.eq(written), write.data.eq(losses), write.en.eq(writes)]
        m.d.comb += read.addr.eq(places[bit])
        before = delay(m, read.data, layout.losses.read_latency - 1, f"read{bit}")
        sources.append(_line_up(m, layout, before, bit, steady["lanes"], steady["first"]))

    row, least = [], []
    for lane, pair in enumerate(zip(*sources, strict=True)):
        only, name = is_new ^ (now["new_lane"] & lane).any(), f"lane{lane}"
        missing = (
            register(m, now["begins"] & only, f"{name}_missing0"),
            register(m, now["begins"] & ~only, f"{name}_missing1"),
        )
        sums = select.add(m, search, pair, costs, name, missing)
        loss, decision = select.select(m, search, sums, name)
        least.append(loss)
        row.append(decision)
    m.d.comb += losses.eq(delay(m, Cat(least), layout.gap - arrival - 1, "least"))
    return select.pack(row)


def _line_up(
    m: Module, layout: BankLayout, row: Value, bit: int, column: Value, first: Value
) -> list[Value]:
    """For each lane, the loss of the state from which ``bit`` leads there, ``swap_clocks`` later.

    Before the ``first`` section, the RAM holds nothing, and the only state has no loss.
    """
    search, swaps = layout.search, layout.swaps[bit]
    lanes = [row.word_select(lane, search.loss_bits) for lane in range(layout.lanes)]
    for clock in range(layout.swap_clocks):
        for swap in swaps[clock * SWAPS_A_CLOCK :][:SWAPS_A_CLOCK]:
            lanes = [Mux(column[swap], lanes[at ^ 1 << swap], x) for at, x in enumerate(lanes)]
        if clock + 1 == layout.swap_clocks:
            lanes = [Mux(first, 0, x) for x in lanes]
        lanes = [register(m, x, f"from{bit}_lane{at}_{clock}") for at, x in enumerate(lanes)]
    return lanes


def _trace_back(
    stage: Stage, store: SampleStore, layout: BankLayout, scanner: Scanner, row: Value, begins: int
) -> result.Found:
    """Follow the best path from its end, as ``scanner`` counts from the latency ``begins``."""
    m, search, lag = stage.m, layout.search, 1 + layout.decisions.read_latency
    by_position = message_shares(search.code)
    shares = [by_position[section.position] for section in layout.sections]
    launch = stage.strobe(scanner.launch, lag, "launch")
    running = stage.strobe(scanner.running, lag, "running")
    last = stage.strobe(scanner.step.last, lag, "last")
    systematic = result.is_systematic(shares)
    columns = {} if systematic else {"share": shares[::-1]}
    walk = _Walk(stage, layout, layout.sections[::-1], launch, running, **columns)
    now, word = walk.now, stage.counter(layout.search.slots, last, "word").count
    sample = store.read(m, word, now["position"], "samples_again")

    # The path's state picks a row and a lane. The rows come in falling order.
    lane = Signal(layout.lane_bits, name="path_lane", reset_less=True)
    path_row = Signal(layout.row_bits, reset_less=True)
    clocks = max(ceil_div(len(lane), SWAPS_A_CLOCK), 2)
    same = walk.row ^ path_row ^ ~walk.used
    groups = Cat(walk.active, (same[at : at + 3].all() for at in range(0, len(same), 3)))
    hit = delay(m, register(m, groups, "same_row").all(), clocks - 2, "hit")
    for clock in range(clocks - 1):
        top = max(len(lane) - SWAPS_A_CLOCK * clock, 0)
        row = register(
            m, select.narrow(row, lane[max(top - SWAPS_A_CLOCK, 0) : top]), f"row{clock}"
        )
    decision = Signal(2, reset_less=True)
    m.d.sync += decision.eq(blend(hit, select.narrow(row, lane[: log2(len(row) // 2)]), decision))
    bit = register(
        m, select.chosen_bit(decision, select.hard_decision(sample, now["scramble"])), "bit"
    )

    moves = Cat(
        (bit == (at in layout.swaps[1]) for at in range(len(lane))), bit.replicate(len(path_row))
    )
    state, column = Cat(lane, path_row), Cat(now["lanes"], now["column"])
    ends, new = walk.ends.replicate(len(state)), Cat(Const(0, len(lane)), now["new_row"])
    moved = state & ~(new & ends) ^ column & moves & ends
    m.d.sync += state.eq(Mux(last | ~running, 0, moved))

    # The sums start afresh in the first clock of a word, long before its first section ends.
    first = stage.strobe(launch, 1, "first")
    sent, tie = bit ^ now["scramble"], decision[1]
    score, ambiguous = result.tally(m, search, sample, sent, tie, first=first, counts=walk.ends)
    if systematic:
        message = result.shift_in(m, bit, shares, walk.ends)
    else:
        clear = register(m, first, "clear")
        message = result.add_shares(m, now["share"], adds=bit & walk.ends, first=clear)
    soon = stage.strobe(last, result.TALLY_CLOCKS - 1, "soon")
    latency = begins + layout.clocks - 1 + lag + result.TALLY_CLOCKS
    return result.Found(message, score, ambiguous, stage.strobe(soon, 1, "done"), soon, latency)
