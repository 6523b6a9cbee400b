"""A core as one Verilog file, or as a FuseSoC package."""

from greenmachine.flow.verilog.exporter import export

__all__ = ["export"]
