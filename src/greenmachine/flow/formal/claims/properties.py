"""The frame of a formal property: a circuit around a core, whose inputs a solver drives."""

import re
from dataclasses import dataclass

from amaranth import Cat, ClockDomain, Const, Module, Mux, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Cover

from greenmachine.rtl.core import Core
from greenmachine.rtl.datapath.intake import RingIntake

_STATEMENT = re.compile(r'cell \$check (\S+)\s+parameter \\FORMAT "(.*)"')


@dataclass(frozen=True)
class Property:
    """A ``claim`` about a core, for SymbiYosys to prove with no bound on time.

    Its cover statement must be reached, which takes about ``cover_depth`` clocks. If it is
    ``inductive``, its statements carry over from one clock to the next, and the prover need not
    look for invariants.
    """

    name: str
    claim: str
    rtlil: str
    cover_depth: int
    inductive: bool = False


class Monitor:
    """Follows the words into ``core``. Statements go into ``m``, each with a message.

    ``logic`` is the core's own, where the caller has assembled it already. If the words are
    ``packets``, any beat may end one. ``beats`` is the fewest that a word has.
    """

    def __init__(self, core: Core, logic: Module | None = None, *, packets: bool = False) -> None:
        self.core, self.m = core, Module()
        self.m.domains.sync = self.domain = ClockDomain()
        self.m.submodules.core = core if logic is None else logic
        self.taken = core.i.valid & core.i.ready
        self.given = core.o.valid & core.o.ready
        self.beats = 1 if packets else core.beats
        self.beat, self.word_in = self.count(self.beats, self.taken, "monitored_beat")
        if packets:
            self.word_in &= core.word_ends(self.m, self.taken)

    def count(self, period: int, enable: Value, name: str) -> tuple[Value, Value]:
        """A count of ``enable``, and the strobe on which it wraps."""
        if period == 1:
            return Const(0, 1), enable
        count = Signal(range(period), name=name)
        wraps = enable & (count == period - 1)
        self.m.d.sync += count.eq(Mux(wraps, 0, count + enable))
        return count, wraps

    def history(self, value: Value, length: int, enable: Value, name: str) -> Value:
        """``value`` now, then in each of the last ``length`` clocks in which ``enable`` was high.

        The past is one wide register: a signal for each clock makes a long word slow to elaborate.
        """
        earlier = Signal(length * len(value), name=name)
        values = Cat(value, earlier)
        with self.m.If(enable):
            self.m.d.sync += earlier.eq(values)
        return values

    def unbounded(self, name: str, claim: str, cover: Value, *free: Value) -> Property:
        """The property of the statements so far, with the handshakes and reset left free."""
        core = self.core
        self.m.d.comb += Cover(cover, "a result is reached")
        text = self.rtlil(self.domain.rst, core.i.valid, core.o.ready, *free)
        last_output = (
            self.beats + core.latency + core.clocks_per_word * (core.sheet.output_beats != 1)
        )
        return Property(name, claim, text, last_output + 3)

    def rtlil(self, *free: Value) -> str:
        """The circuit, with ``free`` as its inputs."""
        ports = [self.domain.clk, *filter(len, map(Value.cast, free))]
        text = rtlil.convert(self.m, ports=ports, emit_src=False)

        # SymbiYosys reports a failed statement by its cell's name, so that is made its message.
        def rename(statement: re.Match[str]) -> str:
            return statement[0].replace(statement[1], "\\" + re.sub(r"\W+", "_", statement[2]), 1)

        return _STATEMENT.sub(rename, text)


class OpenDecoder:
    """A decoder under a monitor, with the internal signals that it hands over.

    ``any_result`` stands in for what the pipeline has worked out. A claim that holds whatever that
    is holds for the real results too, and the prover is spared the arithmetic. So ``any_advance``
    stands in for the output's say in stopping the pipeline, and ``any_tag`` for a packet's tag.
    """

    def __init__(
        self, decoder: Core, any_result: Value | None = None, any_advance: Value | None = None
    ) -> None:
        m = Module()
        probes = decoder.assemble(m).probes
        assert probes is not None, f"{decoder!r} hands over no signals"
        self.intake, self.pipeline = probes.intake, probes.pipeline
        self.table, self.spectra = probes.table, probes.pipeline.pipe.spectra
        self.done, self.result = probes.done, probes.result
        self.takes_packets = bool(probes.intake.queue.scans)
        self.any_tag = Signal(len(self.packets.tag) if self.takes_packets else 0, name="any_tag")
        if any_result is not None:
            m.d.comb += probes.result.eq(any_result)
        if any_advance is not None:
            m.d.sync += probes.pipeline.advance.eq(any_advance)
        if self.takes_packets:
            m.d.comb += self.packets.tag.eq(self.any_tag)
        self.monitor = Monitor(decoder, m, packets=self.takes_packets)

    @property
    def packets(self) -> RingIntake:
        assert isinstance(self.intake, RingIntake)
        return self.intake
