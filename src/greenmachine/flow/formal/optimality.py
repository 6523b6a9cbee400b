"""That a decoder finds the best codeword of every word, as a bounded property."""

from typing import Any

from amaranth import Cat, Signal, Value
from amaranth.hdl import Assert, Cover

from greenmachine.flow.formal.properties import Monitor, Property
from greenmachine.rtl import Decoder

_Term = tuple[int, Value]  # Whether it is negated, and a sample or a sum of some.


def _add(a: _Term, b: _Term) -> _Term:
    return a[0], a[1] + b[1] if a[0] == b[0] else a[1] - b[1]


def _correlation(decoder: Decoder, codeword: int, samples: list[Value]) -> Value:
    """The samples, negated where the codeword has a 1, and summed.

    How a sum is bracketed changes nothing but the prover's time, which is far shorter if terms are
    paired in about the order of the hardware.
    """
    layout = decoder.layout
    addresses = [0] * len(samples) if decoder.plan.correlates else decoder.plan.addresses
    terms = [(addresses[at], (codeword >> at & 1, sample)) for at, sample in enumerate(samples)]
    for ignored in (0, *(1 << bit for bit in (*layout.table.folded, *layout.stages, 0))):
        sums: dict[int, _Term] = {}
        for address, term in sorted(terms, key=lambda pair: pair[0]):
            key = address & ~ignored
            sums[key] = _add(sums[key], term) if key in sums else term
        terms = list(sums.items())
    ((_, (negated, total)),) = terms
    return -total if negated else total


def optimality(decoder: Decoder) -> Property:
    """It holds for the first word after power-up, at full rate, whatever words come behind it."""
    monitor = Monitor(decoder)
    m, code, result = monitor.m, decoder.code, decoder.o.payload
    m.d.comb += [monitor.domain.rst.eq(0), decoder.i.valid.eq(1), decoder.o.ready.eq(1)]
    heard, answered = Signal(), Signal()
    m.d.sync += [heard.eq(heard | monitor.word_in), answered.eq(answered | decoder.o.valid)]
    samples: list[Value] = []
    for at in range(decoder.beats):
        beat: Any = Signal(decoder.i.payload.shape(), name=f"beat{at}")
        with m.If(monitor.taken & ~heard & (monitor.beat == at)):
            m.d.sync += beat.eq(decoder.i.payload)
        samples += [sample if decoder.soft_bits else 1 - 2 * sample for sample in beat]

    with m.If(decoder.o.valid & ~answered):
        rivals = []
        for message in range(code.messages):
            score = _correlation(decoder, code.codeword(message), samples[: code.n])
            chosen, ties = result.message == message, score == result.score
            beaten = [r for r in range(code.messages) if code.tie_rank(r) > code.tie_rank(message)]
            m.d.comb += [
                Assert(score <= result.score, f"message {message} does not score higher"),
                Assert(~chosen | ties, f"message {message} has its own score"),
                Assert(~(ties & result.message.matches(*beaten)), f"message {message} wins ties"),
            ]
            rivals.append(ties & ~chosen)
        m.d.comb += [
            Assert(result.message < code.messages, "the result is a message"),
            Assert(result.ambiguous == Cat(rivals).any(), "ambiguous is exact"),
            Cover(result.message == code.messages - 1, "the last message is decoded"),
        ]
    depth = decoder.beats + decoder.latency
    claim = "for every word, no codeword scores higher, and score, tie and ambiguous are exact"
    return Property("optimality", claim, monitor.rtlil(decoder.i.payload), depth, depth)
