"""The AXI4-Stream wrapper and its framing."""

from greenmachine.rtl.axis.wrapper import MAX_TAG_BITS as MAX_TAG_BITS, AxiStream

__all__ = ["AxiStream"]
