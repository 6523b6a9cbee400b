"""The model checker ABC, which is inside YoWASP's yosys.

SymbiYosys wants it as a program, ``yosys-abc``, and YoWASP ships none. This module stands in:
``python -m greenmachine.flow.formal.abc -c COMMANDS``.
"""

import re
import signal
import sys
from pathlib import Path

from greenmachine.flow.tools import TIMEOUT, ToolFailed, run_yosys


def decide(commands: str, folder: Path, *, timeout: float = TIMEOUT) -> bool | None:
    """Run ABC's ``commands``, and tell whether they proved their property, if they could say."""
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


def main(commands: str) -> None:
    """What ABC prints is lost inside yosys, so say its verdict as SymbiYosys expects it.

    Merging equal signals first is far quicker. A counterexample, though, must be one of the circuit
    as it was given, so a failure is found a second time without.
    """
    job = re.match(r"(.*);\s*pdr", commands)
    if job is None:
        sys.exit(f"only pdr can be run here, not {commands!r}")
    verdict = decide(f"{job[1]}; scorr; pdr", Path()) or decide(commands, Path())
    if verdict:
        print("Property proved.")
    elif verdict is not None:
        print("Output 0 of miter top was asserted in frame 0.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that yosys is stopped too.
    main(sys.argv[2])
