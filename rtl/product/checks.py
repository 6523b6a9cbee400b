"""Parity checks over a frame that goes by row after row."""

from amaranth import Cat, Mux, Signal, Value

from greenmachine.design.layout import log2
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.memory import DelayLines
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.product.line import syndrome_of

CHECK_CLOCKS = 4
"""How long after a frame's last bits ``is_codeword`` answers."""


def column_sums(
    stage: Stage, bits: Value, weight: Value, fresh: Value, steps: int
) -> tuple[list[Value], list[Value]]:
    """For each column, the GF(2) sum of the ``weight`` of each row in which it has a one.

    Rows take ``steps`` clocks, with no gap, and the sums start anew where ``fresh``. This returns
    those of the columns of ``bits`` before this row, and a clock later those that include it.
    """
    m, width = stage.m, len(weight)
    before = Signal(len(bits) * width, name="column_sums")
    terms = Cat(weight & bits[lane].replicate(width) for lane in range(len(bits)))
    after = register(m, Mux(fresh, 0, before) ^ terms, "new_column_sums")
    m.d.comb += before.eq(DelayLines(m, stage.target).delay(after, steps - 1, "columns"))
    old, new = ([sums.word_select(j, width) for j in range(len(bits))] for sums in (before, after))
    return old, new


def is_codeword(
    parent: Stage, bits: Value, place: Value, valid: Value, clear: Value, steps: int
) -> Value:
    """Whether every row and column since ``clear``, which lasts ``steps`` clocks, is a word.

    ``bits`` are at ``place`` of a pass over the rows, in which a position is its own syndrome.
    """
    stage = parent.part("checks")
    m, step, row = stage.m, place[: log2(steps)], place[log2(steps) :]
    term = register(m, Mux(valid, syndrome_of(bits, step), 0), "row_term")
    rows = Signal(len(term), name="row_sum", reset_less=True)  # It is 0 again after a good row.
    m.d.sync += rows.eq(Mux(clear, 0, rows ^ term))
    bad_row = register(m, rows.any() & delay(m, valid & step.all(), 2, "row_ends"), "bad_row")

    ones, weight = register(m, Mux(valid, bits, 0), "ones"), Cat(1, register(m, row, "row"))
    _, columns = column_sums(stage, ones, weight, clear, steps)
    unbalanced = register(m, Cat(column.any() for column in columns), "unbalanced")
    bad_column = unbalanced.any() & delay(m, valid & row.all(), 3, "last_row")

    failed = Signal(name="failed", reset_less=True)
    m.d.sync += failed.eq(Mux(clear, 0, failed | bad_row | bad_column))
    return ~failed
