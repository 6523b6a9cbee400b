"""A core's input: the controller that owns ``ready``, and says when words are stored and read.

It holds no sample, so one intake can drive several tables.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream

from greenmachine.design.layout import TableLayout, ceil_div
from greenmachine.design.timing import Timing
from greenmachine.rtl.datapath.burst import Burst, FromTag, nothing
from greenmachine.rtl.datapath.logic import Sequencer, delay, lookup, wire
from greenmachine.rtl.datapath.memory import tag_fifo
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datapath.stage import Stage

SLOTS = 4
"""The fewest slots of a ring: one is written, one is read, and two wait."""


@dataclass(frozen=True)
class Queue:
    """How words wait for their launch into the pipeline, from which a core's timing follows.

    Attributes
    ----------
    beats, steps, fill, slots
        As in ``Timing``. Where words differ in length, they are those of the longest.
    waiting
        How many whole words can wait.
    head_start
        By how many clocks a word's wait is shorter than ``waiting`` whole scans.
    spacing
        The fewest clocks from one launch to the next, if that is less than ``steps``.
    spare
        How many words the capacity allows for the output register, and for rounding.
    scans
        For packets, which may end with any beat: the steps of a scan for each value of its tag.
    """

    beats: int
    steps: int
    waiting: int
    head_start: int = 0
    fill: int = 0
    slots: int = 0
    spacing: int | None = None
    spare: int = 3
    scans: tuple[int, ...] = ()

    @classmethod
    def in_ring(cls, beats: int, steps: int, *, fill: int = 0, slots: int = SLOTS) -> "Queue":
        late = beats == 1  # The next word then comes in before `ready` can fall.
        return cls(beats, steps, slots - 2 + late, beats + fill + 1 + late, fill, slots)

    def capacity(self, soonest: int) -> int:
        """The words that wait, are in the pipeline and are at the output, by the least latency."""
        return self.waiting + ceil_div(soonest - self.fill, self.spacing or self.steps) + self.spare

    def timing(self, latency: int, *, soonest: int | None = None, skid: bool = True) -> Timing:
        """The timing of a core in which a word that does not queue has this ``latency``.

        Where words differ in length, the shortest has the latency ``soonest``.
        """
        soonest, clocks, slowest = soonest or latency, max(self.beats, self.steps), latency
        if self.steps > self.beats or self.scans:
            slowest += max(self.waiting * self.steps - self.head_start, 0)
        latency, capacity = soonest if self.scans else latency, self.capacity(soonest)
        return Timing(
            self.beats, clocks, latency, slowest, capacity, self.fill, self.slots, self.steps, skid
        )


class _Ring:
    """Keeps track of ``slots`` slots of RAM between a writer and a scanner.

    The writer strobes ``begun`` as a word's last beat enters it, and ``written`` as that beat is
    stored. It always has a slot to itself, so ``ready`` may fall a clock late and be a register.
    """

    def __init__(self, m: Module, slots: int, begun: Value, written: Value, launch: Value) -> None:
        self.write_slot = Sequencer(m, slots, written, "write_slot").count
        self.read_slot = Sequencer(m, slots, launch, "read_slot", start=slots - 1).count
        self.ready = Signal(init=1, name="room")
        self.entry_slot = self.write_slot
        if begun is not written:
            self.entry_slot = Sequencer(m, slots, begun, "entry_slot").count
        # As a table, each test is one LUT; as a subtraction it would be a carry chain.
        waiting = [(w - r - 1) % slots for r in range(slots) for w in range(slots)]
        self.available = lookup(m, [w > 0 for w in waiting], Cat(self.write_slot, self.read_slot))
        room = lookup(m, [w < slots - 2 for w in waiting], Cat(self.entry_slot, self.read_slot))
        m.d.sync += self.ready.eq(room)


class Intake:
    """What every intake tells its tables, and the formal properties.

    Attributes
    ----------
    stage
        Where the tables are filled.
    layout
        That of the tables, if ``make_intake`` made it for them.
    accepted
        Entry ``j`` says that the beat of ``j`` clocks ago, by the stage's enable, was taken. The
        last entry stores it.
    arriving, storing
        Count a word's beats, at the input and as they are stored.
    launch, free
        A word starts from the table into the pipeline, which it may do while ``free``.
    launch_latency
        The clocks from a word's last beat to its launch, if it need not queue.
    scan
        The burst in which a word is read out, as yet with no lanes.
    """

    stage: Stage
    layout: TableLayout
    accepted: list[Value]
    arriving: Sequencer
    storing: Sequencer
    launch: Value
    free: Value
    launch_latency: int
    scan: Burst

    def __init__(self, pipeline: Pipeline, queue: Queue) -> None:
        self.pipeline, self.queue = pipeline, queue

    def _count_beats(self, taken: Value, clocks: int) -> None:
        self.accepted = [taken]
        for clock in range(clocks):
            self.accepted.append(self.stage.strobe(self.accepted[-1], 1, f"accepted{clock}"))
        self.arriving = self.storing = self.stage.counter(self.queue.beats, taken, "beat")
        if clocks:
            self.storing = self.stage.counter(self.queue.beats, self.accepted[-1], "stored_beat")

    def timing(self, output: int, *, skid: bool = True) -> Timing:
        """The timing of a core whose output register is loaded with the latency ``output``."""
        return self.queue.timing(output + 1, skid=skid)


class RingIntake(Intake):
    """For words in RAM, in a ``ring`` of slots: one word is written while another is read.

    The caller stores them, and strobes ``begun`` and ``written`` as the ring asks. It then has them
    read by ``scan_words``, or reads them itself and calls ``launch_when``. The strobe ``leaves``
    says that the reader has moved on to the next slot.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        stage: Stage,
        queue: Queue,
        begun: Value,
        written: Value,
        launch_latency: int = 1,
    ) -> None:
        super().__init__(pipeline, queue)
        self.stage, self.launch_latency = stage, launch_latency
        self.leaves = Signal()
        self.ring = _Ring(stage.m, queue.slots, begun, written, self.leaves)

    def launch_when(self, free: Value) -> None:
        """Launch the oldest whole word in each clock in which the reader is ``free``."""
        self.free, self.launch = free, free & self.ring.available
        self._turn(self.launch)

    def scan_words(
        self,
        tag: Value | None = None,
        final: FromTag | None = None,
        *,
        rounds: int = 1,
        late: bool = False,
    ) -> None:
        """Have a ``scanner`` run through each word, ``rounds`` times in its steps.

        For a reader that needs a clock to work out its addresses, the ring turns a clock ``late``.
        """
        steps, available = self.queue.steps // rounds, self.ring.available
        self.scanner = scanner = Scanner(self.pipeline.pipe, steps, tag=tag, final=final)
        self.tag, self.scan = nothing() if tag is None else tag, scanner.burst(self.launch_latency)
        if rounds == 1:
            self.free, self.launch = scanner.free, scanner.launch
            self.loading = scanner.stage.strobe(scanner.launch, late, "launched")
            self._turn(self.loading)
        else:
            more = scanner.running & ~scanner.stage.counter(rounds, scanner.step.last, "round").last
            self.launch_when(scanner.free & ~more)
            available |= more
        self.stage.m.d.comb += scanner.available.eq(available)

    def _turn(self, launch: Value) -> None:
        self.stage.m.d.comb += self.leaves.eq(launch & self.pipeline.advance)


