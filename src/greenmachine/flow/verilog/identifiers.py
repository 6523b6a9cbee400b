"""Which names Verilog takes."""

import re
from collections.abc import Iterable

from greenmachine.codes import InputError

MAX_NAME = 100
"""The longest module name. It leaves room for an ending below Verilator's limit of 127."""

# Those of IEEE 1800-2017, which include Verilog's, since many tools read a .v file as
# SystemVerilog. The last line is what Icarus and Verilator reserve besides.
_KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
bool mailbox process semaphore std wone wreal
"""
KEYWORDS = frozenset(_KEYWORDS.split())


def require_module_name(name: str, ports: Iterable[str]) -> None:
    """Refuse ``name`` unless every tool takes it for a module with these ``ports``."""
    if len(name) > MAX_NAME:
        raise InputError(f"a module name has at most {MAX_NAME} characters, not {len(name)}")
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_$]*", name):
        raise InputError(
            f"the module name {name!r} is no Verilog identifier: "
            "write a letter or _, and then only letters, digits, _ and $"
        )
    if name in KEYWORDS:
        raise InputError(f"the module name {name!r} is a keyword of Verilog or SystemVerilog")
    if name in ports:
        raise InputError(f"the module name {name!r} is the name of one of its ports")


class Names:
    """Hands out identifiers that differ from each other, from keywords and from ``taken``."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {*taken, *KEYWORDS}
        self._last_number: dict[str, int] = {}

    def claim(self, wish: str) -> str:
        name = wish
        while name in self._taken:
            self._last_number[wish] = self._last_number.get(wish, 1) + 1
            name = f"{wish}_{self._last_number[wish]}"
        self._taken.add(name)
        return name
