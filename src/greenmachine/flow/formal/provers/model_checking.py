"""Ways to decide statements about a circuit, for the claims that cut a core open.

The circuit is an and-inverter graph (``Aig``), in which a bit is a number and ``bit ^ 1`` is its
inverse. A *statement* is a bit that must be high in every clock. A *cover* is a bit that must be
high in some clock, which shows that the statements do not hold merely because nothing happens.

``Checker`` offers these, from the cheapest to the strongest:

- ``simulate`` tries random traffic. It finds faults, and proves nothing.
- ``search`` and ``prove_for`` try all inputs, but only for the first so many clocks.
- ``explore`` visits every state of a small circuit, and so proves the statements for all time.
- ``prove`` does that for a large one, if the script that it gives ABC succeeds.

Each raises ``NotProved`` with a waveform if it finds a fault. ``abc.py`` explains ABC's commands.
"""

import io
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vcd import VCDWriter

from greenmachine.flow.formal.provers import abc
from greenmachine.flow.formal.provers.reachability import MOST_INPUTS, Explorer, Progress
from greenmachine.flow.gates import aiger
from greenmachine.flow.gates.aig import FALSE, TRUE, Aig, Bits, Copy
from greenmachine.flow.tools.programs import ToolTimedOut

Statements = Mapping[str, int]
"""Each statement in words, and the bit that is high while it holds."""

_MOST_CONFLICTS = 5_000  # The SAT solver's effort in a search, for one statement in one clock.
_MOST_STATES = 60_000_000  # A visited state takes about 100 bytes.
EMPTY = "it never happens that a result is reached"
_GAVE_UP = "the solver gave up"


class NotProved(Exception):
    """A claim has ``failed`` or is ``undecided``. ``waveform`` is the text of a VCD file."""

    def __init__(self, status: str, detail: str, waveform: str | None = None) -> None:
        super().__init__(detail)
        self.status, self.detail, self.waveform = status, detail, waveform


@dataclass(frozen=True)
class Problem:
    """A ``claim``, and the function that can ``decide`` it.

    That function raises ``NotProved``, or returns the number of clocks to which the proof, or some
    part of it, is bounded. It returns ``None`` if the proof holds for all time.
    """

    name: str
    claim: str
    decide: Callable[["Checker"], int | None]


@dataclass(frozen=True)
class Bounded:
    """``statements`` about the first so many ``clocks`` of ``aig``, in which ``cover`` must come.

    ``alike`` says that they compare two similar circuits. It then pays to merge equal gates and to
    solve all statements at once. Otherwise they are solved one at a time.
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
        """The seconds that remain."""
        return max(self._deadline - time.monotonic(), 0)

    def lower(self, rtlil: str) -> Aig:
        """Have yosys turn the module ``top`` into gates."""
        (self.folder / "top.il").write_text(rtlil, encoding="utf-8")
        read = "read_rtlil top.il; hierarchy -top top"
        return aiger.lower([read], self.folder, timeout=self.left)[0]

    def classes(self, aig: Aig, bits: Bits) -> list[int]:
        """A number for each of ``bits``, which is the same for those that are proved to be equal.

        It is ``FALSE`` or ``TRUE`` for a bit that is proved to be constant.
        """
        merge = abc.MERGE_REGISTERS, abc.MERGE_SIGNALS, abc.MERGE_GATES
        self._run(aig, bits, *merge, "write_aiger merged.aig")
        return aiger.output_literals(self.folder / "merged.aig")

    def holds(self, aig: Aig, statements: Statements, *script: str) -> bool:
        """Whether ABC's ``script`` proves the statements. If it refutes one, this raises."""
        faults = [bit ^ 1 for bit in statements.values() if bit != TRUE]
        if not faults:
            return True
        never_high, inputs = self._run(aig, faults, *script)
        if never_high is False:
            raise _replay(aig, statements, abc.counterexample(self.folder, inputs))
        return bool(never_high)

    def prove(self, aig: Aig, statements: Statements, *script: str) -> None:
        """As ``holds``, but with no proof the claim is undecided."""
        if not self.holds(aig, statements, *script):
            raise NotProved("undecided", _GAVE_UP)

    def prove_for(self, bounded: Bounded) -> None:
        """Prove statements for so many clocks, and that their cover comes in that time."""
        aig, statements, clocks = bounded.aig, bounded.statements, bounded.clocks
        if bounded.alike:
            self.prove(aig, statements, abc.unroll(clocks), abc.MERGE_GATES, abc.SOLVE)
        elif not self.holds(aig, statements, abc.search(clocks)):
            reached = abc.clocks_searched(
                self.folder
            )  # A search that finds nothing has no verdict.
            if reached < clocks:
                raise NotProved("undecided", _GAVE_UP)
        if not self._reaches(aig, bounded.cover, abc.unroll(clocks), abc.SOLVE):
            raise NotProved("failed", EMPTY)

    def search(self, aig: Aig, statements: Statements, clocks: int) -> int:
        """Prove the statements for up to ``clocks`` clocks after a reset, and return for how many.

        The effort is fixed, so they may be fewer. If no result can come in them, this raises.
        """
        no_further_reset = {aig.inputs["rst"][0]: FALSE}
        copy = Copy(Aig(), aig, no_further_reset, name="top")
        if self.holds(copy.target, _in_copy(copy, statements), abc.search(clocks, _MOST_CONFLICTS)):
            return clocks
        depth = abc.clocks_searched(self.folder)
        if not self._reaches(copy.target, _cover(copy), abc.search(max(depth, 1))):
            raise NotProved("undecided", f"{_GAVE_UP} after {depth} clocks, before a result")
        return depth

    def simulate(self, aig: Aig, statements: Statements, clocks: int) -> None:
        """Look for a fault under random traffic, where a word takes about ``clocks`` clocks.

        This finds faults that come too many clocks after a reset for a solver to reach them.
        """
        copy = _under_traffic(aig, clocks)
        self.holds(copy.target, _in_copy(copy, statements), _simulate_words(clocks))

    def require_cover(self, aig: Aig, clocks: int) -> None:
        """Fail the claim unless such a simulation reaches the circuit's cover."""
        copy = _under_traffic(aig, clocks)
        if not self._reaches(copy.target, _cover(copy), _simulate_words(clocks)):
            raise NotProved("failed", EMPTY)

    def explore(self, aig: Aig, statements: Statements, rest: int = TRUE) -> bool:
        """Check the statements in every state, unless there are too many; return whether it did.

        It also checks that the core cannot hang. From every state, the bit ``rest`` must become
        high while ``o.ready`` is held high and all other inputs low.
        """
        copy = Copy(top := Aig(), aig, name="top")
        statements = _in_copy(copy, statements)
        output_taken = dict.fromkeys(copy(aig.inputs.get("o__ready", ())), 1)
        comes_to_rest = Progress(copy.bit(rest), idle=output_taken)
        explorer = Explorer(top, [TRUE, *statements.values()], comes_to_rest)
        if len(explorer.inputs) > MOST_INPUTS:
            return False
        for states in explorer.levels():
            if not self.left:
                raise ToolTimedOut(f"there are more than {states:,} states")
            if states > _MOST_STATES:
                return False
        if explorer.stuck:  # No statement shows a hang, so add one that fails where the trace ends.
            last_clock = top.in_clock(len(explorer.counterexample) - 1)
            statements = {"the core goes on while its output is taken": last_clock ^ 1}
        if explorer.counterexample:
            raise _replay(top, statements, explorer.counterexample)
        return True

    def _reaches(self, aig: Aig, bit: int, *script: str) -> bool:
        """Whether ABC's ``script`` finds inputs that make ``bit`` high."""
        never_high, _ = self._run(aig, [bit], *script)
        return never_high is False

    def _run(self, aig: Aig, outputs: Bits, *script: str) -> tuple[bool | None, list[int]]:
        """Ask ABC whether ``outputs`` are never high; its answer is ``None`` if it cannot tell.

        With the answer come the circuit's inputs, in the order in which ABC has them.
        """
        inputs = aiger.write_aiger(aig, outputs, self.folder / "problem.aig")
        commands = "; ".join([abc.load("problem.aig"), *script])
        return abc.decide(commands, self.folder, timeout=self.left), inputs


