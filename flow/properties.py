"""What is proved of the cores, as Amaranth circuits that watch a core's ports and nothing else.

The solver drives every input of such a circuit as it likes.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Cat, ClockDomain, Const, Module, Mux, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Assert, Assume, Cover

from greenmachine.rtl import Decoder, Encoder
from greenmachine.rtl.core import Core

_STATEMENT = re.compile(r'cell \$check (\S+)\s+parameter \\FORMAT "(.*)"')


@dataclass(frozen=True)
class Property:
    """A ``claim`` about a core. ``depth`` bounds its proof, in clocks; ``None`` is unbounded.

    A cover statement must be reached within ``cover_depth`` clocks.
    """

    name: str
    claim: str
    rtlil: str
    depth: int | None
    cover_depth: int


class _Watch:
    """A core under a solver's control. Assertions go into ``m``, and hold between resets."""

    def __init__(self, core: Core) -> None:
        self.m = m = Module()
        m.domains.sync = self.domain = ClockDomain()
        m.submodules.core = core
        self.taken = core.i.valid & core.i.ready
        self.given = core.o.valid & core.o.ready
        self.beat, self.word_in = self.count(core.beats, self.taken, "beat")

    def count(self, period: int, enable: Value, name: str) -> tuple[Value, Value]:
        """A count of ``enable``, and the strobe on which it wraps."""
        if period == 1:
            return Const(0, 1), enable
        count = Signal(range(period), name=name)
        wraps = enable & (count == period - 1)
        self.m.d.sync += count.eq(Mux(wraps, 0, count + enable))
        return count, wraps

    def rtlil(self, *free: Value) -> str:
        ports = [self.domain.clk, *(Value.cast(port) for port in free)]
        text = rtlil.convert(self.m, ports=ports, emit_src=False)
        # SymbiYosys reports a failed statement by its cell's name, so that is made its message.
        return _STATEMENT.sub(
            lambda s: s[0].replace(s[1], "\\" + re.sub(r"\W+", "_", s[2]), 1), text
        )


def _tally(m: Module, width: int, up: Value, down: Value, name: str) -> Value:
    """A count in unary: bit ``j`` says "more than ``j``", which is how invariants speak of it."""
    tally = Signal(width, name=name)
    with m.If(up != down):
        m.d.sync += tally.eq(Mux(up, Cat(1, tally), tally >> 1))
    return tally


Marking = Callable[[Module, Value, Value, Value], Value]
"""Given the module, whether the arriving word is marked, the beat, and the output's beat: it
constrains the input so that a mark shows in the output, and returns what shows it there."""


def _stream_rules(name: str, core: Core, outputs_a_word: int, marking: Marking | None) -> Property:
    watch = _Watch(core)
    m, i, o = watch.m, core.i, core.o
    out_beat, word_out = watch.count(outputs_a_word, watch.given, "out_beat")
    payload = Value.cast(o.payload)

    was_stuck, offered = Signal(), Signal(len(payload))
    m.d.sync += [was_stuck.eq(o.valid & ~o.ready), offered.eq(payload)]
    with m.If(was_stuck):
        m.d.comb += Assert(o.valid & (payload == offered), "an offer stays until it is taken")

    inside = _tally(m, core.capacity + 1, watch.word_in, word_out, "inside")
    m.d.comb += Assert(~o.valid | inside[0], "every output has a whole word behind it")
    m.d.comb += Assert(~inside[-1], "the words inside are within the capacity")

    # A lost word would stay inside with nothing coming, whatever the input does.
    silent, refused = Signal(max(core.max_latency, core.clocks_per_word)), Signal()
    m.d.sync += silent.eq(Mux(inside[0] & ~o.valid, Cat(1, silent), 0))
    m.d.sync += refused.eq(~inside[0] & ~i.ready)
    m.d.comb += Assert(~silent[-1], "the output of a whole word comes with no further input")
    m.d.comb += Assert(~refused | i.ready, "an empty core takes input")

    claim = "offers stay put, and no word is lost or doubled"
    mark = Signal()
    reached = word_out & was_stuck
    if marking is not None:
        # The solver marks any one word. It must come out behind just the words that were ahead.
        claim = "offers stay put, and no word is lost, doubled or reordered"
        marking_now, used, place = Signal(), Signal(), Signal(len(inside))
        marked = Mux(watch.beat == 0, mark & ~used, marking_now)
        with m.If(watch.taken):
            m.d.sync += marking_now.eq(marked)
        enters = watch.word_in & marked
        m.d.sync += used.eq(used | enters)
        m.d.sync += place.eq(Mux(enters, Cat(1, inside) & ~inside, place) >> word_out)
        due = place[0]
        shown = marking(m, marked, watch.beat, out_beat)
        m.d.comb += Assert(~o.valid | (shown == (due & (out_beat == 0))), "words keep their order")
        reached &= due
    m.d.comb += Cover(reached, "an output is taken after a stall")
    text = watch.rtlil(watch.domain.rst, i.valid, i.payload, o.ready, mark)
    return Property(name, claim, text, None, core.beats + core.latency + outputs_a_word + 3)


