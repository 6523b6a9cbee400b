"""Model checking of and-inverter graphs with ABC, for the claims that cut a core open."""

import io
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vcd import VCDWriter

from greenmachine.flow import aiger
from greenmachine.flow.aig import FALSE, TRUE, Aig, Bits, Copy
from greenmachine.flow.formal import abc
from greenmachine.flow.formal.reachability import MOST_INPUTS, Explorer, Progress
from greenmachine.flow.tools import ToolTimedOut

Statements = Mapping[str, int]
"""By its message, the bit that is high while each statement holds."""

_MOST_CONFLICTS = 5_000  # Of the SAT solver, for one statement in one clock.
_MOST_STATES = 60_000_000  # Some 100 bytes each.
_EMPTY = "it never happens that a result is reached"


class NotProved(Exception):
    """A claim has ``failed`` or is ``undecided``. ``waveform`` is the text of a VCD file."""

    def __init__(self, status: str, detail: str, waveform: str | None = None) -> None:
        super().__init__(detail)
        self.status, self.detail, self.waveform = status, detail, waveform


@dataclass(frozen=True)
class Problem:
    """A ``claim``, and how to ``decide`` it: that raises ``NotProved``, or returns a depth.

    The depth bounds the proof in clocks, or some part of it; ``None`` is unbounded.
    """

    name: str
    claim: str
    decide: Callable[["Checker"], int | None]


@dataclass(frozen=True)
class Bounded:
    """``statements`` about the first so many ``clocks`` of ``aig``, in which ``cover`` must come.

    If they compare circuits that are ``alike``, equal signals are merged first. Otherwise they are
    solved one at a time.
    """

    aig: Aig
    statements: Statements
    clocks: int
    cover: int
    alike: bool


class Checker:
    """Runs yosys and ABC in ``folder``. After ``timeout`` seconds it raises ``ToolTimedOut``."""

    def __init__(self, folder: Path, timeout: float) -> None:
        self.folder, self._deadline = folder, time.monotonic() + timeout

    @property
    def left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def lower(self, rtlil: str) -> Aig:
        """The module ``top`` as gates."""
        (self.folder / "top.il").write_text(rtlil, encoding="utf-8")
        read = "read_rtlil top.il; hierarchy -top top"
        return aiger.lower([read], self.folder, timeout=self.left)[0]

    def _run(self, aig: Aig, outputs: Bits, commands: str) -> tuple[bool | None, list[int]]:
        inputs = aiger.write_aiger(aig, outputs, self.folder / "problem.aig")
        commands = f"read_aiger problem.aig; zero; {commands}"
        return abc.decide(commands, self.folder, timeout=self.left), inputs

    def classes(self, aig: Aig, bits: Bits) -> list[int]:
        """A literal for each of ``bits``: the same, or a constant, where induction shows that."""
        self._run(aig, bits, "lcorr; scorr; ifraig; write_aiger merged.aig")
        return aiger.output_literals(self.folder / "merged.aig")

    def holds(self, aig: Aig, statements: Statements, commands: str) -> bool:
        """Whether ABC's ``commands`` prove the statements. If they refute one, it has failed."""
        broken = [bit ^ 1 for bit in statements.values() if bit != TRUE]
        if not broken:
            return True
        verdict, inputs = self._run(aig, broken, commands)
        if verdict is False:
            digits = list(map(int, (self.folder / "verdict").read_text("utf-8").split()[-1]))
            starts = range(0, len(digits), len(inputs))
            clocks = [digits[start : start + len(inputs)] for start in starts]
            raise _replay(aig, statements, [dict(zip(inputs, c, strict=True)) for c in clocks])
        return bool(verdict)

    def prove(self, aig: Aig, statements: Statements, commands: str) -> None:
        if not self.holds(aig, statements, commands):
            raise NotProved("undecided", "the solver gave up")

    def prove_for(self, bounded: Bounded) -> None:
        """Prove statements for so many clocks, and that their cover comes in that time."""
        aig, clocks = bounded.aig, bounded.clocks
        unrolled = f"frames -F {clocks} -i; orpos"
        if bounded.alike:
            self.prove(aig, bounded.statements, f"{unrolled}; ifraig; dsat")
        elif not self.holds(aig, bounded.statements, f"bmc3 -g -F {clocks}"):
            reached = self._clocks_searched()
            if reached < clocks:
                raise NotProved("undecided", "the solver gave up")
        if self._run(aig, [bounded.cover], f"{unrolled}; dsat")[0] is not False:
            raise NotProved("failed", _EMPTY)

    def search(self, aig: Aig, statements: Statements, clocks: int) -> int:
        """Prove the statements after a reset, as far as a fixed effort goes; return how far."""
        copy = Copy(top := Aig(), aig, {aig.inputs["rst"][0]: FALSE}, name="top")
        statements = {message: copy.bit(bit) for message, bit in statements.items()}
        if self.holds(top, statements, f"bmc3 -g -F {clocks} -C {_MOST_CONFLICTS}"):
            return clocks
        depth, cover = self._clocks_searched(), top.all(copy(aig.statements["cover"].values()))
        if self._run(top, [cover], f"bmc3 -g -F {max(depth, 1)}")[0] is not False:
            raise NotProved(
                "undecided", f"the solver gave up after {depth} clocks, before a result"
            )
        return depth

    def _clocks_searched(self) -> int:
        """In how many ``bmc3`` has found nothing."""
        return int((self.folder / "verdict").read_text("utf-8").split()[1]) + 1

    def simulate(self, aig: Aig, statements: Statements, clocks: int) -> None:
        """Look for a fault by random simulation, in which a word takes about ``clocks`` clocks.

        That finds what lies too deep for a solver.
        """
        copy = _under_traffic(aig, clocks)
        statements = {message: copy.bit(bit) for message, bit in statements.items()}
        self.holds(copy.target, statements, _simulation(clocks))

    def require_cover(self, aig: Aig, clocks: int) -> None:
        """Reach the cover statement, in such a simulation."""
        copy = _under_traffic(aig, clocks)
        cover = copy.target.all(copy(aig.statements["cover"].values()))
        if self._run(copy.target, [cover], _simulation(clocks))[0] is not False:
            raise NotProved("failed", _EMPTY)

    def explore(self, aig: Aig, statements: Statements, rest: int = TRUE) -> bool:
        """Check the statements in every state, unless there are too many; return whether it did.

        From each of them, ``rest`` must come with no input but ``o.ready``.
        """
        copy = Copy(top := Aig(), aig, name="top")
        statements = {message: copy.bit(bit) for message, bit in statements.items()}
        idle = dict.fromkeys(copy(aig.inputs.get("o__ready", ())), 1)
        explorer = Explorer(top, [TRUE, *statements.values()], Progress(copy.bit(rest), idle))
        if len(explorer.inputs) > MOST_INPUTS:
            return False
        for states in explorer.levels():
            if not self.left:
                raise ToolTimedOut(f"there are more than {states:,} states")
            if states > _MOST_STATES:
                return False
        if explorer.stuck:
            last = top.in_clock(len(explorer.counterexample) - 1)
            statements = {"the core goes on while its output is taken": last ^ 1}
        if explorer.counterexample:
            raise _replay(top, statements, explorer.counterexample)
        return True


