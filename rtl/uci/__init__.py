"""The cores for 5G's small blocks of uplink control information (UCI)."""

from greenmachine.rtl.uci.decoder import UciDecoder
from greenmachine.rtl.uci.encoder import UciEncoder

__all__ = ["UciDecoder", "UciEncoder"]