def decoder_streams(decoder: Decoder, *, order: bool = True) -> Property:
    """The stream rules. A word is marked by the lowest bit of its first sample.

    That bit is 0 in all other samples of soft words, whose other bits are free, so it is the
    parity of every score. Hard words are the codeword of message 0, but for that bit.
    """
    code, lanes, result = decoder.code, decoder.lanes, decoder.o.payload

    def marking(m: Module, marked: Value, beat: Value, _: Value) -> Value:
        lowest = Cat(sample[0] for sample in decoder.i.payload)
        word = Const(0 if decoder.soft_bits else code.codeword(0), decoder.beats * lanes)
        m.d.comb += Assume(lowest == word.word_select(beat, lanes) ^ (marked & (beat == 0)))
        if decoder.soft_bits:
            return result.score[0]
        if any(code.codeword(message) == code.codeword(0) ^ 1 for message in range(code.messages)):
            return result.message != 0
        return result.score[1] != (code.n >> 1 & 1)

    return _stream_rules("decoder streams", decoder, 1, marking if order else None)


def encoder_streams(encoder: Encoder) -> Property:
    """The stream rules. A word is marked by a message that differs from 0 in its first beat."""
    code, first_beat = encoder.code, (1 << encoder.lanes) - 1
    plain = code.codeword(0) & first_beat
    others = (1 << j for j in range(code.k))
    other = next((m for m in others if code.codeword(m) & first_beat != plain), None)

    def marking(m: Module, marked: Value, _: Value, out_beat: Value) -> Value:
        m.d.comb += Assume(encoder.i.payload == Mux(marked, other, 0))
        return (out_beat == 0) & (encoder.o.payload.bits != plain)

    return _stream_rules("encoder streams", encoder, encoder.clocks_per_word, other and marking)


def _correlations(decoder: Decoder, samples: list[Value]) -> list[Value]:
    """Each codeword's signs times the samples, summed.

    How a sum is bracketed changes nothing but the solver's time, which is far shorter if like
    projectors are added first, in about the order of the hardware.
    """

    def add(a: tuple[int, Value], b: tuple[int, Value]) -> tuple[int, Value]:
        return a[0], a[1] + b[1] if a[0] == b[0] else a[1] - b[1]  # The first one's sign, outside.

    code, layout = decoder.code, decoder._transform
    addresses = [0] * code.n if decoder.plan.correlates else decoder.plan.addresses
    scores = []
    for word in map(code.codeword, range(code.messages)):
        terms = [(addresses[i], (word >> i & 1, sample)) for i, sample in enumerate(samples)]
        ignored = 0
        for bit in (None, *layout.table.folded, *layout.stages, 0):
            ignored |= 0 if bit is None else 1 << bit
            groups = {}
            for address, term in sorted(terms, key=lambda t: t[0]):
                key = address & ~ignored
                groups[key] = add(groups[key], term) if key in groups else term
            terms = list(groups.items())
        ((_, (negated, total)),) = terms
        scores.append(-total if negated else total)
    return scores


def optimality(decoder: Decoder) -> Property:
    """Every word is decoded exactly: after power-up, at full rate, with any words behind it."""
    watch = _Watch(decoder)
    m, code, result = watch.m, decoder.code, decoder.o.payload
    m.d.comb += [watch.domain.rst.eq(0), decoder.i.valid.eq(1), decoder.o.ready.eq(1)]
    word = [Signal(decoder.i.payload.shape(), name=f"beat{at}") for at in range(decoder.beats)]
    heard, answered = Signal(), Signal()
    m.d.sync += [heard.eq(heard | watch.word_in), answered.eq(answered | decoder.o.valid)]
    for at, beat in enumerate(word):
        with m.If(watch.taken & ~heard & (watch.beat == at)):
            m.d.sync += beat.eq(decoder.i.payload)

    samples = [sample for beat in word for sample in beat][: code.n]
    scores = _correlations(decoder, samples if decoder.soft_bits else [1 - 2 * s for s in samples])
    with m.If(decoder.o.valid & ~answered):
        rivals = []
        for message, score in enumerate(scores):
            chosen, ties = result.message == message, score == result.score
            loses = [r for r in range(code.messages) if code.tie_rank(r) > code.tie_rank(message)]
            m.d.comb += [
                Assert(score <= result.score, f"message {message} does not score higher"),
                Assert(~chosen | ties, f"message {message} has its own score"),
                Assert(
                    ~(ties & result.message.matches(*loses)), f"message {message} wins its ties"
                ),
            ]
            rivals.append(ties & ~chosen)
        m.d.comb += [
            Assert(result.message < code.messages, "the result is a message"),
            Assert(result.ambiguous == Cat(rivals).any(), "ambiguous is exact"),
            Cover(result.message == code.messages - 1, "the last message is decoded"),
        ]
    depth = decoder.beats + decoder.latency
    claim = "for every word, no codeword scores higher, and score, tie and ambiguous are exact"
    return Property("optimality", claim, watch.rtlil(decoder.i.payload), depth, depth)
