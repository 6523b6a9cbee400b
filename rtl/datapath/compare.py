"""Compare-select: the better of two candidates, and the best of a run of them."""

from dataclasses import dataclass, replace

from amaranth import Cat, Module, Mux, Signal, Value

from greenmachine.rtl.datapath.logic import blend, register, wire

_LONGEST_CHAIN = 15  # With the cell that ends it, two tiles of an iCE40.


@dataclass(frozen=True)
class Candidate:
    """The best of some scores. ``key`` is that score in a form that compares as unsigned.

    ``negative`` has a bit for each term of the score, set if that is a negative one's magnitude.
    ``tied`` says that another score was as good. ``second`` is the key of the next best, if it is
    wanted and there is one.
    """

    key: Value
    index: Value
    negative: Value
    tied: Value
    second: Value | None = None

    def registered(self, m: Module, name: str, *, inverted: bool = False) -> "Candidate":
        return Candidate(
            register(m, self.key, f"{name}_key", inverted=inverted),
            register(m, self.index, f"{name}_index"),
            register(m, self.negative, f"{name}_negative"),
            register(m, self.tied, f"{name}_tied"),
            None if self.second is None else register(m, self.second, f"{name}_second"),
        )


def _compare(a: Value, b: Value, unless: Value | None = None) -> tuple[Value, Value]:
    """``a > b``, which holds while ``unless`` is low, and bits that are all ones if ``a == b``.

    It is one carry chain, with no inverter where ``b`` is stored inverted. A register for those
    bits takes no further cell. Adding ``unless`` at the top brings the caller's last gate into the
    chain's last cell. A long chain takes its upper bits in pairs, which LUTs have time to compare.
    """
    if len(a) == len(b) > _LONGEST_CHAIN + 1:
        single = len(a) - 2 * min(len(a) - _LONGEST_CHAIN, len(a) // 3)
        pairs = [(a[at : at + 2], b[at : at + 2]) for at in range(single, len(a), 2)]
        a = Cat(a[:single], (_above(x, y) for x, y in pairs))
        b = Cat(b[:single], (_above(y, x) for x, y in pairs))
    total = (a if unless is None else Cat(a, unless)) + ~b
    return total[len(a)], total[: len(a)]


def _above(a: Value, b: Value) -> Value:
    """``a > b`` for two bits, in one LUT."""
    return Mux(a[1] ^ b[1], a[1], a[0] & ~b[0])


def _larger(a: Value, b: Value | None) -> Value:
    return a if b is None else Mux(a > b, a, b)


def _select(wins: Value, left: Candidate, right: Candidate, runner_up: bool) -> Candidate:
    """``right`` if it ``wins``, or else ``left``, with that choice as its index's top bit."""
    second = None
    if runner_up:
        second = Mux(wins, _larger(left.key, right.second), _larger(right.key, left.second))
    return Candidate(
        Mux(wins, right.key, left.key),
        Cat(Mux(wins, right.index, left.index), wins) if len(left.index) else wins,
        Mux(wins, right.negative, left.negative),
        Mux(wins, right.tied, left.tied),
        second,
    )


def compare_select(
    m: Module,
    left: Candidate,
    right: Candidate,
    name: str,
    *,
    right_counts: Value,
    runner_up: bool,
    inverted: bool,
) -> Candidate:
    """The better of two candidates, or the left one, a clock later.

    The left key is best stored inverted; ``inverted`` does that for the winner's.
    """
    # Where only one key has the top bits, they decide alone, and the chain stops below them.
    width = min(len(left.key), len(right.key))
    top = Cat(left.key[width:], right.key[width:])
    wins, difference = _compare(
        right.key[:width], left.key[:width], top.any() if len(top) else None
    )
    wins = wins | top.any() if len(right.key) > width else wins & ~top.any()
    winner = _select(wire(m, wins & right_counts, f"{name}_right_wins"), left, right, runner_up)
    if len(left.key) > width:  # With a top bit set, it never loses.
        winner = replace(winner, key=Cat(winner.key[:width], left.key[width:]))
    winner = winner.registered(m, name, inverted=inverted)
    equal = register(m, Cat(difference, right_counts & ~top.any()), f"{name}_difference").all()
    tied = winner.tied
    if not isinstance(left.tied, Signal):  # Flags that come from logic are chosen a clock later.
        flags = register(m, Cat(left.tied, right.tied), f"{name}_flags")
        tied = Mux(winner.index[-1], flags[1], flags[0])
    return replace(winner, tied=tied | equal)


def compare_then_select(
    m: Module, left: Candidate, right: Candidate, name: str, *, right_counts: Value, runner_up: bool
) -> Candidate:
    """The same, in two clocks: one to subtract, and one to choose."""
    difference = register(m, left.key - right.key, f"{name}_difference")
    counts = register(m, right_counts, f"{name}_counts")
    left, right = left.registered(m, f"{name}_left"), right.registered(m, f"{name}_right")
    winner = _select(difference[-1] & counts, left, right, runner_up).registered(m, name)
    return replace(
        winner, tied=winner.tied | register(m, ~difference.any() & counts, f"{name}_equal")
    )


def running_best(
    m: Module,
    new: Candidate,
    *,
    valid: Value,
    first: Value,
    early: Value | None = None,
    ahead: Value | None = None,
    by_index: bool = False,
    runner_up: bool = False,
) -> Candidate:
    """The best candidate since the ``first``, a clock after each that is ``valid``.

    A tie goes to the earlier one; or with ``by_index`` to the lower index, which takes a second
    clock. ``early`` comes a clock before ``valid`` if the candidate is there already; comparing
    then has a clock to itself. So it has with ``ahead``, the key of a clock later: that is compared
    with both keys of which one will be the best by then.
    """
    inverse = Signal(len(new.key), name="best_key_inverse", reset_less=True)
    key, when = ~inverse, valid if early is None else early
    better, difference = _compare(new.key, key, first)
    took = Signal(name="took", reset_less=True)
    if ahead is not None:
        with_new, with_best = (
            register(m, Cat(*_compare(ahead, old)), name)
            for old, name in ((new.key, "against_new"), (key, "against_best"))
        )
        better = Mux(took, with_new[0], with_best[0])
        difference = Mux(took, with_new[1:].all(), with_best[1:].all())
    equal = register(m, Cat(difference, when & ~first), "best_difference").all()
    take = (wire if early is None else register)(m, when & (first | better), "take")
    m.d.sync += inverse.eq(blend(take, ~new.key, inverse))
    if ahead is not None or by_index:
        m.d.sync += took.eq(take)
    second = _running_second(m, new, key, valid, first, take) if runner_up else None

    index = Signal(max(len(new.index), 1), name="best_index", reset_less=True)
    negative = Signal(len(new.negative), name="best_negative", reset_less=True)
    tied = Signal(name="best_tied", reset_less=True)
    moves = take
    if by_index:
        place = register(m, new.index, "ranked_index", inverted=True)
        new, take = replace(new.registered(m, "ranked"), index=place), took
        key = register(m, key, "best_key")
        second = None if second is None else register(m, second, "best_second_key")
        lower, _ = _compare(index, new.index, take)
        moves = wire(m, take | equal & lower, "moves")
    m.d.sync += [
        index.eq(blend(moves, new.index, index)),
        negative.eq(blend(moves, new.negative, negative)),
    ]
    if early is not None or by_index:
        m.d.sync += tied.eq(blend(take, new.tied, tied) | equal)
        return Candidate(key, index, negative, tied, second)
    m.d.sync += tied.eq(blend(take, new.tied, tied | equal))  # A tie is known a clock late.
    return Candidate(key, index, negative, tied | equal, second)


def _running_second(
    m: Module, new: Candidate, best: Value, valid: Value, first: Value, take: Value
) -> Value:
    second = Signal(len(best), name="best_second", reset_less=True)
    with m.If(valid & first):
        m.d.sync += second.eq(0 if new.second is None else new.second)
    with m.Elif(valid):
        m.d.sync += second.eq(Mux(take, _larger(best, new.second), _larger(new.key, second)))
    return second
