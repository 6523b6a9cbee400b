"""An export's ports, and the attributes by which Vivado's block designs recognize them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from amaranth.lib import wiring

from greenmachine.flow.verilog.syntax import vector
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.axis.wrapper import bus_of


@dataclass(frozen=True)
class Reset:
    """The synchronous reset: ``rst``, or AXI's own ``aresetn`` if it is active ``low``."""

    low: bool = False

    @property
    def port(self) -> str:
        return "aresetn" if self.low else "rst"

    @property
    def level(self) -> str:
        return "low" if self.low else "high"


@dataclass(frozen=True)
class Port:
    name: str
    direction: Literal["input", "output"]
    width: int = 1


def ports_of(axis: AxiStream, reset: Reset) -> list[Port]:
    ports = [Port("clk", "input"), Port(reset.port, "input")]
    for (name,), member, value in axis.signature.flatten(axis):
        ports.append(Port(name, "input" if member.flow == wiring.In else "output", len(value)))
    return ports


def declarations(axis: AxiStream, reset: Reset) -> Iterator[str]:
    """Each port as the module declares it, under its attributes."""
    buses = [bus_of(stream) for stream in axis.core.sheet.streams]
    for port in ports_of(axis, reset):
        attributes = _for_vivado(port.name, buses, reset) if axis.core.target == "xilinx" else {}
        lines = [f'(* X_INTERFACE_{key} = "{value}" *)' for key, value in attributes.items()]
        lines.append(f"{port.direction:6} wire {vector(port.width):8}{port.name}")
        yield "\n".join(f"    {line}" for line in lines)


def _for_vivado(port: str, buses: list[str], reset: Reset) -> dict[str, str]:
    if port == "clk":
        return {
            "INFO": "xilinx.com:signal:clock:1.0 clk CLK",
            "PARAMETER": f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET {reset.port}",
        }
    if port == reset.port:
        return {
            "INFO": f"xilinx.com:signal:reset:1.0 {port} RST",
            "PARAMETER": f"POLARITY ACTIVE_{reset.level.upper()}",
        }
    bus, _, signal = port.rpartition("_")
    return {"INFO": f"xilinx.com:interface:axis:1.0 {bus} {signal.upper()}"} if bus in buses else {}
