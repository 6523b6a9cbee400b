"""The plan: which short cuts a code allows its hardware decoder, whatever the lanes and widths."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise

from greenmachine.codes import gf2
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.errors import InputError
from greenmachine.design.limits import require_few_messages

MAX_CORRELATORS = 256
"""The most pairs of complementary codewords that a non-linear code may have in hardware."""

_SEARCH_EFFORT = 4096  # Restarts of the search for a split, times the number of projectors.


@dataclass(frozen=True)
class Plan:
    """How a linear code's messages are scored.

    Every message is a sum of some of ``basis``, and perhaps of ``sign``, the message that inverts
    a word (0 if none does). One transform of ``2^order`` points scores all sums of the first
    ``order`` basis messages. It runs once for each sum of the others: a *mask*.

    A non-linear code has no basis. It gets a correlator for each message below ``sign``, and
    adding ``sign`` to a message inverts its word.
    """

    code: Code
    sign: int
    basis: tuple[int, ...] = ()
    order: int = 0

    @property
    def correlates(self) -> bool:
        return not isinstance(self.code, LinearCode)

    @property
    def points(self) -> int:
        return 1 << self.order

    @property
    def mask_bits(self) -> int:
        return len(self.basis) - self.order

    @property
    def scores(self) -> int:
        """How many correlations a word takes; with a sign, each stands for two messages."""
        return self.sign if self.correlates else 1 << len(self.basis)

    @property
    def in_tie_order(self) -> bool:
        """Whether scores come in the order in which ties fall, so that the first best one wins."""
        return list(self.basis) == sorted(self.basis) and all(b & b - 1 == 0 for b in self.basis)

    @cached_property
    def coordinates(self) -> tuple[int, ...]:
        """The projectors in the plan's basis: the low ``order`` bits are a table address."""
        assert isinstance(self.code, LinearCode)
        if not self.basis:
            return (0,) * self.code.n
        return gf2.transpose([gf2.combine(self.code.rows, b) for b in self.basis], self.code.n)

    @property
    def addresses(self) -> tuple[int, ...]:
        return tuple(coordinate % self.points for coordinate in self.coordinates)

    def widened(self, order: int) -> "Plan":
        """This plan with masks traded for a transform of at least ``2^order`` points."""
        if order <= self.order:
            return self
        return replace(self, basis=_complete(self.basis[:order], self.basis), order=order)

    def describe(self) -> dict[str, object]:
        """The plan as plain data."""
        if self.correlates:
            return {"correlators": self.scores, "sign": self.sign}
        return {
            "table": self.addresses != tuple(range(self.points)),
            "points": self.points,
            "masks": 1 << self.mask_bits,
            "sign": self.sign or None,
            "transform_messages": list(self.basis[: self.order]),
            "mask_messages": list(self.basis[self.order :]),
        }

    def __str__(self) -> str:
        sign = f" x sign (message {self.sign} inverts a word)" if self.sign else ", no sign bit"
        if self.correlates:
            return f"{self.scores} correlators{sign}"
        masks = f"{1 << self.mask_bits} masks x " if self.mask_bits else ""
        table = "samples are added into a table" if self.describe()["table"] else "no table"
        return f"{masks}a {self.points}-point transform{sign}; {table}"


@lru_cache(maxsize=16)
def _make_plan(code: Code) -> Plan:
    if not isinstance(code, LinearCode):
        return _plan_correlators(code)
    # Of two complementary messages the lower lacks the top bit of `sign`: that bit is left out.
    sign = code.all_ones
    units = [1 << j for j in range(code.k) if j != sign.bit_length() - 1]
    points = set(Plan(code, sign, tuple(units)).coordinates)
    # A mask negates whole table entries, so different projectors need different addresses. The
    # low bits are best, for they keep the scores in tie order.
    order = next(t for t in range(code.k + 1) if len({p % (1 << t) for p in points}) == len(points))
    chosen = units[:order]
    rng = random.Random(0)
    for _ in range(max(1, _SEARCH_EFFORT // max(len(points), 64))):
        if len(chosen) == (len(points) - 1).bit_length():
            break
        chosen = min(chosen, _separate(points, units, rng), key=len)
    return Plan(code, sign, _complete(chosen, units), len(chosen))


def make_plan(code: Code) -> Plan:
    """Find the sign bit and the split into masks. The same code always gets the same plan."""
    require_few_messages(code, hardware=True)
    return replace(_make_plan(code), code=code)  # Equal codes may differ in name.


def require_tie_order(code: Code) -> None:
    """Refuse a code whose ``tie_rank`` is not the order in which hardware meets its messages."""
    if type(code).tie_rank is LinearCode.tie_rank:
        return
    if isinstance(code, LinearCode):
        order = sorted(range(code.messages), key=partial(LinearCode.tie_rank, code))
    else:
        order = sorted(range(code.messages), key=lambda message: message % (code.messages // 2))
    for earlier, later in pairwise(order):
        if code.tie_rank(earlier) > code.tie_rank(later):
            raise InputError(
                f"the tie_rank of {code.name} puts message {later} before {earlier}, which "
                "hardware cannot: it ranks each message with its complement, the lower one first"
            )


def _plan_correlators(code: Code) -> Plan:
    half, ones = code.messages // 2, (1 << code.n) - 1
    if half > MAX_CORRELATORS:
        raise InputError(
            f"{code.name} needs {half} correlators; hardware has up to {MAX_CORRELATORS}"
        )
    if code.messages % 2 or any(
        code.codeword(m) ^ code.codeword(m + half) != ones for m in range(half)
    ):
        raise InputError(
            f"{code.name} is not linear, and its upper messages do not invert its lower ones"
        )
    return Plan(code, half)


def _separate(points: set[int], basis: Sequence[int], rng: random.Random) -> list[int]:
    """A few sums of ``basis`` that still tell all ``points`` apart.

    Flatten the space along any direction in which no two points line up, until none is left.
    """
    basis = list(basis)
    while 2 * len(points) <= 1 << len(basis):
        directions = rng.sample(range(1, 1 << len(basis)), min((1 << len(basis)) - 1, 1024))
        free = next((v for v in directions if all(p ^ v not in points for p in points)), None)
        if free is None:
            break
        top = free.bit_length() - 1
        flat = (p ^ free if p >> top & 1 else p for p in points)
        points = {p >> top + 1 << top | p % (1 << top) for p in flat}
        basis = [b ^ basis[top] if free >> j & 1 else b for j, b in enumerate(basis) if j != top]
    return basis


def _complete(chosen: Sequence[int], space: Sequence[int]) -> tuple[int, ...]:
    """A basis of ``space`` that starts with one of ``chosen``'s span.

    Each of those has a top bit that no other basis message has, and they ascend. So the scores
    that share a clock, which differ in the first few, always stand in tie order.
    """
    reduced: list[int] = []
    for vector in chosen:
        for other in reduced:
            vector = min(vector, vector ^ other)
        reduced = [*(min(other, other ^ vector) for other in reduced), vector]
    tops = {vector.bit_length() - 1 for vector in reduced}
    rest = {j for vector in space for j in range(vector.bit_length()) if vector >> j & 1} - tops
    return (*sorted(reduced), *(1 << j for j in sorted(rest)))
