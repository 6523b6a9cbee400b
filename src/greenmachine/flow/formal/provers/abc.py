"""The model checker ABC, which is inside YoWASP's yosys, and the scripts that we give it.

ABC reads a circuit whose outputs mean "something is wrong", and tries to show that none is ever
high. Its commands have terse names, so each is explained here, and used by a longer name elsewhere.

SymbiYosys wants ABC as a program, ``yosys-abc``, and YoWASP ships none. This module stands in:
``python -m greenmachine.flow.formal.provers.abc -c COMMANDS``.
"""

import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from greenmachine.flow.tools.programs import TIMEOUT, ToolFailed, run_yosys

# These merge signals that are always equal. They decide nothing, but leave a smaller circuit.
MERGE_REGISTERS = "lcorr"  # Registers that induction over one clock shows to be equal.
MERGE_SIGNALS = "scorr"  # The same for gates as well as registers, which takes longer.
MERGE_GATES = "ifraig"  # Gates that are equal whatever the inputs and the registers hold.

SOLVE = "dsat"
"""Ask a SAT solver for inputs that set the one output of a circuit with no registers."""

FIND_INVARIANT = "pdr"
"""Property-directed reachability, or IC3: find facts that hold in every clock and rule a fault out.

It needs no hints, but a long counter defeats it.
"""

PROVE_ALIKE = f"{MERGE_REGISTERS}; {MERGE_SIGNALS}; dprove"
"""Prove, for all time, statements that compare two similar circuits.

Merging removes what the two share. ``dprove`` then tries ABC's provers in turn on what is left.
"""


def load(file: str) -> str:
    """Read an AIGER file. ``zero`` inverts the registers that start as 1, as the provers want."""
    return f"read_aiger {file}; zero"


def unroll(clocks: int) -> str:
    """Replace the circuit by one with no registers, whose one output is high if any was.

    ``frames`` chains a copy for each clock, ``-i`` starts that chain from the registers' initial
    values, and ``orpos`` joins all outputs by an OR.
    """
    return f"frames -F {clocks} -i; orpos"


def search(clocks: int, conflicts: int | None = None) -> str:
    """Bounded model checking: look for a fault in the first clock, then in the second, and so on.

    ``-g`` picks the SAT solver Glucose. With ``conflicts``, the search ends at the first output
    that costs the solver more dead ends than that, which is the same effort on every machine.
    """
    return f"bmc3 -g -F {clocks}" + (f" -C {conflicts}" if conflicts else "")


def simulate(clocks: int) -> str:
    """Simulate with random inputs: one round (``-R``) of 4 words (``-W``) of 64 runs each."""
    return f"sim3 -F {clocks} -W 4 -R 1"


def decide(commands: str, folder: Path, *, timeout: float = TIMEOUT) -> bool | None:
    """Run ABC's ``commands``, and tell whether they proved their property, if they could say.

    ``write_status`` leaves the details in a file, which the two functions below read.
    """
    # Yosys is given one gate to map, with a script that runs the commands on the side.
    gate = ".model top\n.inputs a b\n.outputs y\n.names a b y\n11 1\n.end\n"
    script = (
        f"write_blif kept.blif; {commands}; write_status verdict; read_blif kept.blif; strash; map"
    )
    (folder / "gate.blif").write_text(gate, encoding="utf-8")
    (folder / "side.abc").write_text(script + "\n", encoding="utf-8")
    try:
        run_yosys("read_blif gate.blif; techmap; abc -script side.abc", folder, timeout=timeout)
    except ToolFailed as error:
        if "wasm backtrace" in error.output:  # ABC aborts once it has used WebAssembly's 4 GB.
            return None
        raise
    verdict = (folder / "verdict").read_text(encoding="utf-8").split()[0]
    return {"snl_UNSAT": True, "snl_SAT": False}.get(verdict)


def counterexample(folder: Path, inputs: Sequence[int]) -> list[dict[int, int]]:
    """After a refutation: for each clock, the value of each of the circuit's ``inputs``."""
    digits = list(map(int, (folder / "verdict").read_text("utf-8").split()[-1]))
    starts = range(0, len(digits), len(inputs))
    return [dict(zip(inputs, digits[at : at + len(inputs)], strict=True)) for at in starts]


def clocks_searched(folder: Path) -> int:
    """After a ``search`` with no verdict: in how many clocks it has ruled a fault out."""
    return int((folder / "verdict").read_text("utf-8").split()[1]) + 1


def main(commands: str) -> None:
    """What ABC prints is lost inside yosys, so say its verdict as SymbiYosys expects it.

    Merging equal signals first is far quicker. A counterexample, though, must be one of the circuit
    as it was given, so a failure is found a second time without.
    """
    job = re.match(r"(.*);\s*pdr", commands)
    if job is None:
        sys.exit(f"only pdr can be run here, not {commands!r}")
    verdict = decide(f"{job[1]}; {MERGE_SIGNALS}; {FIND_INVARIANT}", Path())
    verdict = verdict or decide(commands, Path())
    if verdict:
        print("Property proved.")
    elif verdict is not None:
        print("Output 0 of miter top was asserted in frame 0.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that yosys is stopped too.
    main(sys.argv[2])
