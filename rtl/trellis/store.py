"""Where a word waits for its search and its traceback."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import stream

from greenmachine.codes.samples import sample_bits
from greenmachine.design.layout import log2
from greenmachine.design.trellis.search import SearchLayout
from greenmachine.rtl.datapath.intake import Queue, RamIntake
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.pipeline import Pipeline


class SampleStore:
    """Takes words from ``i``, and runs ``scanner`` for ``clocks`` clocks for each.

    Words are numbered from reset, modulo its ``slots``. One stays until it has been traced back.
    """

    def __init__(
        self, pipeline: Pipeline, search: SearchLayout, i: stream.Interface, clocks: int
    ) -> None:
        self._pipeline, self._search, self._samples = pipeline, search, i.p
        self.intake = intake = RamIntake(pipeline, Queue.in_ring(search.beats, clocks), i)
        self._stage, self.scanner = intake.stage, intake.scanner
        whole = intake.accepted[0] & intake.arriving.last
        self._address = Cat(
            intake.arriving.count, self._stage.counter(search.slots, whole, "word").count
        )

    def read(self, m: Module, word: Value, position: Value, name: str) -> Value:
        """That sample's bits, ``sample_latency`` clocks later, from a copy of the store."""
        search, layout = self._search, self._search.store
        copy, lane_bits = ram(self._stage.m, layout, name), log2(search.lanes)
        write, read = copy.write_port(), copy.read_port()
        position = Cat(position, Const(0, log2(search.code.n)))[: log2(search.code.n)]
        self._stage.m.d.comb += [
            write.addr.eq(self._address),
            write.data.eq(self._samples),
            write.en.eq(1),  # What is stored before the beat is valid does no harm.
            read.addr.eq(Cat(position[lane_bits:], word)),
            read.en.eq(self._pipeline.advance),
        ]
        beat = delay(m, read.data, layout.read_latency - 1, f"{name}_beat")
        lane = delay(m, position[:lane_bits], layout.read_latency, f"{name}_lane")
        sample = beat.word_select(lane, sample_bits(search.soft_bits)) if lane_bits else beat
        return register(m, sample, f"{name}_sample") if search.sample_register else sample
