"""Complex samples: a table each for I and Q, and the metric I² + Q²."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from amaranth import Cat, Const, Mux, Value

from greenmachine.design.layout import TableLayout
from greenmachine.design.ranges import ZERO, ValueRange
from greenmachine.rtl.datapath.burst import Burst, nothing
from greenmachine.rtl.datapath.intake import Intake
from greenmachine.rtl.datapath.logic import delay, lookup, register
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.stage import Stage

ENERGY_SHARED_BITS = 2
"""A word's coefficients all have the same parity, so their energies agree in two low bits."""

_LUT_INPUTS = 4
_SMALLEST_MULTIPLIED = 8  # Fewer bits are squared in too few cells to be worth a hard multiplier.


def quadrature_table(table: TableLayout, rotated: int) -> TableLayout:
    """The table for Q. Dividing a ``rotated`` sample by j makes its I the negative of Q."""
    terms = tuple(
        tuple((at, negated ^ bool(rotated >> at & 1)) for at, negated in entry)
        for entry in table.terms
    )
    return replace(table, terms=terms)


def read_complex_tables(
    intake: Intake, samples: Sequence[Any], rotated: int
) -> tuple[Burst[Number], Burst[Number]]:
    """The tables of I and of Q, with the positions in ``rotated`` turned back by a quarter."""
    table, real, imaginary = intake.layout, [], []
    for lane, sample in enumerate(samples):
        positions = range(lane, table.beats * table.lanes, table.lanes)
        turns = [rotated >> at & 1 if at < table.n else None for at in positions]
        swap = intake.arriving.follow(turns, "rotated")
        real.append(Mux(swap, sample.q, sample.i) if rotated else sample.i)
        imaginary.append(Mux(swap, sample.i, sample.q) if rotated else sample.q)
    return read_table(intake, real), read_table(intake, imaginary, quadrature_table(table, rotated))


def energy(parent: Stage, real: Burst[Number], imaginary: Burst[Number]) -> Burst[Number]:
    """I² + Q², exactly, of two bursts that run in step."""
    stage = parent.part("energy")
    pairs = list(zip(real.lanes, imaginary.lanes, strict=True))
    squares = [
        [_square(stage, x, f"{part}{lane}") for part, x in zip("iq", pair, strict=True)]
        for lane, pair in enumerate(pairs)
    ]
    clocks = max(clocks for pair in squares for _, clocks in pair)
    lanes = []
    for lane, pair in enumerate(squares):
        a, b = (Number(delay(stage.m, x.raw, clocks - took, "square"), x.range) for x, took in pair)
        lanes.append((a + b).registered(stage.m, f"energy{lane}"))
    return replace(real, phase=nothing()).followed_by(stage, lanes, clocks + 1, "energy")


def _square(stage: Stage, number: Number, name: str) -> tuple[Number, int]:
    """The square, and the clocks that it takes.

    With ``x[:j]`` the low bits, bit ``j`` adds ``2^(j+1) x[:j] + 4^j`` to their square. That is
    half of a multiplier's partial products. The sign bit adds ``4^j - 2^(j+1) x[:j]``.
    """
    if number.range == ZERO:
        return number, 0
    x, span = number.value, ValueRange(0, abs(number.range).high ** 2)
    m, multiplier = stage.m, stage.target.multiplier
    if multiplier and _SMALLEST_MULTIPLIED <= len(x) <= min(multiplier):
        operand = register(m, x, f"{name}_operand")
        return Number.of(operand * operand, span).registered(m, f"{name}_square"), 2
    low = min(len(x), _LUT_INPUTS)
    values = [Const(bits, x.shape() if low == len(x) else low).value for bits in range(1 << low)]
    terms = [lookup(m, [value * value for value in values], x[:low])]
    rows = range(low, len(x) - x.shape().signed)
    # Two rows share an adder, whose LUTs gate one of them for nothing.
    for j in rows[::2]:
        term = Mux(x[j], _row(x, j), 0)
        terms.append(
            Mux(x[j + 1], term + _row(x, j + 1), term)[: 2 * j + 4] if j + 1 in rows else term
        )
    if x.shape().signed and low < len(x):
        j = len(x) - 1
        terms.append(Cat(Const(0, j + 1), Mux(x[j], (1 << j - 1) - x[:j], 0)))
    # The sums wrap round, for the last one fits.
    terms, clocks = (
        [register(m, t[: span.width], f"{name}_rows{at}") for at, t in enumerate(terms)],
        1,
    )
    while len(terms) > 1:
        sums = [sum(terms[at + 1 : at + 2], terms[at]) for at in range(0, len(terms), 2)]
        terms = [
            register(m, s[: span.width], f"{name}_sum{clocks}_{at}") for at, s in enumerate(sums)
        ]
        clocks += 1
    return Number.of(terms[0], span), clocks


def _row(x: Value, j: int) -> Value:
    """``2^(j+1) x[:j] + 4^j``: the 1 meets the top bit of ``x[:j]``, and needs no adder."""
    return Cat(Const(0, j + 1), x[: j - 1], ~x[j - 1], x[j - 1])
