"""What goes round a core: cutting a stream into words, and carrying notes past the pipeline."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream

from greenmachine.codes.hardware.layout import CELLS_PER_BRAM, ceil_div, log2
from greenmachine.rtl.datapath.logic import Sequencer, block_ram, wire


def frame(
    m: Module, source: stream.Interface, last: Value, sink: stream.Interface, at_end: Value
) -> tuple[Value, Value]:
    """Give ``sink`` exactly one word for each packet of ``source``, which ``last`` ends.

    ``at_end`` says that ``sink``'s next beat completes a word. A short packet is filled up with
    zeros, and the rest of a long one is dropped. A packet of the right length passes in the same
    clocks. Returns a strobe for the last beat that is passed on from each packet, and with it
    whether the length is wrong.
    """
    padding, dropping = Signal(name="padding"), Signal(name="dropping")
    m.d.comb += [
        source.ready.eq(sink.ready & ~padding),
        sink.valid.eq(source.valid & ~dropping | padding),
        sink.payload.eq(Mux(padding, 0, source.payload)),
    ]
    taken = wire(m, source.valid & source.ready, "taken")
    ends = wire(m, taken & ~dropping & (last | at_end), "word_ends")
    with m.If(taken):
        m.d.sync += dropping.eq((dropping | at_end) & ~last)
    with m.If(sink.ready):
        m.d.sync += padding.eq((padding | ends) & ~at_end)
    return ends, last ^ at_end


def carry_past(m: Module, note: Value, push: Value, pop: Value, *, depth: int, wait: int) -> Value:
    """The oldest ``note`` that was pushed and has not been popped.

    The caller holds at most ``depth`` notes here, and needs none sooner than ``wait`` clocks after
    its push. So this queue, unlike a FIFO of the library, needs no flags for full and empty.
    """
    if wait >= 2 and depth * len(note) >= CELLS_PER_BRAM * ceil_div(len(note), 16):
        slots = 1 << log2(depth)
        ram = block_ram(m, len(note), slots, "notes")
        write, read = ram.write_port(), ram.read_port()
        oldest = Sequencer(m, slots, pop, "note_read").count
        m.d.comb += [
            write.addr.eq(Sequencer(m, slots, push, "note_write").count),
            write.data.eq(note),
            write.en.eq(push),
            read.addr.eq(Mux(pop, oldest + 1, oldest)),
        ]
        return read.data

    notes = [Signal(len(note), name=f"note{at}", reset_less=True) for at in range(depth)]
    # The place of the oldest note is -1 while there is none; what shows then does not matter.
    oldest = Signal(log2(depth), name="oldest_note", init=(1 << log2(depth)) - 1)
    with m.If(push):
        m.d.sync += [old.eq(new) for old, new in zip(notes, [note, *notes], strict=False)]
    with m.If(push ^ pop):
        m.d.sync += oldest.eq(oldest + Cat(1, pop.replicate(len(oldest) - 1)))
    choices: list[Value] = list(notes)
    for bit in range(len(oldest)):
        pairs = [choices[at : at + 2] for at in range(0, len(choices), 2)]
        choices = [Mux(oldest[bit], pair[-1], pair[0]) for pair in pairs]
    return wire(m, choices[0], "note")
