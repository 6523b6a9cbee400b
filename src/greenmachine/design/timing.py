"""When a core's output appears: the sum of its stages. ``check`` holds the hardware to it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """A core's timing while its output is always taken.

    ``latency`` counts the clocks from the one in which a word's last beat goes in to the one in
    which its first output comes out. It never depends on the data. A core that needs more clocks
    for a word than the word has ``beats`` makes words queue, and then it takes up to
    ``max_latency``. ``capacity`` bounds the whole words inside, even when the output is stalled.

    The rest says what happens under pauses. A word reaches the table ``fill`` clocks after its last
    beat, waits in one of ``slots`` slots of RAM, if there are any, and is read in ``steps`` clocks.
    The pipeline stops a clock after its output overflows into a ``skid`` register; or, with none,
    just in time.

    A core that wipes itself takes no input for ``wipe`` clocks: after a reset, and after its words.
    A FIFO beside the table keeps something of the last ``remembered`` words.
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
    wipe: int = 0
    remembered: int = 0
