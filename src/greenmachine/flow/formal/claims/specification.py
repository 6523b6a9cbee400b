"""What a decoder must compute, as plain arithmetic for the statements of ``parts``.

Score ``j`` is lane ``j % lanes`` of step ``j // lanes``, and belongs to the sum of the plan's basis
messages that ``j`` selects. While the butterflies of some bits of ``j`` are *pending*, value ``j``
is that correlation with those bits cleared, over only the positions whose projectors agree with
``j`` in them. The table must give that, each butterfly does one bit, and the search does the last.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, or_, xor
from typing import Any

from amaranth import Array, Cat, Const, Mux, Value

from greenmachine.codes import gf2
from greenmachine.design.layout import log2
from greenmachine.rtl import Decoder


@dataclass(frozen=True)
class Rival:
    """A message and its score, if it ``exists``. ``tied`` says that an earlier one was as good."""

    exists: Value
    message: Value
    score: Value
    tied: Value | int = 0


def best_of(core: Decoder, rivals: Sequence[Rival], result: Any) -> dict[str, Value]:
    """The statements that make ``result`` the best of the ``rivals``."""
    ties = [r.exists & (r.score == result.score) for r in rivals]
    chosen = [tie & (r.message == result.message) for r, tie in zip(rivals, ties, strict=True)]
    others = (t & (~c | r.tied) for r, t, c in zip(rivals, ties, chosen, strict=True))
    rank = tie_rank(core, result.message)
    statements = {}
    for at, (rival, tie) in enumerate(zip(rivals, ties, strict=True)):
        statements[f"rival {at} scores no higher"] = ~rival.exists | (rival.score <= result.score)
        statements[f"rival {at} wins its ties"] = ~tie | (rank <= tie_rank(core, rival.message))
    return statements | {
        "the result is a message with its own score": Cat(chosen).any(),
        "ambiguous is exact": result.ambiguous == Cat(others).any(),
    }


def message_of_score(core: Decoder, number: Value, shift: int) -> Value:
    """The message of the score ``number << shift``."""
    if core.plan.correlates or not len(number):
        return Cat(Const(0, shift), number)
    terms = (Mux(number[bit], message, 0) for bit, message in enumerate(core.plan.basis[shift:]))
    return reduce(xor, terms, Const(0, core.code.k))


def complement(core: Decoder, message: Value) -> Value:
    sign = core.plan.sign
    return message + sign if core.plan.correlates else message ^ sign


def tie_rank(core: Decoder, message: Value) -> Value:
    """``tie_rank``: a message stands with its complement, and the lower of the two comes first."""
    sign = core.plan.sign
    if not sign:
        return message
    if core.plan.correlates:
        return Cat(message >= sign, Mux(message >= sign, message - sign, message).as_unsigned())
    upper = message[sign.bit_length() - 1]
    return Cat(upper, Mux(upper, message ^ sign, message))


def shared_bits(core: Decoder) -> int:
    """Two scores differ by twice the samples in which their codewords do."""
    code = core.code
    if core.soft_bits or core.plan.correlates:
        return 1
    rows = (code.codeword(0) ^ code.codeword(1 << bit) for bit in range(code.k))
    return 1 if any(map(gf2.parity, rows)) else 2


def table_lanes(
    core: Decoder, samples: Sequence[Value], step: Value, lanes: int, pending: int
) -> list[Value]:
    """What each lane of the table must give in ``step``, from the codewords alone.

    How a sum is bracketed changes nothing but the solver's time, which is far shorter if terms are
    paired in about the order of the hardware.
    """
    code, plan = core.code, core.plan

    def entry(positions: Sequence[int], codeword: int) -> Value:
        beats: dict[int, list[Value]] = defaultdict(list)
        for at in positions:
            beats[at // core.lanes].append(-samples[at] if codeword >> at & 1 else samples[at])
        return reduce(add, map(_pairwise_sum, beats.values()))

    if plan.correlates:
        scores = [entry(range(code.n), code.codeword(j)) for j in range(plan.scores)]
        scores += [Const(0)] * (-plan.scores % lanes)
        return [Value.cast(Array(scores[lane::lanes])[step]) for lane in range(lanes)]

    rows = [code.codeword(0) ^ code.codeword(message) for message in plan.basis]
    positions: dict[int, list[int]] = defaultdict(list)
    for at in range(code.n):
        positions[sum((row >> at & 1) << bit for bit, row in enumerate(rows))].append(at)
    entries: dict[int, list[tuple[int, Value]]] = defaultdict(list)
    for projector in sorted(positions, key=lambda projector: projector % plan.points):
        total = entry(positions[projector], code.codeword(0))
        entries[projector & pending].append((projector & ~pending, total))
    sums = []
    for lane in range(lanes):
        index, terms = Cat(Const(lane, log2(lanes)), step), defaultdict(list)
        for place, members in entries.items():
            if (place ^ lane) & pending & lanes - 1:
                continue
            for at, (projector, total) in enumerate(members):
                term = Mux((index & projector).xor(), -total, total)
                terms[at].append(Mux((index & pending) == place, term, 0))
        sums.append(_pairwise_sum([reduce(or_, choices) for choices in terms.values()]))
    return sums


def _pairwise_sum(terms: list[Value]) -> Value:
    while len(terms) > 1:
        terms = [reduce(add, terms[at : at + 2]) for at in range(0, len(terms), 2)]
    return terms[0] if terms else Const(0)
