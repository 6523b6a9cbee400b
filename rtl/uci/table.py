"""The 5G decoder's table: a packet is folded into it, and it is read as any other table is."""

from collections.abc import Mapping

from amaranth import Array, Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data
from amaranth.lib.memory import Memory

from greenmachine.codes.uci import MAX_K
from greenmachine.design.layout import log2
from greenmachine.design.memories import random_access
from greenmachine.design.uci import CELLS, SPACING, PacketLayout
from greenmachine.rtl.datapath.burst import Burst, FromTag
from greenmachine.rtl.datapath.intake import SLOTS, Queue, RingIntake
from greenmachine.rtl.datapath.logic import blend, delay, incremented, lookup, register, wire
from greenmachine.rtl.datapath.memory import ram, read_rom, tag_fifo
from greenmachine.rtl.datapath.number import Number, resize, shape_of
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.datapath.table_ram import HISTORY, accumulate, row_of
from greenmachine.rtl.uci.packets import COUNTED, Packets, family_of

_WRITTEN = 4  # The clocks from a packet's release to its last sum.
_LAUNCHED = _WRITTEN + 2  # From its last beat at the port to its launch, if it need not wait.
_READ = 4  # From a step of the scan to its entries.
_FAMILIES = 4  # One is spare.


def _by_family(
    m: Module, entries: Mapping[tuple[int, int], int], family: Value, index: Value
) -> Value:
    """``entries[family, index]``, where what is not listed does not matter."""
    table = [entries.get((f, at)) for f in range(_FAMILIES) for at in range(1 << len(index))]
    return lookup(m, table, Cat(index, family))


