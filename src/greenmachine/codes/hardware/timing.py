"""When a core's output appears, by formula. ``check`` holds the hardware to it."""

from dataclasses import dataclass, replace

from greenmachine.codes.hardware.layout import (
    PeakLayout,
    TableLayout,
    TransformLayout,
    ceil_div,
    log2,
)


@dataclass(frozen=True)
class Timing:
    """A core's pace while its output is always taken.

    ``latency`` counts the clocks from the one in which a word's last beat goes in to the one in
    which its first output comes out. It never depends on the data. A core that needs more clocks
    for a word than the word has ``beats`` makes words queue, and then it takes up to
    ``max_latency``. ``capacity`` bounds the whole words inside, even when the output is stalled.

    The rest says what happens under pauses. A word reaches the table ``fill`` clocks after its last
    beat, waits in one of ``slots`` slots of RAM, if there are any, and is read in ``steps`` clocks.
    The pipeline stops a clock after its output overflows into a ``skid`` register; or, with none,
    just in time.
    """

    beats: int
    clocks_per_word: int
    latency: int
    max_latency: int
    capacity: int
    fill: int = 0
    slots: int = 0
    steps: int = 1
    skid: bool = True


def table_timing(table: TableLayout, behind: int = 0) -> Timing:
    """The timing of a core made of ``table``, ``behind`` more clocks, and an output register."""
    beats, steps, fill = table.beats, table.steps, table.fill_latency
    if table.banks is None:
        read = int(steps > 1)
        held = ceil_div(fill, beats)  # Each waits its turn, and holds up those behind it.
        wait = held * (steps - beats)
    else:
        read = 3  # Seeing the full slot, addressing it, and the RAM's output register.
        held = table.slots - 2
        wait = held * steps - beats - fill - 1 if steps > beats else 0
    fold = bool(table.folded or table.mask_bits) + len(table.folded)
    latency = fill + read + fold + behind + 1
    clocks = max(beats, steps)
    # Behind the table a word starts at most every `steps` clocks; the output holds up to two more.
    capacity = held + ceil_div(latency - fill, steps) + 3
    slots = 0 if table.banks is None else table.slots
    return Timing(beats, clocks, latency, latency + max(wait, 0), capacity, fill, slots, steps)


def transform_timing(transform: TransformLayout, behind: int = 0) -> Timing:
    stages = sum(transform.span(bit) + 1 for bit in transform.stages)
    return table_timing(transform.table, stages + behind)


def peak_latency(peak: PeakLayout) -> int:
    """The clocks from a word's last scores to its peak."""
    leaves = (peak.magnitude or peak.merged) + peak.merged
    tournament = max(log2(peak.lanes) - peak.merged, 0)
    running = (peak.steps > 1) + peak.half_rate
    return leaves + tournament + (peak.ranks is not None) + running


def decoder_timing(transform: TransformLayout, peak: PeakLayout) -> Timing:
    timing = transform_timing(transform, peak.steps - 1 + peak_latency(peak))
    return replace(timing, skid=peak.steps == 1)