class RamIntake(RingIntake):
    """A ring that counts the beats of ``i`` itself, for words of one length.

    A word's ``tag`` is taken with its last beat. The other options are those of ``scan_words``.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        queue: Queue,
        i: stream.Interface,
        tag: Value | None = None,
        final: FromTag | None = None,
        *,
        rounds: int = 1,
    ) -> None:
        self.stage, self.queue, fill = pipeline.top.part("intake"), queue, queue.fill
        m, target = self.stage.m, self.stage.target
        self._count_beats(wire(m, i.valid & i.ready, "accept"), fill)
        begun = self.accepted[0] & self.arriving.last
        written = self.accepted[-1] & self.storing.last if fill else begun
        super().__init__(pipeline, self.stage, queue, begun, written, fill + 1)
        if tag is not None:
            depth = queue.waiting
            tag = tag_fifo(m, tag, begun, self.leaves, depth=depth, wait=fill + 1, target=target)
        self.scan_words(tag, final, rounds=rounds)
        pipeline.top.m.d.comb += i.ready.eq(self.ring.ready)


class RegisterIntake(Intake):
    """For tables in registers, which are ``complete`` for one clock, and are copied then.

    Their stage stops while the input is refused.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        layout: TableLayout,
        i: stream.Interface,
        tag: Value,
        final: FromTag | None,
    ) -> None:
        advance, fill, stored = pipeline.advance, layout.fill_latency, layout.beats > 1
        held = ceil_div(fill, layout.beats)  # Each word in the stage holds up those behind it.
        queue = Queue(layout.beats, layout.steps, held, held * layout.beats, fill)
        super().__init__(pipeline, queue)
        self.stage = stage = pipeline.top.part("intake", enable=i.ready)
        self._count_beats(i.valid, fill - stored)
        self.complete = stage.strobe(self.accepted[-1] & self.storing.last, stored, "complete")
        tag, self.launch_latency = delay(stage.m, tag, fill, "tag"), fill
        if layout.steps == 1:
            self.launch, self.free = self.complete, Const(1)
            self.scan = Burst(pipeline.pipe, [], self.complete, 1, fill, tag=tag)
        else:
            self._scanner = Scanner(pipeline.pipe, layout.steps, tag=tag, final=final)
            self.launch, self.free = self._scanner.launch, self._scanner.free
            self.scan = self._scanner.burst(fill)
            stage.m.d.comb += self._scanner.available.eq(self.complete)
        if layout.steps <= layout.beats:  # The scanner is always done in time.
            pipeline.top.m.d.comb += i.ready.eq(advance)
        else:
            room = self.free | ~self.complete if fill else self.free
            pipeline.top.m.d.comb += i.ready.eq(advance & room)

    @cached_property
    def next_step(self) -> Value:
        """The step of the next clock's row."""
        if self.queue.steps == 1:
            return nothing()
        return self._scanner.step_ahead()

    @property
    def copying(self) -> Value:
        """High at least at a launch, and never while a copy is still to be read."""
        return ~self._scanner.busy


