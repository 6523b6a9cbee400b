"""FPGA cores that encode and maximum-likelihood decode short binary codes.

``import greenmachine as gm`` gives the everyday names. Each is loaded on first use, so that the
import itself waits for neither NumPy nor Amaranth. ``gm.__version__`` is the installed version.

>>> import greenmachine as gm
>>> words = gm.encode("mariner9", [37])
>>> words[0, :7] ^= 1
>>> gm.decode("mariner9", words).message.tolist()
[37]
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Decoder",
    "Encoder",
    "check",
    "decode",
    "encode",
    "error_rate",
    "export",
    "parse_code",
    "read_code",
    "read_words",
    "toolchain",
]

_HOMES = {
    "Decoder": "rtl",
    "Encoder": "rtl",
    "check": "sim.check",
    "decode": "sim.model",
    "encode": "sim.model",
    "error_rate": "sim.ber",
    "export": "flow.verilog",
    "parse_code": "codes",
    "read_code": "files",
    "read_words": "files",
    "toolchain": "flow.toolchain",
}

if TYPE_CHECKING:
    from greenmachine.codes import parse_code
    from greenmachine.files import read_code, read_words
    from greenmachine.flow.toolchain import toolchain
    from greenmachine.flow.verilog import export
    from greenmachine.rtl import Decoder, Encoder
    from greenmachine.sim.ber import error_rate
    from greenmachine.sim.check import check
    from greenmachine.sim.model import decode, encode

    __version__: str
else:  # Out of a type checker's sight, which would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "__version__"})
