# amaranth: UnusedElaboratable=no
"""The memories that the layout chose, as hardware: RAMs, ROMs, delay lines and a FIFO."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from greenmachine.design import memories
from greenmachine.design.layout import log2
from greenmachine.design.memories import MemoryLayout
from greenmachine.design.target import ICE40, Target
from greenmachine.rtl.datapath.logic import Sequencer, delay, lookup, register, wire
from greenmachine.rtl.datapath.stage import Stage

_SMALLEST_BLOCK_ROM = 512  # Bits; a smaller table costs less as logic.
_SLOWEST_BLOCK_ROM = 0.5  # Of a clock; an adder has to fit behind it.
_STYLES = {"lut": "distributed"}


def ram(m: Module, layout: MemoryLayout, name: str, shape: object = None) -> Memory:
    """A RAM of ``layout``, with words of ``shape`` if they have fields.

    Its user never needs a word in the clock in which it is written. Saying so spares the bypass
    logic that synthesis would add.
    """
    attributes = {"no_rw_check": 1, "ram_style": _STYLES.get(layout.kind, layout.kind)}
    memory = Memory(
        shape=layout.width if shape is None else shape,
        depth=layout.depth,
        init=layout.init or (),
        attrs=attributes if layout.marked else {},
    )
    m.submodules[name] = memory
    return memory


def in_block_ram(target: Target, table: Sequence[int]) -> bool:
    """Whether ``table`` is better in block RAM than in logic."""
    return max(table).bit_length() * len(table) >= _SMALLEST_BLOCK_ROM and any(
        kind.kind == "block" and kind.read_delay <= _SLOWEST_BLOCK_ROM for kind in target.rams
    )


def read_rom(
    stage: Stage,
    table: Sequence[int],
    index: Value,
    name: str,
    *,
    enable: Value | int = 1,
    block: bool = True,
) -> Value:
    """``table[index]``, from the clock after ``enable``; as logic unless ``block``."""
    m, target, parts = stage.m, stage.target, []
    if not (block and in_block_ram(target, table)):
        with m.If(enable):
            return register(m, lookup(m, table, index), name)
    # Side by side, block RAMs need no multiplexer; synthesis might stack them.
    shapes = next(kind.shapes for kind in target.rams if kind.kind == "block")
    bits, step = max(table).bit_length(), max(w for depth, w in shapes if depth >= len(table))
    for low in range(0, bits, step):
        width = min(step, bits - low)
        layout = memories.random_access(width, len(table), target=target)
        contents = tuple(entry >> low & (1 << width) - 1 for entry in table)
        port = ram(m, replace(layout, init=contents), f"{name}{low}").read_port()
        m.d.comb += [port.addr.eq(index), port.en.eq(enable)]
        parts.append(port.data)
    return Cat(parts)


class DelayLines:
    """Delays by any number of clocks, longest first. Those in RAM share pointers."""

    def __init__(self, m: Module, target: Target) -> None:
        self._m, self._target = m, target
        self._pointers: dict[int, Value] = {}

    def delay(self, value: Value, clocks: int, name: str) -> Value:
        m, layout = self._m, memories.delay_line(len(value), clocks, target=self._target)
        if layout.kind == "registers":
            return delay(m, value, clocks, name)
        # Reading a fixed way ahead of the writer gives the right delay modulo any power of two, so
        # the low bits of one pair of counters serve every line.
        ahead = (layout.read_latency - clocks) % layout.depth
        for start in (0, ahead):
            if start not in self._pointers:
                counter = Sequencer(m, layout.depth, Value.cast(1), f"line_at{start}", start=start)
                self._pointers[start] = counter.count
        line = ram(m, layout, name)
        write, read = line.write_port(), line.read_port()
        m.d.comb += [
            write.addr.eq(self._pointers[0]),
            write.data.eq(value),
            write.en.eq(1),
            read.addr.eq(self._pointers[ahead]),
        ]
        return delay(m, read.data, layout.read_latency - 1, f"{name}_read")


def tag_fifo(
    m: Module, tag: Value, push: Value, pop: Value, *, depth: int, wait: int, target: Target = ICE40
) -> Value:
    """The oldest ``tag`` that was pushed and has not been popped.

    The caller holds at most ``depth`` tags here, and needs none sooner than ``wait`` clocks after
    its push. So this FIFO, unlike the library's, needs no flags for full and empty.
    """
    if not len(tag):
        return tag
    layout = memories.queue(len(tag), depth, wait, target=target)
    if layout.kind != "registers":
        store = ram(m, layout, "tags")
        write, read = store.write_port(), store.read_port()
        oldest = Sequencer(m, layout.depth, pop, "tag_read").count
        m.d.comb += [
            write.addr.eq(Sequencer(m, layout.depth, push, "tag_write").count),
            write.data.eq(tag),
            write.en.eq(push),
            read.addr.eq(Mux(pop, oldest + 1, oldest)),
        ]
        return read.data

    tags = [Signal(len(tag), name=f"tag{at}", reset_less=True) for at in range(depth)]
    # The place of the oldest tag is -1 while there is none; what shows then does not matter.
    oldest = Signal(log2(depth), name="oldest_place", init=(1 << log2(depth)) - 1)
    with m.If(push):
        m.d.sync += [old.eq(new) for old, new in zip(tags, [tag, *tags], strict=False)]
    with m.If(push ^ pop):
        m.d.sync += oldest.eq(oldest + Cat(1, pop.replicate(len(oldest) - 1)))
    choices: list[Value] = list(tags)
    for bit in range(len(oldest)):
        pairs = [choices[at : at + 2] for at in range(0, len(choices), 2)]
        choices = [Mux(oldest[bit], pair[-1], pair[0]) for pair in pairs]
    return wire(m, choices[0], "oldest_tag")
