"""The stream rules whose invariants the prover finds by itself, under any pauses and resets."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.hdl import Assert

from greenmachine.flow.formal.claims.properties import Monitor, OpenDecoder, Property
from greenmachine.flow.formal.claims.streams import offers_stay
from greenmachine.rtl import Decoder, Encoder
from greenmachine.rtl.core import Core


def _tally(m: Module, most: int, up: Value, down: Value, name: str) -> Value:
    """A count from 0 to ``most``. It is in unary, "more than j", as invariants speak of it."""
    tally = Signal(most + 1, name=name)
    with m.If(up != down):
        m.d.sync += tally.eq(Mux(up, Cat(1, tally), tally >> 1))
    m.d.comb += [
        Assert(~down | up | tally[0], "no word leaves that has not come"),
        Assert(~tally[-1], "words do not pile up"),
    ]
    return tally


def words_go_on(
    monitor: Monitor, *, leaves: Value, unhindered: Value, patience: int, moves: Value | None = None
) -> Value:
    """Assert that each word ``leaves`` once, and return the tally of those that have not yet.

    Within ``patience`` ``unhindered`` clocks one leaves, or a part of one ``moves``.
    """
    m = monitor.m
    inside = _tally(m, monitor.core.capacity, monitor.word_in, leaves, "inside")
    waited = Signal(patience + 1)
    with m.If((leaves if moves is None else moves) | (~inside[0] & monitor.core.i.ready)):
        m.d.sync += waited.eq(0)
    with m.Elif(unhindered):
        m.d.sync += waited.eq(Cat(1, waited))
    m.d.comb += Assert(~waited[-1], "a whole word goes on with no further input")
    return inside


def _first_in_first_out(monitor: Monitor, mark: Value, **rule: Any) -> tuple[Value, Value]:
    """Assert that ``words_go_on`` by ``rule``, and let the solver pick one by raising ``mark``.

    This returns whether the beat that is offered is that word's first, and whether that word is the
    next to leave.
    """
    m, inside, leaves = monitor.m, words_go_on(monitor, **rule), rule["leaves"]
    arriving, used, place = Signal(), Signal(), Signal(len(inside))
    begins = (monitor.beat == 0) & mark & ~used
    with m.If(monitor.taken & (monitor.beat == 0)):
        m.d.sync += arriving.eq(begins)
    enters = monitor.word_in & Mux(monitor.beat == 0, begins, arriving)
    place_now = Mux(enters, Cat(1, inside) & ~inside, place)
    m.d.sync += [used.eq(used | enters), place.eq(place_now >> leaves)]
    return begins, place_now[0]


def word_order(decoder: Decoder) -> Property:
    """The mark is the lowest bit of a word's first sample.

    That bit is 0 in all other soft samples, whose other bits are free. Hard words are otherwise the
    codeword of message 0.
    """
    opened, mark, table = OpenDecoder(decoder), Signal(), decoder.layout.table
    monitor, lanes = opened.monitor, decoder.lanes
    intake, advance = opened.intake, opened.pipeline.advance
    marked, due = _first_in_first_out(
        monitor,
        leaves=intake.launch & advance,
        unhindered=intake.free & advance,
        patience=opened.intake.launch_latency + 2,
        mark=mark,
    )
    plain = Const(0 if decoder.soft_bits else decoder.code.codeword(0), decoder.beats * lanes)
    lowest = Cat(sample[0] for sample in decoder.i.payload)
    others = Signal(len(Value.cast(decoder.i.payload)))

    # The first sample comes out in the sum of all that are folded onto its entry.
    entry = next(e for e, terms in enumerate(table.terms) if terms and terms[0][0] == 0)
    unfolded = ~sum(1 << bit for bit in table.folded)
    step, lane = divmod(entry & unfolded, table.out_lanes)
    total = opened.table.lanes[lane].value
    unmarked = sum(len(terms) for e, terms in enumerate(table.terms) if not (e ^ entry) & unfolded)
    shows = total[0] if decoder.soft_bits else total != unmarked
    later = opened.table.latency - intake.launch_latency + step
    out = monitor.history(intake.launch, later, advance, "launched")[-1]
    out_marked = monitor.history(intake.launch & due, later, advance, "launched_marked")[-1]
    monitor.m.d.comb += [
        decoder.i.payload.eq(others),
        lowest.eq(plain.word_select(monitor.beat, lanes) ^ marked),
        Assert(~(out & advance) | (shows == out_marked), "words keep their order"),
    ]
    claim = "a mark in any one word comes out of the table in that word's turn, and in no other"
    return monitor.unbounded("order", claim, out_marked, mark, others)


def output_rules(decoder: Core) -> Property:
    result = Signal(len(Value.cast(decoder.o.payload)), name="any_result")
    opened = OpenDecoder(decoder, result)
    monitor, m = opened.monitor, opened.monitor.m
    was_stuck = offers_stay(monitor)
    held = _tally(m, 2, opened.done & opened.pipeline.advance, monitor.given, "held")
    m.d.comb += [
        Assert(decoder.o.valid == held[0], "just the results that are held are offered"),
        Assert(opened.pipeline.advance | was_stuck, "only a refused offer stops the pipeline"),
    ]
    # Results queue in the order in which they are done.
    first, second = Signal.like(result), Signal.like(result)
    with m.If(opened.done & opened.pipeline.advance):
        m.d.sync += second.eq(result)
    with m.If(~held[0] | monitor.given):
        m.d.sync += first.eq(Mux(held[1], second, result))
    in_turn = ~decoder.o.valid | (Value.cast(decoder.o.payload) == first)
    m.d.comb += Assert(in_turn, "results are offered in order")
    claim = "every result is offered once and in order, and stays put until it is taken"
    free = decoder.i.payload, result, opened.any_tag
    return monitor.unbounded("output", claim, monitor.given & was_stuck, *free)


def encoder_rules(encoder: Encoder) -> Property:
    """The marked message is 1, and the others are 0."""
    monitor, mark, o, code = Monitor(encoder), Signal(), encoder.o, encoder.code
    was_stuck = offers_stay(monitor)
    beat, word_out = monitor.count(encoder.clocks_per_word, monitor.given, "monitored_output")
    marked, due = _first_in_first_out(
        monitor,
        leaves=word_out,
        unhindered=o.ready,
        patience=encoder.clocks_per_word + encoder.latency,
        mark=mark,
    )
    position = (code.codeword(0) ^ code.codeword(1)).bit_length() - 1
    telling, lane = divmod(position, encoder.lanes)
    shows = o.payload.bits[lane] == (code.codeword(1) >> position & 1)
    monitor.m.d.comb += [
        encoder.i.payload.eq(marked),
        Assert(~o.valid | (beat != telling) | (shows == due), "words keep their order"),
        Assert(~monitor.given | (o.payload.last == word_out), "last ends each word"),
    ]
    claim = "every message gives one whole word, in order, and each beat stays until it is taken"
    return monitor.unbounded("encoder", claim, word_out & due & was_stuck, mark)


def packet_encoder_rules(encoder: Core) -> Property:
    """Each request says how long its packet is, so the beats are followed, and not counted."""
    monitor, o = Monitor(encoder), encoder.o
    was_stuck, ends = offers_stay(monitor), monitor.given & o.payload.last
    inside = words_go_on(
        monitor, leaves=ends, moves=monitor.given, unhindered=o.ready, patience=encoder.latency
    )
    monitor.m.d.comb += Assert(~o.valid | inside[0], "no beat leaves without its request")
    claim = "every request gives beats up to one that is last, and each stays until it is taken"
    rules = monitor.unbounded("encoder", claim, ends & was_stuck, encoder.i.payload)
    return replace(rules, cover_depth=encoder.latency + 4)
