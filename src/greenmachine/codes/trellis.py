"""What the trellis method takes from a code: its checks, and the order of its positions.

The order decides how ties fall, so it depends on the set of codewords alone, and a change to
anything here that moves it changes results.
"""

import random
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate

from greenmachine.codes import gf2
from greenmachine.codes.bch import PRIMITIVE
from greenmachine.codes.code import Code, LinearCode
from greenmachine.codes.errors import InputError

MAX_CHECKS = 16
"""The largest ``n - k`` whose trellis is searched."""

MAX_POSITIONS = 256
"""The largest ``n`` whose trellis is searched."""

_MOST_TRIED_PLACES = 130_000  # The search for an order takes a few tenths of a second.
_MOVES_A_REGROWTH = 8
_FIRST_SLACK = 0.2  # The share of states that one of its moves may add. It falls to 0.


def has_trellis(code: Code) -> bool:
    """Whether the trellis method takes ``code``."""
    small = code.n <= MAX_POSITIONS and code.n - code.k <= MAX_CHECKS
    return small and isinstance(code, LinearCode)


def require_trellis(code: Code) -> LinearCode:
    """``code`` itself, or the reason why the trellis method does not take it."""
    if not isinstance(code, LinearCode):
        raise InputError(f"--method trellis takes a linear code; {code.name} is none")
    if not has_trellis(code):
        raise InputError(
            f"{code.name} has n = {code.n} and n - k = {code.n - code.k}; --method trellis takes "
            f"n - k up to {MAX_CHECKS}, with n up to {MAX_POSITIONS}"
        )
    return code


@lru_cache(maxsize=32)
def check_columns(code: LinearCode) -> tuple[int, ...]:
    """The columns of the check matrix: for each position, the syndrome of an error there."""
    checks = gf2.null_space(code.rows, code.n)
    return gf2.transpose(checks, code.n) if checks else (0,) * code.n


@lru_cache(maxsize=32)
def message_shares(code: LinearCode) -> tuple[int, ...]:
    """What each position adds to the message, where an unscrambled codeword has a 1 there.

    Positions that show a message bit are preferred, so a systematic code's shares are single bits.
    """
    plainest = sorted(range(code.n), key=lambda position: code.projectors[position].bit_count())
    span = gf2.Span(code.projectors[position] for position in plainest)
    shares = gf2.transpose([span.solve(1 << j) or 0 for j in range(code.k)], code.n)
    return tuple(share for _, share in sorted(zip(plainest, shares, strict=True)))


def shifted(register: int, bits: int) -> int:
    """The next state of the maximal-length shift register of so many ``bits``."""
    return register >> 1 | gf2.parity(register & PRIMITIVE[bits]) << bits - 1


def hamming_order(code: LinearCode) -> tuple[int | None, ...] | None:
    """For a Hamming code or an extended one, the order in which its trellis is a shift register.

    The 2^m positions are the points of a space, which is cut in halves. Each half is taken in the
    order of a shift register, and the two points that it never reaches come first and last. A code
    that is not extended lacks the first, so ``None`` stands there. Other codes have no such order.
    """
    columns, m = check_columns(code), (code.n - 1).bit_length()
    if m < 3 or code.n - code.k != m + (code.n == 1 << m):
        return None
    origin = columns[0] if code.n == 1 << m else 0
    points = [column ^ origin for column in columns]
    span = gf2.Span()
    axes = gf2.Span([point for point in points if span.add(point)])
    position = {axes.solve(point): at for at, point in enumerate(points)}
    if axes.rank != m or len(position) != code.n or len(position.keys() - {0}) != (1 << m) - 1:
        return None
    half, lap = 1 << m - 1, [1 << m - 2]
    while len(lap) < half - 1:
        lap.insert(0, shifted(lap[0], m - 1))
    return tuple(position.get(point) for point in [0, *lap, *(half + x for x in lap), half])


