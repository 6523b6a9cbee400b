"""An export's timing constraints, in SDC."""

from amaranth.lib import wiring

from greenmachine.rtl.axis import AxiStream

PERIOD_NS = 10

_SDC = """\
# Timing constraints for {name}, in nanoseconds. Set the period, and the share of it that
# your logic takes on the far side of a port. Every port is synchronous to clk, the reset too.
set period {period}
set outside {outside}

create_clock -name clk -period $period [get_ports clk]
set_input_delay -clock clk [expr {{$outside * $period}}] [get_ports {{{inputs}}}]
set_output_delay -clock clk [expr {{$outside * $period}}] [all_outputs]
"""


def sdc(axis: AxiStream, name: str, reset: str = "rst", outside: float = 0.3) -> str:
    """For the export of ``axis`` as the module ``name``, with that ``reset`` port."""
    members = axis.signature.members.items()
    inputs = [reset, *(port for port, member in members if member.flow == wiring.In)]
    return _SDC.format(name=name, period=PERIOD_NS, outside=outside, inputs=" ".join(inputs))
