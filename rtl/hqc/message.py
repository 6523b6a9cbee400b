"""A message as the cores pass it and keep it: a byte a beat, and a RAM with one pointer."""

from amaranth import Cat, Module, Signal, Value

from greenmachine.codes.hqc import HqcCode
from greenmachine.design.layout import log2
from greenmachine.design.memories import random_access
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import blend
from greenmachine.rtl.datapath.memory import ram


class MessageStore:
    """A RAM whose ports share a pointer, which a ``step`` moves up, or ``down``, and round.

    The caller drives those two, and the ports' data and enables. ``at_end`` says that the pointer
    is at the message's last byte. Its byte 0 is at ``first``, and the pointer begins at ``start``.
    """

    def __init__(
        self, m: Module, code: HqcCode, target: Target, *, first: int = 0, start: int = 0
    ) -> None:
        depth = 1 << log2(code.message_bytes)
        memory = ram(m, random_access(8, depth, target=target), "message")
        self.read, self.write = memory.read_port(), memory.write_port()
        self.step, self.down = Signal(name="step"), Signal(name="down")
        pointer = Signal(range(depth), init=start % depth)
        self.at_end: Value = pointer == (first + code.message_bytes - 1) % depth
        m.d.comb += [self.read.addr.eq(pointer), self.write.addr.eq(pointer)]
        moved = pointer + Cat(1, self.down.replicate(len(pointer) - 1))
        m.d.sync += pointer.eq(blend(self.step, moved, pointer))