class DirectIntake(Intake):
    """For no table at all: each beat goes straight into the pipeline, with the sender's gaps.

    A word counts as launched with its last beat, which its result follows at a fixed distance.
    """

    def __init__(self, pipeline: Pipeline, layout: TableLayout, i: stream.Interface) -> None:
        super().__init__(pipeline, Queue(layout.beats, layout.steps, 0, fill=layout.fill_latency))
        self.stage = pipeline.pipe.part("intake")
        self._count_beats(i.valid, 0)
        self.free, self.launch_latency = Const(1), 0
        self.scan = Burst(self.stage, [], i.valid, layout.beats, 1 - layout.beats, gaps=True)
        self.launch = i.valid & self.arriving.last
        pipeline.top.m.d.comb += i.ready.eq(pipeline.advance)

    def timing(self, output: int, *, skid: bool = True) -> Timing:
        return replace(super().timing(output, skid=skid), steps=1)


def make_intake(
    pipeline: Pipeline,
    layout: TableLayout,
    i: stream.Interface,
    *,
    tag: Value | None = None,
    final: FromTag | None = None,
) -> Intake:
    """The controller of the stream ``i``, for tables that are timed as ``layout`` is.

    ``tag`` is taken with a word's last beat, and travels with its bursts. ``final`` gives from it
    the last step of the word's scan, which then leaves out the higher masks.
    """
    intake: Intake
    if layout.direct:
        if tag is not None or final is not None:
            raise ValueError("with no table, a word is on its way before its tag is known")
        intake = DirectIntake(pipeline, layout, i)
    elif layout.banks is None:
        intake = RegisterIntake(pipeline, layout, i, nothing() if tag is None else tag, final)
    else:
        fill, slots = layout.fill_latency, layout.slots
        queue = Queue.in_ring(layout.beats, layout.steps, fill=fill, slots=slots)
        intake = RamIntake(pipeline, queue, i, tag, final)
    intake.layout = layout
    return intake
