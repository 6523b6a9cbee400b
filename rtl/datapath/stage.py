# amaranth: UnusedElaboratable=no
"""A stage of a core: a submodule that knows its own control registers."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from amaranth import Const, Module, Signal, Value

from greenmachine.design.target import ICE40, Target
from greenmachine.rtl.datapath.logic import Sequencer, VariableSequencer, blend, stallable


class Stage:
    """The module ``m``, the stages inside it, and the registers that say where words are.

    The formal properties state what each of those holds, so a stage makes them here. One that is
    made behind its back leaves the proof undecided. Its memories are chosen for ``target``.
    """

    def __init__(self, m: Module, target: Target = ICE40) -> None:
        self.m, self.target = m, target
        self.spectra: list[Any] = []  # The burst after each of its butterflies, for the proofs.
        # An iCE40 flip-flop resets only while it is enabled, which would put a gate into the
        # enable's long path. So strobes and counters stand outside ``m``, and hold by their LUTs.
        self._outside, self._enable = m, Value.cast(Const(1))
        self._names: Counter[str] = Counter()
        self.inverses: dict[int, Value] = {}  # By lane: a register with its lowest bit's inverse.
        self._parts: list[Stage] = []
        self._counters: list[Sequencer | VariableSequencer] = []
        self._registers: list[Signal] = []
        self._tags: list[Signal] = []

    def part(self, name: str, *, enable: Value | None = None) -> "Stage":
        """A new stage inside this one, numbered if it is not the first of its name.

        Its registers stand still while ``enable`` is low.
        """
        self._names[name] += 1
        unique = name if self._names[name] == 1 else f"{name}_{self._names[name]}"
        if enable is None:
            self.m.submodules[unique] = m = Module()
        else:
            m = stallable(self.m, enable, unique)
        part = Stage(m, self.target)
        if enable is not None or self._outside is not self.m:
            self._outside.submodules[f"{unique}_control"] = part._outside = Module()
            part._enable = self._enable if enable is None else self._enable & enable
        self._parts.append(part)
        return part

    def control(self, width: int, name: str) -> Signal:
        """A control register, which reset clears, for the caller to ``drive``."""
        self._registers.append(Signal(width, name=name))
        return self._registers[-1]

    def drive(self, control: Signal, value: Value) -> None:
        """Give one of its control registers this ``value`` in the next clock."""
        self._outside.d.sync += control.eq(blend(self._enable, value, control))

    def strobe(self, value: Value, clocks: int, name: str) -> Value:
        """``value``, some clocks later, through control registers."""
        for clock in range(clocks if len(value) else 0):
            later = self.control(len(value), f"{name}_{clock + 1}")
            self.drive(later, value)
            value = later
        return value

    def tag(self, width: int, name: str) -> Signal:
        """A register, for the caller to drive, that holds a word's tag for as long as its scan."""
        tag = Signal(width, name=name, reset_less=True)
        self._tags += [tag] if width else []
        return tag

    def carry(self, tag: Value, clocks: int, name: str) -> Value:
        """``tag``, some clocks later, through such registers."""
        for clock in range(clocks if len(tag) else 0):
            later = self.tag(len(tag), f"{name}_{clock + 1}")
            self.m.d.sync += later.eq(tag)
            tag = later
        return tag

    def counter(self, period: int, enable: Value, name: str, *, start: int = 0) -> Sequencer:
        counter = Sequencer(self._outside, period, enable & self._enable, name, start=start)
        self._counters.append(counter)
        return counter

    def step_counter(
        self, steps: int, final: Value | None, enable: Value, name: str, *, start: int = 0
    ) -> Sequencer | VariableSequencer:
        """A counter of ``steps`` steps; or, with ``final``, of as many as that signal says."""
        if final is None:
            return self.counter(steps, enable, name, start=start)
        self._counters.append(VariableSequencer(self.m, steps, final, enable, name, start=start))
        return self._counters[-1]

    def control_registers(self) -> Iterator[Signal]:
        """Those of this stage and of all inside it."""
        yield from self._registers
        for counter in self._counters:
            yield from counter.registers
        for part in self._parts:
            yield from part.control_registers()

    def tag_registers(self) -> Iterator[Signal]:
        """Those of this stage and of all inside it."""
        yield from self._tags
        for part in self._parts:
            yield from part.tag_registers()