def _in_copy(copy: Copy, statements: Statements) -> Statements:
    """The same statements, about ``copy`` in place of its source."""
    return {message: copy.bit(bit) for message, bit in statements.items()}


def _cover(copy: Copy) -> int:
    """The bit that is high when all cover statements of the copied circuit are."""
    return copy.target.all(copy(copy.source.statements["cover"].values()))


def _simulate_words(clocks_per_word: int) -> str:
    """A simulation that is long enough for several words to pass."""
    return abc.simulate(4 * clocks_per_word + 100)


def _under_traffic(aig: Aig, clocks: int) -> Copy:
    """A copy whose reset and handshakes behave like traffic when its inputs are random bits.

    With plain random bits it would be reset every other clock, and never see a long stall. So reset
    is made rare, and each ``valid`` and ``ready`` goes through spells of about ``clocks`` clocks in
    which it is random, always high, or mostly low.
    """
    top = Aig()

    def rarely(count: int) -> int:
        """High once in ``count`` to ``2 * count`` clocks, on average."""
        return top.all(top.input() for _ in range(count.bit_length()))

    def spell(initial: int) -> int:
        """A register that changes rarely."""
        bit = top.register(initial)
        top.next[bit] = top.xor(bit, rarely(clocks))
        return bit

    given = {aig.inputs["rst"][0]: rarely(2 * clocks)}
    for port, (bit, *_) in aig.inputs.items():
        if port.endswith(("valid", "ready")):
            is_random, coin = spell(0), top.input()
            high_or_mostly_low = top.any([spell(1), rarely(4)])
            given[bit] = top.mux(is_random, coin, high_or_mostly_low)
    return Copy(top, aig, given, name="top")


def _replay(aig: Aig, statements: Statements, inputs: Sequence[Mapping[int, int]]) -> NotProved:
    """Simulate a counterexample up to the first statement that it breaks, and record a waveform.

    So a failure never rests on the solver's word alone.
    """
    text = io.StringIO()
    with VCDWriter(text, timescale="1 ns", date="") as vcd:
        tick, variables = vcd.register_var("bench", "clk", "wire", 1), []
        for path, bits in aig.signals().items():
            *scope, name = path.split(".")
            if name != "clk":
                variables.append(
                    (vcd.register_var(["bench", *scope], name, "wire", len(bits)), bits)
                )
        for clock, values in enumerate(aig.simulate(inputs)):
            vcd.change(tick, 10 * clock, 1)
            for variable, bits in variables:
                vcd.change(variable, 10 * clock, sum(values[b] << at for at, b in enumerate(bits)))
            vcd.change(tick, 10 * clock + 5, 0)
            if broken := [message for message, bit in statements.items() if not values[bit]]:
                return NotProved("failed", f"it is not so that {broken[0]}", text.getvalue())
    return NotProved("undecided", "the solver's counterexample breaks nothing when it is replayed")
