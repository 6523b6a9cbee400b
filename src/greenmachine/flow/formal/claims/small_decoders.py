"""That a small trellis or block decoder finds the best codeword, against every message's score.

The core runs whole, from any state through a reset, so this reaches only the smallest sizes.
"""

from collections.abc import Sequence
from functools import partial, reduce
from operator import add
from typing import Any

from amaranth import Array, Cat, Const, Mux, Signal, Value
from amaranth.hdl import Assert, Cover

from greenmachine.codes import gf2
from greenmachine.codes.samples import sample_bits
from greenmachine.codes.trellis import search_order
from greenmachine.flow.formal.claims.properties import Monitor
from greenmachine.flow.formal.provers.model_checking import Bounded, Checker, Problem
from greenmachine.flow.gates.aig import FALSE, TRUE, Aig, Copy
from greenmachine.rtl import BlockDecoder, TrellisDecoder

Small = BlockDecoder | TrellisDecoder

MAX_BITS, MAX_MESSAGE_BITS = 14, 4
"""It is tried up to so many bits a word, and a message."""

_WORDS = 3
_CLAIM = (
    f"for any first {_WORDS} words after a reset, at full rate, no codeword scores higher, and "
    "score, tie and ambiguous are exact"
)


def whole_optimality(core: Small) -> Problem:
    """The claim ``optimality``."""
    return Problem("optimality", _CLAIM, partial(_decide, core))


def _decide(core: Small, checker: Checker) -> int:
    aig, top = checker.lower(_harness(core)), Aig()
    reset = top.register(TRUE, FALSE)
    levels = {"rst": reset, "i__valid": TRUE, "o__ready": TRUE}
    given = {aig.inputs[port][0]: level for port, level in levels.items()}
    copy = Copy(top, aig, given, start=lambda *_: top.input(), name="top")
    holds = {key: top.any([reset, copy.bit(bit)]) for key, bit in aig.statements["assert"].items()}
    cover = top.both(reset ^ 1, top.all(copy(aig.statements["cover"].values())))
    clocks = 1 + core.beats + core.latency + (_WORDS - 1) * core.clocks_per_word
    checker.prove_for(Bounded(top, holds, clocks, cover, alike=False))
    return clocks


def _harness(core: Small) -> str:
    monitor, beat = Monitor(core), Value.cast(core.i.payload)
    m, width = monitor.m, sample_bits(core.soft_bits)
    entered, _ = monitor.count(_WORDS + core.capacity + 2, monitor.word_in, "entered")
    left, last = monitor.count(_WORDS, monitor.given, "left")
    words = [Signal(core.beats * len(beat), name=f"word{at}") for at in range(_WORDS)]
    for at, word in enumerate(words):
        with m.If(monitor.taken & (entered == at)):
            m.d.sync += word.eq(Cat(word, beat)[len(beat) :])
    m.d.comb += (due := Signal.like(words[0], name="due")).eq(Array(words)[left])
    samples = [due.word_select(at, width) for at in range(core.code.n)]
    for message, holds in _statements(core, samples, core.o.payload).items():
        m.d.comb += Assert(~core.o.valid | holds, message)
    m.d.comb += Cover(last, "the last result is reached")
    return monitor.rtlil(monitor.domain.rst, core.i.valid, core.o.ready, beat)


def _tie_ranks(core: Small, samples: Sequence[Value], words: Sequence[int]) -> list[Value]:
    """Of codewords that tie, the one with the least wins."""
    if isinstance(core, BlockDecoder):
        span = gf2.Span(core.plan.ranks)
        return [Const(span.solve(message) or 0, core.code.k) for message in range(len(words))]
    order = search_order(core.code)  # The flips of the hard decisions are read in that order.
    return [Cat(samples[j][-1] ^ Const(word >> j & 1) for j in order) for word in words]


def _statements(core: Small, samples: Sequence[Value], result: Any) -> dict[str, Value]:
    code, order = core.code, range(core.code.n)
    values = [x.as_signed() if core.soft_bits else Mux(x, -1, 1) for x in samples]
    words = [code.codeword(message) for message in range(code.messages)]
    scores = [reduce(add, (-values[j] if w >> j & 1 else values[j] for j in order)) for w in words]
    ranks = _tie_ranks(core, samples, words)
    ties, own = [score == result.score for score in scores], Array(ranks)[result.message]
    return {
        "the result is a message with its own score": Value.cast(Array(ties)[result.message]),
        "no codeword scores higher": Cat(score <= result.score for score in scores).all(),
        "a tie falls by the rule": Cat(
            ~tie | (own <= other) for tie, other in zip(ties, ranks, strict=True)
        ).all(),
        "ambiguous is exact": result.ambiguous
        == Cat(tie & (result.message != message) for message, tie in enumerate(ties)).any(),
    }
