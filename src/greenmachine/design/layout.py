"""Where a core keeps its table, and which butterflies it does where, for given lanes and widths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from greenmachine.codes.code import LinearCode
from greenmachine.codes.errors import require_power_of_two
from greenmachine.design.memories import (
    BEFORE_BUTTERFLY,
    BEFORE_NEGATION,
    MemoryLayout,
    random_access,
)
from greenmachine.design.plan import Plan
from greenmachine.design.ranges import ZERO, ValueRange
from greenmachine.design.target import ICE40, Target

MAX_LANES = 4096

_MAX_FOLDS = 2  # Each fold doubles the adders; a third costs more than the stage that it replaces.

Term = tuple[int, bool]
"""A sample's position in the word, and whether it is negated."""


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def log2(count: int) -> int:
    """The bits that it takes to number ``count`` things."""
    return (count - 1).bit_length()


def gather(value: int, bits: Sequence[int]) -> int:
    """The given bits of ``value``, packed."""
    return sum((value >> bit & 1) << j for j, bit in enumerate(bits))


def require_lanes(lanes: int, length: int, name: str = "lanes") -> int:
    """Lanes run from 1 to the first power of two that holds ``length``."""
    return require_power_of_two(name, lanes, 1, min(1 << log2(length), MAX_LANES))


