"""Lending the FPGA tools that came with this package to Amaranth's own builds."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from greenmachine.flow.tools.programs import installed_program
from greenmachine.flow.tools.yowasp import TOOLS, prepare

__all__ = ["toolchain"]


@contextmanager
def toolchain() -> Iterator[None]:
    """Let Amaranth's platforms build with the YoWASP tools that were installed with this package.

    Inside the ``with`` block, the variables by which Amaranth finds its tools (``YOSYS``,
    ``NEXTPNR_ICE40``, ``ICEPACK`` and so on) name those tools. A variable that is already set is
    left alone, and the others are removed again afterwards.

    Yields
    ------
    None

    Examples
    --------
    ::

        with gm.toolchain():
            ICEBreakerPlatform().build(top)
    """
    lent = {}
    for tool, (package, _) in TOOLS.items():
        variable = tool.upper().replace("-", "_")
        if variable not in os.environ and (path := installed_program(package, f"yowasp-{tool}")):
            prepare(tool)
            lent[variable] = path
    os.environ.update(lent)
    try:
        yield
    finally:
        for variable in lent:
            os.environ.pop(variable, None)