class PacketTable:
    """Folds ``packets`` into a ring of tables, and gives each as a ``burst`` whose tag is K.

    No clock is spent on clearing. A cell's first sample overwrites it, and the reader takes the
    cells that a short packet never reached for 0. From K, ``final`` gives the scan's last step.
    """

    def __init__(
        self, pipeline: Pipeline, layout: PacketLayout, packets: Packets, beats: int, final: FromTag
    ) -> None:
        self._layout, self._advance = layout, pipeline.advance
        self._writer = writer = pipeline.top.part("table")
        m, tag = writer.m, packets.k
        scans = tuple(layout.steps(k) for k in range(1 << len(tag)))
        # A packet may wait behind one in every other slot.
        queue = Queue(
            beats,
            layout.steps(MAX_K),
            SLOTS - 1,
            slots=SLOTS,
            spacing=SPACING,
            spare=1,
            scans=scans,
        )
        self.intake = intake = RingIntake(
            pipeline, writer, queue, packets.end(0), packets.end(_WRITTEN), _LAUNCHED
        )
        oldest = tag_fifo(
            m,
            Cat(tag, self._reach(packets)),
            packets.end(COUNTED),
            intake.leaves,
            depth=SLOTS,
            wait=_WRITTEN + 1 - COUNTED,
            target=writer.target,
        )
        next_tag = wire(pipeline.top.m, oldest[: len(tag)], "next_tag")
        # A step takes a clock to look up where its entries are, so the ring turns a clock late.
        intake.scan_words(next_tag, final, late=True)
        scan, launched, reader = intake.scan, intake.loading, pipeline.pipe.part("readout")
        m.d.comb += packets.room.eq(intake.ring.ready)
        reach = Signal(len(oldest) - len(tag), name="reach", reset_less=True)
        tag = reader.tag(len(tag), "read_tag")
        reader.m.d.sync += [
            reach.eq(blend(launched, oldest[len(tag) :], reach)),
            tag.eq(blend(reader.strobe(launched, _READ - 1, "loading"), scan.tag, tag)),
        ]
        lanes = self._read(reader, scan, family_of(scan.tag), reach, self._write(packets))
        valid = reader.strobe(scan.valid, _READ, "valid")
        phase = reader.counter(1 << len(layout.table.row_bits), valid, "phase").count
        self.burst = Burst(
            reader, lanes, valid, scan.steps, scan.latency + _READ, phase, tag, final
        )

    def _reach(self, packets: Packets) -> Value:
        """Twice the whole beats of cells that were written, and 1 for part of one; 0 if bad."""
        count, low, high = packets.count, log2(self._layout.table.lanes), log2(max(CELLS))
        reach = Cat(count[:low].any(), count[low:high], count[high:].any())
        return Mux(packets.k.any(), reach, 0)

    def _sums(self, packets: Packets) -> tuple[list[Number], Value, Value, Value]:
        """Each lane's sum so far; and, a clock ahead, whether it is valid, its family and beat."""
        stage, table = self._writer, self._layout.table
        m, periods = stage.m, [cells // table.lanes for cells in CELLS]
        beat, again = stage.control(log2(max(periods)), "beat"), stage.control(1, "again")
        lasts = {(f, at): at == n - 1 for f, n in enumerate(periods) for at in range(n)}
        wraps = _by_family(m, lasts, packets.family, beat)
        wraps, goes_on = wraps & packets.valid, ~packets.end(1)
        m.d.sync += [
            beat.eq(incremented(beat, packets.valid) & (goes_on & ~wraps).replicate(len(beat))),
            again.eq((again | wraps) & goes_on),
        ]

        ages = [min(period, HISTORY + 1) for period in periods]
        sources = {}
        for age in sorted(set(ages)):
            so_old = {(f, 0): a == age for f, a in enumerate(ages)}
            flag = again & _by_family(m, so_old, packets.family, Cat())
            sources[age] = register(m, flag, f"age{age}")
        add, early = stage.strobe(packets.valid, 2, "add"), delay(m, beat, 2, "beat")
        samples = [
            Number(delay(m, sample, 2, f"sample{lane}"), table.sample)
            for lane, sample in enumerate(packets.samples)
        ]
        sums = accumulate(
            m,
            span=self._layout.span(),
            samples=samples,
            sources=[sources] * table.lanes,
            read_at=beat,
            add=add,
            write_at=register(m, early, "sum_address"),
            write=[stage.strobe(add, 1, "store")] * table.lanes,
            name="sums",
            target=stage.target,
            unhurried=True,
        )
        return sums, add, delay(m, packets.family, 2, "family"), early

    def _write(self, packets: Packets) -> dict[tuple[int, int], Memory]:
        """Store each sum at its place. It gives the RAM of each column's banks."""
        m, layout, lanes = self._writer.m, self._layout, self._layout.table.lanes
        sums, valid, family, beat = self._sums(packets)
        writes: dict[tuple[int, int], dict[tuple[int, int], tuple[int, int]]] = {}
        idle = {}
        for f, places in enumerate(layout.places):
            for cell, place in enumerate(places):
                at, lane = divmod(cell, lanes)
                writes.setdefault((place.column, place.bank), {})[f, at] = place.address, lane
                idle[f, at] = 0

        def scheduled(entries: Mapping[tuple[int, int], int], name: str) -> Value:
            return register(m, _by_family(m, entries, family, beat), name)

        banks, bits = {}, layout.address_bits
        for (column, bank), turns in sorted(writes.items()):
            name, span = f"column{column}_{bank}", layout.span(column)
            feeding = sorted({lane for _, lane in turns.values()})
            choice = scheduled({t: feeding.index(w[1]) for t, w in turns.items()}, f"{name}_lane")
            if layout.by_beat:
                address = register(m, beat, f"{name}_address")
            else:
                address = scheduled({t: w[0] for t, w in turns.items()}, f"{name}_address")
            active = _by_family(m, idle | dict.fromkeys(turns, 1), family, beat)
            memory = random_access(span.width, SLOTS << bits, target=self._writer.target)
            banks[column, bank] = ram(m, memory, name, shape_of(span))
            write = banks[column, bank].write_port()
            m.d.comb += [
                write.addr.eq(Cat(resize(address, unsigned(bits)), self.intake.ring.write_slot)),
                write.data.eq(Array(sums[lane].value for lane in feeding)[choice]),
                write.en.eq(self._writer.strobe(valid & active, 1, f"{name}_store")),
            ]
        return banks

    def _read(
        self,
        stage: Stage,
        scan: Burst,
        family: Value,
        reach: Value,
        banks: Mapping[tuple[int, int], Memory],
    ) -> list[Number]:
        """Each column's entry with its mask applied, ``_READ`` clocks behind the ``scan``."""
        m, layout, table = stage.m, self._layout, self._layout.table
        row, lanes = row_of(table, scan.phase), []
        mask = register(m, scan.phase[len(row) :], "mask")
        for column in range(len(table.columns)):
            ports = [memory.read_port() for (c, _), memory in banks.items() if c == column]
            if not ports:
                lanes.append(Number.zero())
                continue
            members = {"used": 1, "beat": log2(max(CELLS) // table.lanes), "vector": len(mask)}
            shape = data.StructLayout({**members, "bank": log2(len(ports))})
            rows = [shape.const(entry).as_bits() for entry in self._schedule(column)]
            looked_up = read_rom(stage, rows, Cat(row, family), f"schedule{column}")
            entry = shape(resize(looked_up, unsigned(shape.size)))
            address = entry.beat if layout.by_beat else register(m, row, f"row{column}")
            for port in ports:
                self._writer.m.d.comb += [
                    port.addr.eq(Cat(address, self.intake.ring.read_slot)),
                    port.en.eq(self._advance),
                ]
            written = register(m, entry.used & (Cat(0, entry.beat) < reach), f"written{column}")
            held = Array(port.data for port in ports)[register(m, entry.bank, f"bank{column}")]
            value = Number.of(Mux(written, held, 0), layout.span(column))
            negate = delay(m, (entry.vector & mask).xor(), 2, f"negate{column}")
            term = value.registered(m, f"entry{column}").negate_if(
                negate, layout.masked_span(column), chain=stage.target.select_clocks == 1
            )
            lanes.append(term.registered(m, f"term{column}"))
        return lanes

    def _schedule(self, column: int) -> list[dict[str, int]]:
        """For each family, and each row in it: where that column's entry is, if it is used."""
        table = self._layout.table
        entries: list[dict[str, int]] = [{}] * (len(CELLS) << len(table.row_bits))
        for family, places in enumerate(self._layout.places):
            for cell, place in enumerate(places):
                if place.column == column:
                    entries[family << len(table.row_bits) | place.row] = {
                        "used": 1,
                        "beat": cell // table.lanes,
                        "vector": 0 if family else table.masks[table.columns[column][place.row]],
                        "bank": place.bank,
                    }
        return entries
