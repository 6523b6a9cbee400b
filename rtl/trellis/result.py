"""The result of a traceback, gathered from the best codeword's bits as they are found."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from greenmachine.codes.samples import score_bits
from greenmachine.design.ranges import ValueRange
from greenmachine.design.trellis.search import SearchLayout
from greenmachine.rtl.datapath.logic import blend, combine, register
from greenmachine.rtl.datapath.number import Number, resize

TALLY_CLOCKS = 2


@dataclass(frozen=True)
class Found:
    """A word's result, which holds with ``done``, ``latency`` clocks after the word's last beat.

    ``soon`` comes a clock before that, unless results can come in successive clocks.
    """

    message: Value
    score: Value
    ambiguous: Value
    done: Value
    soon: Value | None
    latency: int


def tally(
    m: Module,
    search: SearchLayout,
    sample: Value,
    sent: Value,
    tie: Value,
    *,
    first: Value,
    counts: Value,
) -> tuple[Value, Value]:
    """The score and whether a ``tie`` was met, since the clock that was ``first``.

    The score is the sum of each ``sample`` that ``counts``, negated where a 1 was ``sent``. Both
    come ``TALLY_CLOCKS`` later.
    """
    number = Number.sample(sample, ValueRange.of_sample(search.soft_bits))
    term = number.negate_if(sent, chain=False).value
    term = register(m, Mux(counts, term, 0)[: len(term)].as_signed(), "term")
    tie, first = register(m, tie & counts, "tie"), register(m, first, "first_term")
    score = Signal(signed(score_bits(search.code.n, search.soft_bits)), reset_less=True)
    ambiguous = Signal(reset_less=True)
    wide = resize(term, score.shape())
    m.d.sync += [
        score.eq(Mux(first, wide, score + wide)),
        ambiguous.eq(tie | ambiguous & ~first),
    ]
    return score, ambiguous


def is_systematic(shares: Sequence[int]) -> bool:
    """Whether each message bit is simply one of the codeword's."""
    return all(share.bit_count() <= 1 for share in shares)


def shift_in(m: Module, bit: Value, shares: Sequence[int], valid: Value | None = None) -> Value:
    """The message, a clock after the last bit. They come in the reverse of ``shares``."""
    bits = Signal(len(shares), name="codeword", reset_less=True)
    m.d.sync += bits.eq(blend(Const(1) if valid is None else valid, Cat(bit, bits), bits))
    return combine(shares, bits)


def add_shares(m: Module, share: Value, *, adds: Value, first: Value) -> Value:
    """The message, a clock after the last ``share`` that it ``adds``, at a cell a bit."""
    message = Signal(len(share), reset_less=True)
    width = len(share)
    m.d.sync += message.eq(message & (~first).replicate(width) ^ share & adds.replicate(width))
    return message
