"""A core as one self-contained Verilog file, which opens with its data sheet."""

from collections.abc import Sequence

from greenmachine.flow.size import require_feasible
from greenmachine.flow.verilog import vhdl
from greenmachine.flow.verilog.cells import flatten
from greenmachine.flow.verilog.header import header
from greenmachine.flow.verilog.identifiers import require_module_name
from greenmachine.flow.verilog.ports import Reset, declarations, ports_of
from greenmachine.flow.verilog.printer import module_body
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.core import Core

__all__ = ["export"]


def export(
    core: Core | AxiStream, name: str, *, command: Sequence[str] = (), reset_low: bool = False
) -> str:
    """Print a core as one Verilog-2001 module with AXI4-Stream ports.

    Parameters
    ----------
    core : Core or AxiStream
        Such as a ``Decoder``. Wrap it in an ``AxiStream`` for framing or tags. Its ``target``
        decides the file's attributes, and whether it sets initial values.
    name : str
        Of the module: an identifier that is neither a keyword nor a port's name.
    command : sequence of str
        Recorded in the header as the way to make the file again.
    reset_low : bool
        The reset is AXI's own ``aresetn``, active low, in place of ``rst``.

    Returns
    -------
    str
        The file's text, which opens with the core's data sheet. The same arguments give the same.
    """
    axis = core if isinstance(core, AxiStream) else AxiStream(core)
    reset = Reset(reset_low)
    require_module_name(name, [port.name for port in ports_of(axis, reset)])
    require_feasible(axis.core, "export")
    vhdl.notice_name(name)
    netlist = flatten(axis, axis.core.fabric)
    if reset.low:
        netlist.invert_input("rst", reset.port)
    lines = [
        *header(axis, name, netlist, reset, command),
        "",
        "// What this file is called, and whether others set a timescale, is up to its user.",
        "/* verilator lint_save */",
        "/* verilator lint_off DECLFILENAME */",
        "/* verilator lint_off TIMESCALEMOD */",
        f"module {name} (",
        "/* verilator lint_restore */",
        ",\n".join(declarations(axis, reset)),
        ");",
        *module_body(netlist, name),
        "endmodule",
    ]
    return "\n".join(lines) + "\n"
