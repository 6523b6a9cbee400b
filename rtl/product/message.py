"""A frame's message: picked from the decisions, packed into bytes, and sent."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value
from amaranth.lib.memory import Memory

from greenmachine.codes import LinearCode
from greenmachine.codes.product import ProductCode, syndromes
from greenmachine.design.layout import log2
from greenmachine.design.memories import random_access
from greenmachine.rtl.datapath.logic import delay, incremented, lookup, register, wire
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.stage import Stage


def message_memory(stage: Stage, code: ProductCode) -> Memory:
    layout = random_access(8, 1 << log2(code.message_bytes), target=stage.target)
    return ram(stage.m, layout, "message")


def _message_lanes(line: LinearCode, lanes: int) -> list[tuple[int, ...]]:
    """For each step of a line, the lanes that hold message bits. Those come in their own order."""
    places = set(syndromes(line)[: line.k])
    return [tuple(j for j in range(lanes) if at + j in places) for at in range(0, line.n, lanes)]


def pack_message(
    stage: Stage, code: ProductCode, bits: Value, place: Value, valid: Value, clear: Value
) -> Any:
    """Store the message bits of a pass over the rows that follows ``clear``; return a read port."""
    m, patterns = stage.m, _message_lanes(code.row_code, len(bits))
    step, row = place[: log2(len(patterns))], place[log2(len(patterns)) :]
    in_message = lookup(m, list(map(len, _message_lanes(code.column_code, 1))), row)
    wanted, bits = register(m, valid & in_message, "wanted"), register(m, bits, "bits")
    # The final row holds message bits, and the step after it fills the last byte with zeros.
    padding = register(m, wanted & ~valid, "padding")
    picks, counts = [], [Mux(padding, -code.k % 8, 0)]
    for at, lanes in enumerate(filter(None, dict.fromkeys(patterns))):
        here = register(m, lookup(m, [p == lanes for p in patterns], step), f"pattern{at}") & wanted
        picks.append(Mux(here, Cat(bits[j] for j in lanes), 0))
        counts.append(Mux(here, len(lanes), 0))
    picked, count = register(m, reduce(or_, picks), "picked"), register(m, reduce(or_, counts), "n")

    filled = Signal(3, name="filled", reset_less=True)
    placed = register(m, picked << filled, "placed")
    m.d.sync += filled.eq(Mux(clear, 0, filled + count))
    whole = delay(m, (filled + count)[3], 2, "byte_is_whole")
    byte, spilled = Signal(8, name="byte", reset_less=True), register(m, placed[8:], "spilled")
    m.d.sync += byte.eq(Mux(clear, 0, Mux(whole, Cat(spilled, Const(0, 1)), byte) | placed[:8]))

    memory = message_memory(stage, code)
    write, pointer = memory.write_port(), Signal(range(memory.depth), reset_less=True)
    m.d.sync += pointer.eq(Mux(clear, 0, incremented(pointer, whole)))
    m.d.comb += [write.addr.eq(pointer), write.data.eq(byte), write.en.eq(whole)]
    return memory.read_port()


def send_message(
    stage: Stage, code: ProductCode, read: Any, converged: Value, start: Value, o: Any
) -> None:
    """Offer the bytes behind the port ``read`` on ``o``, from two clocks after ``start``."""
    m, fetching = stage.m, stage.control(1, "fetching")
    advance = wire(m, ~o.valid | o.ready, "advance")
    fetches = wire(m, fetching & advance, "fetches")
    pointer = stage.counter(code.message_bytes, fetches, "byte_out")
    m.d.comb += [read.addr.eq(pointer.count), read.en.eq(fetches), o.payload.data.eq(read.data)]
    m.d.sync += fetching.eq(start | fetching & ~(advance & pointer.last))
    last, flag = Signal(name="last_byte"), Signal(name="converged")
    m.d.sync += o.valid.eq(fetching | ~advance)
    with m.If(fetches):
        m.d.sync += [last.eq(pointer.last), flag.eq(converged)]
    m.d.comb += [o.payload.last.eq(last), o.payload.converged.eq(flag)]