@lru_cache(maxsize=32)
def search_order(code: LinearCode) -> tuple[int, ...]:
    """The positions in the order in which the trellis takes them, which keeps its states few.

    The order is regrown greedily from either end. Then one position after another moves to a place
    that is nearly its best.
    """
    if fixed := hamming_order(code):
        return tuple(position for position in fixed if position is not None)
    # Python keeps the sequence of `random` stable, but not that of `choice` or `randrange`.
    columns, draw = check_columns(code), random.Random(0).random
    moves = min(4 * code.n**2, _MOST_TRIED_PLACES // code.n)
    order, fewest = list(range(code.n)), sum(state_counts(columns))
    for _ in range(moves // _MOVES_A_REGROWTH):
        trial, kept = order[::-1], int(draw() * min(code.n, 2 * (code.n - code.k)))
        trial.insert(kept, trial.pop(kept + int(draw() * (code.n - kept))))
        trial = _regrown(columns, trial, kept + 1)
        if (total := sum(state_counts([columns[position] for position in trial]))) <= fewest:
            order, fewest = trial, total
        else:
            order.reverse()
    best = tuple(order)
    for left in range(moves, 0, -1):
        moved = order.pop(int(draw() * code.n))
        states = _states_by_place([columns[position] for position in order], columns[moved])
        most = min(states) * (1 + _FIRST_SLACK * draw() * draw() * left / moves)
        places = [place for place, count in enumerate(states) if count <= most]
        order.insert(place := places[int(draw() * len(places))], moved)
        if states[place] < fewest:
            best, fewest = tuple(order), states[place]
    return best


def widths(code: LinearCode) -> list[int]:
    """The states after each position of the ``search_order``."""
    columns = check_columns(code)
    return state_counts([columns[position] for position in search_order(code)])


def state_counts(columns: Sequence[int]) -> list[int]:
    """After each of these check columns, how many syndromes lie on the path of some codeword."""
    before, after = _ranks(columns)[0], _ranks(columns[::-1])[0][::-1]
    return [1 << a + b - before[-1] for a, b in zip(before[1:], after[1:], strict=True)]


def _states_by_place(columns: Sequence[int], extra: int) -> list[int]:
    """The sum of the ``state_counts``, for each place at which ``extra`` can join the columns."""
    before, before_with = _ranks(columns, extra)
    after, after_with = (ranks[::-1] for ranks in _ranks(columns[::-1], extra))
    ahead = accumulate(1 << a + b for a, b in zip(before, after_with, strict=True))
    behind = accumulate(1 << a + b for a, b in zip(before_with[::-1], after[::-1], strict=True))
    return [(a + b >> before_with[-1]) - 1 for a, b in zip(ahead, [*behind][::-1], strict=True)]


def _ranks(columns: Sequence[int], extra: int = 0) -> tuple[list[int], list[int]]:
    """Of the first 0, 1, 2, ... columns: alone, and together with ``extra``."""
    pivots: dict[int, int] = {}
    alone, together = [0], [int(extra != 0)]
    for column in columns:
        while pivot := pivots.get(column.bit_length()):
            column ^= pivot
        if column:
            pivots[column.bit_length()] = column
            while pivot := pivots.get(extra.bit_length()):
                extra ^= pivot
        alone.append(len(pivots))
        together.append(len(pivots) + (extra != 0))
    return alone, together


def _regrown(columns: Sequence[int], order: list[int], kept: int) -> list[int]:
    """The first ``kept`` of ``order``, and then always the column that brings most others free.

    A column is free if it is a sum of earlier ones: it adds no state.
    """
    rest, grown = {position: columns[position] for position in order}, list[int]()
    while rest:
        counts = Counter(rest.values())
        chosen = next(iter(counts)) if len(grown) < kept else max(counts, key=counts.__getitem__)
        pivot = chosen & -chosen
        rest = {at: column ^ chosen if column & pivot else column for at, column in rest.items()}
        grown += [at for at, column in rest.items() if not column]
        rest = {at: column for at, column in rest.items() if column}
    return grown
