# amaranth: UnusedElaboratable=no
"""What the public cores share: two streams, a data sheet, and timing read off the stages."""

import reprlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from amaranth import Module, Value
from amaranth.lib import stream, wiring

from greenmachine.codes import InputError
from greenmachine.design.layout import TableLayout, TransformLayout
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.design.target import Target, find_target
from greenmachine.design.timing import Timing
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.intake import Intake
from greenmachine.rtl.datapath.logic import Sequencer
from greenmachine.rtl.datapath.number import Number
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datasheet import DataSheet

_Core = TypeVar("_Core", bound="Core")


@dataclass(frozen=True)
class Probes:
    """A decoder's internal signals, for the formal properties.

    ``table`` is the burst that is read out. ``result`` goes to the output register with ``done``.
    """

    pipeline: Pipeline
    intake: Intake
    table: Burst[Number]
    done: Value
    result: Value


@dataclass(frozen=True)
class Assembly:
    """What a core knows once its stages are joined."""

    timing: Timing
    probes: Probes | None = None


class Core(wiring.Component):
    """A core with an input stream ``i`` and an output stream ``o``.

    Either side may pause in any clock. No combinational path leads from an input to an output.
    A subclass checks its parameters in ``__init__`` and keeps each as an attribute, and gives
    ``describe`` and ``assemble``.

    Attributes
    ----------
    kind : str
        Its name for ``--core``.
    target : str
        Whose costs the layout follows: ``ice40``, ``ecp5``, ``gowin``, ``xilinx`` or ``asic``.
    memory : str
        Where tables and delays go: ``auto``, ``block``, ``lut`` or ``none``. Results depend on
        neither this nor ``target``; the latency may.
    fabric : Target
        What those two leave to build with, as plain data.
    zeroed_ram : bool
        Whether it relies on RAM that starts as zeros, as an FPGA's does. Never for ``asic``.
    reset_clocks : int
        For how many clocks reset must be held, where registers start with unknown values.
    beats : int
        Input beats a word.
    clocks_per_word : int
        The rate, with neither side pausing.
    latency, max_latency : int
        Clocks from a word's last beat to its first output: alone, and at most when words queue.
    capacity : int
        A bound on the whole words inside, even with the output stalled.
    wipe : bool
        Whether it overwrites all that held a word, and gives zeros while its output is not valid.
    wipe_clocks : int
        For how long a wipe makes the input wait, or 0.
    pace : Timing
        All of these together.
    """

    i: Any
    o: Any
    kind = "decoder"
    target = "ice40"
    memory = "auto"
    reset_clocks = 1
    wipe = False
    layouts: tuple[object, ...] = ()
    """What it is built from, which tells its size before it is assembled."""

    _call: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        core = super().__new__(cls, src_loc_at=1)
        core._call = arguments, keywords
        return core

    def __init__(self, takes: Any, gives: Any, **more: object) -> None:
        ports = {"i": wiring.In(stream.Signature(takes)), "o": wiring.Out(stream.Signature(gives))}
        super().__init__(ports | more)
        find_target(self.target, self.memory)  # A core with no memory refuses bad names too.

    @classmethod
    def for_code(cls: type[_Core], code: Specified, **options: Option) -> _Core:
        """The core of this kind that goes with a decoder of ``code`` and these options."""
        return cls.from_spec(DecoderSpec.of(code, core=cls.kind, **options))

    @classmethod
    def from_spec(cls: type[_Core], spec: DecoderSpec) -> _Core:
        """The core that ``spec`` describes. One whose constructor takes no code overrides this."""
        make: Any = cls
        return make(spec)

    @property
    def fabric(self) -> Target:
        return find_target(self.target, self.memory)

    @property
    def zeroed_ram(self) -> bool:
        parts = (part.table if isinstance(part, TransformLayout) else part for part in self.layouts)
        tables = (part for part in parts if isinstance(part, TableLayout) and part.rams)
        return any(table.memory.init is not None for table in tables)

    def describe(self) -> DataSheet:
        raise NotImplementedError

    def assemble(self, m: Module) -> Assembly:
        """Add the core's logic to ``m``."""
        raise NotImplementedError

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.assemble(m)
        return m

    def word_ends(self, m: Module, entered: Value) -> Value:
        """For a wrapper: whether the next beat completes a word, as beats have ``entered``."""
        return Sequencer(m, self.beats, entered, "input_beat").last

    def output_ends(self, m: Module, given: Value) -> Value:
        """For a wrapper: whether the next output completes a word, as beats were ``given``."""
        for field in self.sheet.streams["o"]:
            if field.port == "tlast":
                return self.o.payload[field.name]
        return Sequencer(m, self.sheet.output_beats or 1, given, "beat_out").last

    def without_wipe(self: _Core) -> _Core:
        """A new core like this one, but for its wipe."""
        arguments, keywords = self._call
        if arguments and isinstance(arguments[0], DecoderSpec) and not keywords:
            return self.from_spec(arguments[0].but(wipe=False))
        return type(self)(*arguments, **keywords | {"wipe": False})

    @cached_property
    def sheet(self) -> DataSheet:
        return self.describe()

    @cached_property
    def pace(self) -> Timing:
        return self.assemble(Module()).timing

    @cached_property
    def beats(self) -> int:
        return self.pace.beats

    @cached_property
    def clocks_per_word(self) -> int:
        return self.pace.clocks_per_word

    @cached_property
    def latency(self) -> int:
        return self.pace.latency

    @cached_property
    def max_latency(self) -> int:
        return self.pace.max_latency

    @cached_property
    def capacity(self) -> int:
        return self.pace.capacity

    @cached_property
    def wipe_clocks(self) -> int:
        return self.pace.wipe

    def __repr__(self) -> str:
        """The call that made it."""
        brief = reprlib.Repr()
        brief.maxother = 120
        arguments, keywords = self._call
        named = (f"{name}={brief.repr(value)}" for name, value in keywords.items())
        return f"{type(self).__name__}({', '.join([*map(brief.repr, arguments), *named])})"


class SpecifiedCore(Core):
    """A core that is built for one code. Its constructor takes a whole spec in place of the code.

    Attributes
    ----------
    code : Code
    soft_bits : int or None
    lanes : int
        As they were given.
    """

    def adopt(self, spec: DecoderSpec) -> DecoderSpec:
        """Keep ``spec``, and as attributes the options that all such cores have."""
        if spec.samples.unquantized:
            raise InputError("--unquantized needs --engine model: hardware takes whole numbers")
        self.spec, self.code, self.soft_bits = spec, spec.code, spec.samples.soft_bits
        self.lanes, self.wipe = spec.shape.lanes, spec.wipes
        self.target, self.memory = spec.shape.target, spec.shape.memory
        return spec