def _simulation(clocks: int) -> str:
    return f"sim3 -F {4 * clocks + 100} -W 4 -R 1"


def _under_traffic(aig: Aig, clocks: int) -> Copy:
    """With a rare ``rst``, and handshakes that have spells of high, mostly low, and either."""
    top = Aig()

    def one_in(count: int) -> int:
        return top.all(top.input() for _ in range(count.bit_length()))

    def spell(initial: int) -> int:
        bit = top.register(initial)
        top.next[bit] = top.xor(bit, one_in(clocks))
        return bit

    given = {aig.inputs["rst"][0]: one_in(2 * clocks)}
    for port, (bit, *_) in aig.inputs.items():
        if port.endswith(("valid", "ready")):
            given[bit] = top.mux(spell(0), top.input(), top.any([spell(1), one_in(4)]))
    return Copy(top, aig, given, name="top")


def _replay(aig: Aig, statements: Statements, inputs: Sequence[Mapping[int, int]]) -> NotProved:
    """Run a counterexample up to the first statement that it breaks."""
    signals, text = aig.signals(), io.StringIO()
    with VCDWriter(text, timescale="1 ns", date="") as vcd:
        tick = vcd.register_var("bench", "clk", "wire", 1)
        variables = [
            (vcd.register_var(["bench", *scope], name, "wire", len(bits)), bits)
            for path, bits in signals.items()
            for *scope, name in [path.split(".")]
            if name != "clk"
        ]
        for clock, values in enumerate(aig.simulate(inputs)):
            vcd.change(tick, 10 * clock, 1)
            for variable, bits in variables:
                vcd.change(variable, 10 * clock, sum(values[b] << at for at, b in enumerate(bits)))
            vcd.change(tick, 10 * clock + 5, 0)
            if broken := [message for message, bit in statements.items() if not values[bit]]:
                return NotProved("failed", f"it is not so that {broken[0]}", text.getvalue())
    return NotProved("undecided", "the solver's counterexample breaks nothing when it is replayed")
