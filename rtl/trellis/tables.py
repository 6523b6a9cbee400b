"""Constant tables with named columns: the schedules of a search, and the coset leaders."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from amaranth import Cat, Const, Value

from greenmachine.codes import gf2
from greenmachine.design.memories import MemoryLayout
from greenmachine.rtl.datapath.logic import delay
from greenmachine.rtl.datapath.memory import ram, read_rom
from greenmachine.rtl.datapath.stage import Stage


def look_up(
    stage: Stage,
    index: Value,
    name: str,
    columns: Mapping[str, Sequence[int]],
    memory: MemoryLayout | None = None,
) -> dict[str, Value]:
    """Entry ``index`` of each column: a clock later, or from a ``memory`` after its latency.

    A bit that never changes, or that repeats another, takes no room.
    """
    planes = {key: gf2.transpose(c, max(*c, 1).bit_length()) for key, c in columns.items()}
    (entries,) = {len(column) for column in columns.values()}
    bits: dict[int, Value] = {0: Const(0, 1), (1 << entries) - 1: Const(1, 1)}
    if stored := list(dict.fromkeys(p for key in planes for p in planes[key] if p not in bits)):
        table = gf2.transpose(stored, entries)
        if memory is None:
            entry = read_rom(stage, table, index, name)
        else:
            port = ram(stage.m, replace(memory, width=len(stored), init=table), name).read_port()
            stage.m.d.comb += port.addr.eq(index)
            entry = delay(stage.m, port.data, memory.read_latency - 1, f"{name}_read")
        bits |= {plane: entry[at] for at, plane in enumerate(stored)}
    return {key: Cat(bits[plane] for plane in planes[key]) for key in planes}
