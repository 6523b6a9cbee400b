"""A core's input: the controller that owns ``ready``, and says when tables are filled and read.

It holds no sample, so one intake can drive several tables.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream

from greenmachine.codes.hardware.layout import TableLayout, ceil_div
from greenmachine.codes.hardware.timing import Timing
from greenmachine.rtl.datapath.burst import Burst, FromTag, nothing
from greenmachine.rtl.datapath.logic import Sequencer, delay, lookup, wire
from greenmachine.rtl.datapath.memory import tag_fifo
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.scanner import Scanner
from greenmachine.rtl.datapath.stage import Stage


class Ring:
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


class Intake(ABC):
    """What every intake tells its tables, and the formal properties.

    Attributes
    ----------
    stage
        Where the tables are filled.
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
    accepted: list[Value]
    arriving: Sequencer
    storing: Sequencer
    launch: Value
    free: Value
    launch_latency: int
    scan: Burst

    def __init__(self, pipeline: Pipeline, layout: TableLayout) -> None:
        self.pipeline, self.layout = pipeline, layout

    def _count_beats(self, taken: Value, clocks: int) -> None:
        self.accepted = [taken]
        for clock in range(clocks):
            self.accepted.append(self.stage.strobe(self.accepted[-1], 1, f"accepted{clock}"))
        self.arriving = self.storing = self.stage.counter(self.layout.beats, taken, "beat")
        if clocks:
            self.storing = self.stage.counter(self.layout.beats, self.accepted[-1], "stored_beat")

    @abstractmethod
    def _queue(self) -> tuple[int, int]:
        """How many whole words can wait for their launch, and for how many clocks at most."""

    def timing(self, output: int, *, skid: bool = True) -> Timing:
        """The timing of a core whose output register is loaded with the latency ``output``."""
        layout, latency = self.layout, output + 1
        beats, steps, fill = layout.beats, layout.steps, layout.fill_latency
        held, wait = self._queue()
        # Behind the table a word starts at most every `steps` clocks; the output holds two more.
        capacity = held + ceil_div(latency - fill, steps) + 3
        slowest, slots = latency + max(wait, 0), 0 if layout.banks is None else layout.slots
        return Timing(
            beats, max(beats, steps), latency, slowest, capacity, fill, slots, steps, skid
        )


class RamIntake(Intake):
    """For tables in RAM, in a ``ring`` of slots: one word is written while another is read."""

    def __init__(
        self,
        pipeline: Pipeline,
        layout: TableLayout,
        i: stream.Interface,
        tag: Value,
        final: FromTag | None,
    ) -> None:
        super().__init__(pipeline, layout)
        self.stage = pipeline.top.part("intake")
        m, fill = self.stage.m, layout.fill_latency
        self._count_beats(wire(m, i.valid & i.ready, "accept"), fill)
        begun = self.accepted[0] & self.arriving.last
        written = self.accepted[-1] & self.storing.last if fill else begun
        leaves = Signal()
        oldest = tag_fifo(
            m, tag, begun, leaves, depth=layout.slots - 2, wait=fill + 1, target=layout.target
        )
        scanner = Scanner(pipeline.pipe, layout.steps, tag=oldest, final=final)
        self.ring = Ring(m, layout.slots, begun, written, leaves)
        m.d.comb += [
            leaves.eq(scanner.launch & pipeline.advance),
            scanner.available.eq(self.ring.available),
        ]
        pipeline.top.m.d.comb += i.ready.eq(self.ring.ready)
        self.launch, self.free, self.launch_latency = scanner.launch, scanner.free, fill + 1
        self.scan = scanner.burst(self.launch_latency)

    def _queue(self) -> tuple[int, int]:
        beats, steps, held = self.layout.beats, self.layout.steps, self.layout.slots - 2
        return held, held * steps - beats - self.launch_latency if steps > beats else 0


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
        super().__init__(pipeline, layout)
        advance, fill, stored = pipeline.advance, layout.fill_latency, layout.beats > 1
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
        if self.layout.steps == 1:
            return nothing()
        return self._scanner.step_ahead()

    @property
    def copying(self) -> Value:
        """High at least at a launch, and never while a copy is still to be read."""
        return ~self._scanner.busy

    def _queue(self) -> tuple[int, int]:
        layout = self.layout
        held = ceil_div(layout.fill_latency, layout.beats)  # Each holds up those behind it.
        return held, held * (layout.steps - layout.beats)


class DirectIntake(Intake):
    """For no table at all: each beat goes straight into the pipeline, with the sender's gaps.

    A word counts as launched with its last beat, which its result follows at a fixed distance.
    """

    def __init__(self, pipeline: Pipeline, layout: TableLayout, i: stream.Interface) -> None:
        super().__init__(pipeline, layout)
        self.stage = pipeline.pipe.part("intake")
        self._count_beats(i.valid, 0)
        self.free, self.launch_latency = Const(1), 0
        self.scan = Burst(self.stage, [], i.valid, layout.beats, 1 - layout.beats, gaps=True)
        self.launch = i.valid & self.arriving.last
        pipeline.top.m.d.comb += i.ready.eq(pipeline.advance)

    def _queue(self) -> tuple[int, int]:
        return 0, 0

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
    if layout.direct:
        if tag is not None or final is not None:
            raise ValueError("with no table, a word is on its way before its tag is known")
        return DirectIntake(pipeline, layout, i)
    kind = RegisterIntake if layout.banks is None else RamIntake
    return kind(pipeline, layout, i, nothing() if tag is None else tag, final)