@dataclass(frozen=True)
class TableLayout:
    """A table that is filled ``lanes`` samples a *beat*, and read ``out_lanes`` sums a *step*.

    Entry ``e`` is the sum of ``terms[e]``. The table is read once for each mask, a number of
    ``mask_bits`` bits, with entry ``e`` negated by ``parity(mask & masks[e])``.

    Each output lane reads at once all entries that differ in the ``folded`` address bits, and
    adds them with the signs of the Hadamard matrix. That does those bits' butterflies with no
    delay line. The entries read in one step are a *row*.

    With ``banks``, the table is in RAM, and those address bits keep a beat's samples apart.
    Without, it is in registers; or, if ``direct``, nowhere, for the samples come in its order.
    """

    n: int
    sample: ValueRange
    lanes: int
    terms: tuple[tuple[Term, ...], ...]
    out_lanes: int
    masks: tuple[int, ...]
    mask_bits: int = 0
    folded: tuple[int, ...] = ()
    banks: tuple[int, ...] | None = None
    target: Target = ICE40
    direct: bool = False

    @property
    def beats(self) -> int:
        return ceil_div(self.n, self.lanes)

    @property
    def steps(self) -> int:
        return len(self.terms) // self.out_lanes << self.mask_bits

    @property
    def column_bits(self) -> tuple[int, ...]:
        """The address bits that vary within a row: the output lane's, then the folded ones."""
        return (*range(log2(self.out_lanes)), *self.folded)

    @property
    def row_bits(self) -> tuple[int, ...]:
        return tuple(bit for bit in range(log2(len(self.terms))) if bit not in self.column_bits)

    @cached_property
    def columns(self) -> list[list[int]]:
        """For each column, its entry in each row."""
        bits = self.column_bits
        columns: list[list[int]] = [[] for _ in range(1 << len(bits))]
        for entry in range(len(self.terms)):
            columns[gather(entry, bits)].append(entry)
        return columns

    @cached_property
    def stored(self) -> list[int]:
        """The columns that a RAM holds. Where the banks share one, an empty column is left out."""
        named = (any(self.terms[entry] for entry in column) for column in self.columns)
        return [at for at, needed in enumerate(named) if needed or not self.aligned]

    @cached_property
    def entry_ranges(self) -> list[ValueRange]:
        signed = (self.sample, -self.sample)
        return [sum((signed[negated] for _, negated in terms), ZERO) for terms in self.terms]

    @cached_property
    def value_range(self) -> ValueRange:
        return ValueRange.hull(self.entry_ranges)

    @cached_property
    def negates(self) -> bool:
        return any(negated for terms in self.terms for _, negated in terms)

    @cached_property
    def repeats(self) -> bool:
        return any(len(terms) > 1 for terms in self.terms)

    @cached_property
    def arrivals(self) -> list[list[tuple[int, bool]]]:
        """For each beat, each lane's entry and whether it is negated. Not for correlators."""
        word = sorted((p, e, neg) for e, terms in enumerate(self.terms) for p, neg in terms)
        pairs = [(entry, negated) for _, entry, negated in word]
        return [pairs[start : start + self.lanes] for start in range(0, self.n, self.lanes)]

    @cached_property
    def aligned(self) -> bool:
        """Whether a beat's entries differ in the bank bits alone, so that banks can share a RAM."""
        rest = ~sum(1 << bit for bit in self.banks or ())
        return all(len({entry & rest for entry, _ in beat}) == 1 for beat in self.arrivals)

    @cached_property
    def crossbar(self) -> bool:
        """Whether some bank is fed by more than one lane."""
        banks = self.banks or ()
        feeds = {(gather(e, banks), i) for beat in self.arrivals for i, (e, _) in enumerate(beat)}
        return len(feeds) > len(dict(feeds))

    @cached_property
    def feeds(self) -> list[dict[int, dict[int, bool]]]:
        """For each entry, the lanes that feed it, the beats in which they do, and the negation."""
        result: list[dict[int, dict[int, bool]]] = [{} for _ in self.terms]
        for lanes, terms in zip(result, self.terms, strict=True):
            for position, negated in terms:
                lanes.setdefault(position % self.lanes, {})[position // self.lanes] = negated
        return result

    @cached_property
    def gates(self) -> bool:
        """Whether, in registers, a lane must be shut out of a beat that feeds its entry."""
        return any(len({tuple(beats) for beats in lanes.values()}) > 1 for lanes in self.feeds)

    @cached_property
    def tree_depth(self) -> int:
        """The levels of adders that, in registers, sum the lanes that feed one entry."""
        return log2(max(map(len, self.feeds)))

    @property
    def fill_latency(self) -> int:
        """The registers between a sample and the table."""
        if self.direct:
            return 0
        if self.banks is None:
            return self.negates + self.gates + self.tree_depth + (self.beats > 1)
        return max(self.crossbar + self.negates, self.repeats) + 2 * self.repeats

    @property
    def slots(self) -> int:
        """How many tables the RAM holds: one is read, one written, and the rest wait."""
        return 1 << log2(3 + ceil_div(self.fill_latency + 1, self.beats))

    @property
    def rams(self) -> int:
        """Into how many RAMs the banks are parted."""
        return 0 if self.banks is None else 1 if self.aligned else 1 << len(self.banks)

    @property
    def memory(self) -> MemoryLayout:
        """Each of those. An entry that no projector names is never written, and must read zero."""
        width = self.value_range.width * len(self.stored) // self.rams
        depth = self.slots << len(self.row_bits)
        slack = BEFORE_NEGATION if self.folded or self.mask_bits else BEFORE_BUTTERFLY
        zeroed = not all(self.terms[entry] for at in self.stored for entry in self.columns[at])
        return random_access(width, depth, target=self.target, zeroed=zeroed, slack=slack)

    @property
    def brams(self) -> int:
        """The block RAMs that the table takes, by estimate."""
        return self.rams and self.rams * self.memory.brams


def terms_of(addresses: Sequence[int], points: int, scramble: int) -> tuple[tuple[Term, ...], ...]:
    terms: list[list[Term]] = [[] for _ in range(points)]
    for position, address in enumerate(addresses):
        terms[address].append((position, bool(scramble >> position & 1)))
    return tuple(map(tuple, terms))


def place_table(table: TableLayout, *, foldable: Sequence[int] = ()) -> TableLayout:
    """Choose between registers and RAM, and which address bits to fold.

    ``foldable`` lists the bits worth folding, best first. With none, nothing is folded.
    """
    in_registers = replace(table, folded=tuple(sorted(foldable[:_MAX_FOLDS])))
    if table.beats == 1 or not table.target.rams:
        return in_registers
    for banks in _bankings(table):
        # A row holds every bank, so a bank bit that is no output lane's has to be folded.
        forced = [bit for bit in banks if bit >= log2(table.out_lanes)]
        if forced and not foldable:
            continue
        wanted = forced + [bit for bit in foldable if bit not in forced]
        options = [
            replace(table, banks=banks, folded=tuple(sorted(wanted[:count])))
            for count in range(len(forced), max(len(forced), _MAX_FOLDS) + 1)
        ]
        in_ram = [option for option in options if option.brams <= max(2, options[0].brams)][-1]
        return min(in_registers, in_ram, key=_cost) if table.target.memory == "auto" else in_ram
    return in_registers


def _bankings(table: TableLayout) -> Iterator[tuple[int, ...]]:
    """The sets of address bits in which no two samples of one beat agree."""
    for banks in combinations(range(log2(len(table.terms))), log2(table.lanes)):
        if all(len({gather(e, banks) for e, _ in beat}) == len(beat) for beat in table.arrivals):
            yield banks


def _cost(table: TableLayout) -> int:
    """A rough count of logic cells, with RAM at its worth in cells."""
    width = table.value_range.width
    folding = 2 * width * len(table.columns)
    if table.banks is None:
        return 2 * width * len(table.terms) + table.beats + folding
    sums = random_access(width, 1 << len(table.row_bits), target=table.target)
    adding = table.repeats * (sums.cells + 4 * width * table.lanes)
    return table.rams * table.memory.cells + 16 + adding + folding


def _needless(table: TableLayout) -> bool:
    """Whether a table only buffers a word, in flip-flops that are there for want of a RAM."""
    target = table.target
    in_order = all([p for p, _ in terms] == [e] for e, terms in enumerate(table.terms))
    buffers = in_order and table.lanes == table.out_lanes and table.steps == table.beats > 1
    if target.fpga:
        return buffers and not target.rams
    return buffers and (table.banks is None or table.memory.kind == "registers")


@dataclass(frozen=True)
class TransformLayout:
    """A table, and the address bits whose butterflies follow it, highest first."""

    table: TableLayout
    stages: tuple[int, ...]


def lay_out_transform(
    table: TableLayout, *, leave_last: bool = False, direct: bool = False
) -> TransformLayout:
    """Lay out the transform of ``table``; with ``leave_last``, bit 0 may be left undone.

    With ``direct``, what follows minds no gaps in a word, so the table may be left out.
    """
    bits = range(log2(len(table.terms)) - 1, leave_last - 1, -1)
    placed = place_table(table, foldable=[bit for bit in bits if 1 << bit >= table.out_lanes])
    table = replace(table, direct=True) if direct and _needless(placed) else placed
    return TransformLayout(table, tuple(bit for bit in bits if bit not in table.folded))


@dataclass(frozen=True)
class PeakLayout:
    """A search through ``steps`` times ``lanes`` scores.

    With ``merged``, the input lacks the last butterfly, which the search does for next to nothing.
    With ``ranks``, a tie goes to the lowest sum of those that the index selects, and that sum is
    reported; without, to the lowest index. All scores agree in their ``shared_bits`` lowest bits.
    """

    steps: int
    lanes: int
    magnitude: bool
    merged: bool = False
    ranks: tuple[int, ...] | None = None
    shared_bits: int = 0
    runner_up: bool = False


def lay_out_decoder(
    plan: Plan,
    *,
    soft_bits: int | None,
    lanes: int,
    transform_lanes: int | None,
    runner_up: bool = False,
    merge: bool = True,
    direct: bool = False,
    target: Target = ICE40,
) -> tuple[Plan, TransformLayout, PeakLayout]:
    """Lay out a decoder. The plan comes back widened, if its transform had too few lanes.

    ``merge`` and ``direct`` allow a merged last butterfly, and a decoder with no table.
    """
    code, sample = plan.code, ValueRange.of_sample(soft_bits)
    lanes = require_lanes(lanes, code.n)
    if transform_lanes is None:
        keeps_up = 1 << log2(ceil_div(plan.scores, ceil_div(code.n, lanes)))
        transform_lanes = min(lanes, keeps_up)
    transform_lanes = require_lanes(
        transform_lanes, plan.scores, f"transform lanes for {code.name}"
    )
    if isinstance(code, LinearCode):
        plan = plan.widened(log2(transform_lanes))
        masks = [0] * plan.points
        for coordinate in plan.coordinates:
            masks[coordinate % plan.points] = coordinate >> plan.order
        terms = terms_of(plan.addresses, plan.points, code.scramble)
        table = TableLayout(
            code.n,
            sample,
            lanes,
            terms,
            transform_lanes,
            tuple(masks),
            plan.mask_bits,
            target=target,
        )
        merge = merge and not runner_up and plan.order > 0
        transform = lay_out_transform(table, leave_last=merge, direct=direct)
        even = all(row.bit_count() % 2 == 0 for row in code.rows)
    else:
        # A correlator is a table entry that takes every sample. Spare lanes score 0, which wins no
        # search by magnitude.
        words = map(code.codeword, range(plan.scores))
        terms = tuple(tuple((i, bool(word >> i & 1)) for i in range(code.n)) for word in words)
        terms += ((),) * (-plan.scores % transform_lanes)
        table = TableLayout(
            code.n, sample, lanes, terms, transform_lanes, (0,) * len(terms), target=target
        )
        transform, merge, even = TransformLayout(table, ()), False, False
    peak = PeakLayout(
        steps=transform.table.steps,
        lanes=transform_lanes,
        magnitude=bool(plan.sign),
        merged=merge and 0 not in transform.table.folded,
        ranks=None if plan.in_tie_order else plan.basis,
        # Another codeword moves a score by twice the samples in which it differs. If those are
        # hard bits, and even in number, that is a multiple of 4.
        shared_bits=2 if even and soft_bits is None else 1,
        runner_up=runner_up,
    )
    return plan, transform, peak
