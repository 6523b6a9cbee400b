"""Finding the projector list with the largest distance.

A candidate is an array of *counts*: how often each of the 2^k projectors is sent. Constructions
give the first ones, and an integer program then improves on the best or proves that nothing can.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes.catalog import parse_code
from greenmachine.codes.code import MAX_LENGTH, Code
from greenmachine.codes.errors import InputError, require_range
from greenmachine.codes.facts import signed_sums, word_weights

__all__ = ["Design", "design", "griesmer_distance"]

MAX_MESSAGE_BITS = 16
_MAX_SOLVER_BITS = 8  # The program is dense: 2^k variables by 2^k constraints.
_CYCLIC_TRIALS = 4000


@dataclass(frozen=True)
class Design:
    """What ``design`` found, and how far from the best it can be.

    Attributes
    ----------
    code : Code
        The code. Its name is a ``projectors:`` list that every command takes.
    projectors : tuple of int
        Its projectors, in rising order.
    d : int
        Its minimum distance.
    griesmer : int
        The largest distance that the Griesmer bound allows.
    bound : int
        No linear code of this size has a larger distance. It is at most ``griesmer``.
    """

    code: Code
    projectors: tuple[int, ...]
    d: int
    griesmer: int
    bound: int

    @property
    def proved(self) -> bool:
        """Whether no linear code does better."""
        return self.d == self.bound


def griesmer_distance(n: int, k: int) -> int:
    """The largest ``d`` that the Griesmer bound allows: the sum of ceil(d / 2^i), i < k, fits n.

    Parameters
    ----------
    n : int
        Bits of a word.
    k : int
        Bits of a message, at least 1.

    Returns
    -------
    int
        No linear (n, k) code has a larger minimum distance.

    Examples
    --------
    >>> griesmer_distance(32, 6)
    16
    """
    return next(d for d in range(n, -1, -1) if _griesmer_length(k, d) <= n)


def design(n: int, k: int, *, time_limit: float = 10) -> Design:
    """The best (n, k) code that is found within about ``time_limit`` seconds.

    Parameters
    ----------
    n : int
        Bits of a word, ``k`` to 65,536.
    k : int
        Bits of a message, 1 to 16.
    time_limit : float
        Seconds. The search ends sooner if it meets a bound.

    Returns
    -------
    Design
        The code with the largest minimum distance, and whether that is proved the best.
    """
    require_range("K", k, 1, MAX_MESSAGE_BITS)
    require_range("N", n, k, MAX_LENGTH)
    if not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit!r}")
    deadline = time.monotonic() + time_limit
    bound = griesmer = griesmer_distance(n, k)
    while not _spheres_fit(n, k, bound):
        bound -= 1

    best, d = np.zeros(0, np.int64), 0
    has_solver = k <= _MAX_SOLVER_BITS
    search_until = deadline - (time_limit / 2 if has_solver else 0)
    for tried, seed in enumerate(_seeds(n, k, search_until), 1):
        counts = _fit(seed, n, search_until)
        if _distance(counts) > d:
            best, d = counts, _distance(counts)
        if d == bound or (d and tried > 1 and time.monotonic() > search_until):
            break
    while has_solver and d < bound and (left := deadline - time.monotonic()) > 0:
        better, impossible = _solve(n, k, d + 1, left)
        if better is None:
            bound = d if impossible else bound
            break
        best, d = better, _distance(better)

    projectors = tuple(np.repeat(np.arange(len(best)), best).tolist())
    return Design(parse_code(_name(best)), projectors, d, griesmer, bound)


def _griesmer_length(k: int, d: int) -> int:
    return sum(-(-d >> i) for i in range(k))


def _spheres_fit(n: int, k: int, d: int) -> bool:
    """Hamming's bound, which beats Griesmer's only where the code is short."""
    if n > 128:
        return True
    length = n - 1 + d % 2  # An even distance is an odd one with a parity bit.
    return sum(math.comb(length, i) for i in range((d + 1) // 2)) << k <= 1 << length


def _distance(counts: NDArray) -> int:
    return int(word_weights(counts)[1:].min())


def _name(counts: NDArray) -> str:
    items = []
    for copies, run in groupby(range(len(counts)), counts.__getitem__):
        values = list(run)
        if copies:
            spans = [f"{values[0]}..{values[-1]}"] if len(values) > 2 else map(str, values)
            items += [span + (f"x{copies}" if copies > 1 else "") for span in spans]
    return "projectors:" + ",".join(items)


def _fit(seed: NDArray, n: int, deadline: float) -> NDArray:
    """Lengthen or puncture to ``n``, greedily, as is best for the lightest words."""
    counts = seed.copy()
    while missing := n - int(counts.sum()):
        weights = word_weights(counts)
        weights[0] = weights.max() + 16
        # Integers, so that every machine makes the same choice.
        urgency = 1 << 3 * (12 - np.minimum(weights - weights.min(), 12))
        spared = signed_sums(urgency)  # Least for the projector that adds to most urgent words.
        usable = np.arange(1, len(counts)) if missing > 0 else np.flatnonzero(counts)
        merit = spared[usable] * np.sign(missing)
        stride = abs(missing) if time.monotonic() > deadline else 1 + abs(missing) // 256
        chosen = np.argsort(merit, kind="stable")[:stride] if stride > 1 else merit.argmin()
        counts[usable[chosen]] += np.sign(missing)
    return counts


def _seeds(n: int, k: int, deadline: float) -> Iterator[NDArray]:
    """Codes of about the right length, the cheapest to fit first."""
    size = 1 << k
    simplex = np.minimum(np.arange(size), 1)
    copies, rest = divmod(n, size - 1)
    base = copies * simplex
    # Reed-Muller codes of falling length, each on the projectors that the ones before left out.
    stacked = base.copy()
    for bit in range(k):
        stacked[1 << bit : 2 << bit] += rest >> bit & 1
    yield stacked
    # A long random code is nearly as good as any, and with the unit projectors it is always valid.
    start = base if copies else np.bincount(1 << np.arange(k), minlength=size)
    others = np.random.default_rng(0).permutation(np.flatnonzero(start == base)[1:])
    yield start + np.bincount(others[: n - start.sum()], minlength=size)
    if copies or 2 * rest >= size:
        yield _without_subspaces(base + simplex, size - 1 - rest)
    yield start
    if k > 5:  # Smaller codes take the solver less time than this would.
        for seed in _quasi_cyclic(rest, k, deadline):
            yield base + seed


def _without_subspaces(counts: NDArray, surplus: int) -> NDArray:
    """Solomon and Stiffler: a subspace of 2^u - 1 projectors costs only 2^(u-1) in distance."""
    counts, rng = counts.copy(), np.random.default_rng(0)
    for _ in range(2 * len(counts).bit_length()):  # What is left then, puncturing removes.
        members = np.zeros(1, np.int64)
        free = counts > 0  # The projectors whose whole coset of the subspace is there to remove.
        while 2 * len(members) - 1 <= surplus and free.any():
            added = rng.choice(np.flatnonzero(free))
            members = np.concatenate([members, members ^ added])
            free &= free[np.arange(len(free)) ^ added]
        counts[members[1:]] -= 1
        surplus -= len(members) - 1
    return counts


def _quasi_cyclic(n: int, k: int, deadline: float) -> Iterator[NDArray]:
    """Random unions of cycles of k-bit shift registers, each as good as the best one so far."""
    taps = np.arange(1 << k | 1, 2 << k, 2)
    state, periods = np.ones_like(taps), np.zeros_like(taps)
    for clock in range(1, min(n + 2, 256)):
        state = state << 1 ^ taps * (state >> k - 1)
        periods[(state == 1) & (periods == 0)] = clock
    near = [p for p in np.unique(periods[periods > 0]).tolist() if min(n % p, -n % p) <= 2]
    rng, record = np.random.default_rng(0), -math.inf
    for _ in range(_CYCLIC_TRIALS if near else 0):
        if time.monotonic() > deadline:
            return
        period = near[rng.integers(len(near))]
        feedback = rng.choice(taps[periods == period])
        state = np.append(1, rng.integers(1, 1 << k, max(round(n / period) - 1, 0)))
        counts = np.zeros(1 << k, np.int64)
        for _ in range(period):
            np.add.at(counts, state, 1)
            state = state << 1 ^ feedback * (state >> k - 1)
        d, spare = _distance(counts), n - int(counts.sum())
        promise = d + min(spare, d % 2)
        if promise >= record:
            record = promise + 0.5 * (spare == 0)
            yield counts


def _solve(n: int, k: int, d: int, seconds: float) -> tuple[NDArray | None, bool]:
    """An (n, k, d) code, or else ``None`` and whether there is provably none."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    # An odd distance is an even one, punctured. With an even one, all weights can be made even.
    length, even = n + d % 2, d + d % 2
    points = np.arange(1, 1 << k)
    size = len(points)
    hits = np.bitwise_count(points[:, None] & points) & 1
    is_unit = points & (points - 1) == 0  # Any code has these in some basis.
    # Dropping all copies of one projector leaves a code of k - 1 bits with the same distance.
    most = length - _griesmer_length(k - 1, even)
    halves = -2 * np.eye(size)[:, is_unit]  # Even generator rows make every word even.
    result = milp(
        np.zeros(size + k),
        integrality=1,
        bounds=Bounds(np.append(is_unit, np.zeros(k)), [most] * size + [length // 2] * k),
        constraints=[
            LinearConstraint(np.append(np.ones(size), np.zeros(k)), length, length),
            LinearConstraint(np.hstack([hits, np.zeros((size, k))]), even, length),
            LinearConstraint(np.hstack([hits, halves])[is_unit], 0, 0),
        ],
        options={"time_limit": seconds},
    )
    if result.x is None:
        return None, result.status == 2
    counts = _fit(np.append(0, np.rint(result.x[:size]).astype(np.int64)), n, math.inf)
    return (counts if _distance(counts) >= d else None), False
