"""A core as RTLIL, the form in which yosys takes it."""

from collections.abc import Collection

from amaranth import ClockDomain, Module, Value
from amaranth.back import rtlil
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring


def stream_rtlil(core: wiring.Component, *, only: Collection[str] | None = None) -> str:
    """``core`` as a module ``top`` with ``clk``, ``rst``, and ports named like ``i_valid``.

    With ``only``, just those members are ports, and any other input stays at its initial value.
    """
    top = Module()
    top.domains.sync = domain = ClockDomain()
    top.submodules.core = core
    ports = {"clk": (domain.clk, PortDirection.Input), "rst": (domain.rst, PortDirection.Input)}
    for path, member, value in core.signature.flatten(core):
        if only is not None and path[0] not in only:
            continue
        direction = PortDirection.Input if member.flow == wiring.In else PortDirection.Output
        ports["_".join(map(str, path))] = Value.cast(value), direction
    return rtlil.convert(top, ports=ports, emit_src=False)
