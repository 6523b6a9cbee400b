"""Where a programmable decoder keeps its code: what the plan works out in Python, in hardware."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from greenmachine.design.layout import log2
from greenmachine.design.memories import random_access
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import Sequencer, blend, delay, incremented, register, wire
from greenmachine.rtl.datapath.memory import ram
from greenmachine.rtl.datapath.table_ram import HISTORY


def config_layout(max_k: int) -> Any:
    fields = {"projector": max_k, "scramble": 1, "last": 1, "k": max_k.bit_length()}
    return data.StructLayout(fields | {"all_ones": max_k})


class CodeStore:
    """Takes a code from ``config`` once ``may_load``, and is ``loaded`` when it holds a good one.

    ``schedule`` is a RAM with each position's projector, less the sign bit, and the ``ages`` that
    ``accumulate`` needs. ``used`` tells, a clock later, whether any projector names the table entry
    ``probe``. A word's last position is ``end``, which follows ``before_end`` unless it is the
    ``only`` one. Its last score is ``top``, and the code is ``signed`` if it has an all-ones word.
    """

    def __init__(
        self, m: Module, config: Any, *, max_n: int, max_k: int, order: int, target: Target
    ) -> None:
        self.config, self.max_n, self.max_k, self.order = config, max_n, max_k, order
        self.may_load, self.probe, self.probing = Signal(), Signal(order), Signal()
        self.loaded, self.signed, self.only = Signal(), Signal(), Signal()
        self.end, self.before_end = Signal(range(max_n)), Signal(range(max_n))
        self.top, self.all_ones, self._below_sign = (Signal(max_k) for _ in range(3))
        entry = data.StructLayout({"projector": max_k, "scramble": 1, "ages": HISTORY + 1})
        self.schedule = ram(
            m, random_access(entry.size, 1 << log2(max_n), target=target), "schedule", entry
        )

        clearing, bad = Signal(name="clearing"), Signal(name="bad")
        message_bits, position = Signal(max_k), Signal(range(max_n))
        beat, accept = config.payload, wire(m, config.valid & config.ready, "load_beat")
        cleared, ends = Sequencer(m, 1 << order, clearing, "cleared"), accept & beat.last
        # The first beat stands on the stream for as long as the marks are being cleared.
        begins = self.may_load & config.valid & ~config.ready & ~clearing
        unfit = (beat.k == 0) | (beat.k > max_k) | (beat.all_ones & ~message_bits).any()
        m.d.sync += [
            clearing.eq(begins | clearing & ~cleared.last),
            config.ready.eq(clearing & cleared.last | config.ready & ~ends),
            self.loaded.eq(ends & ~bad | self.loaded & ~begins),
            position.eq(incremented(position, accept) & ~clearing.replicate(len(position))),
            self.end.eq(blend(accept, position, self.end)),
            self.before_end.eq(blend(accept, self.end, self.before_end)),
            self.only.eq(blend(accept, position == 0, self.only)),
            bad.eq(blend(clearing, unfit, bad | accept & (position == max_n - 1))),
        ]
        with m.If(clearing):
            m.d.sync += [
                self.all_ones.eq(beat.all_ones),
                self.signed.eq(beat.all_ones.any()),
                message_bits.eq(Cat(beat.k > j for j in range(max_k))),
            ]
        # The sign bit is the top bit of `all_ones`. With none, every bit is below it.
        signed = self.signed
        m.d.sync += [
            self._below_sign.eq(Cat(self.all_ones[j + 1 :].any() | ~signed for j in range(max_k))),
            self.top.eq(Mux(signed, message_bits >> 1, message_bits)),
        ]

        projector = beat.projector & message_bits
        closed_up = projector & self._below_sign | projector >> 1 & ~self._below_sign
        reduced = register(m, closed_up[:max_k], "load_projector")
        looking = delay(m, accept, 1, "load_looking", reset=True)
        storing = delay(m, looking, 1, "load_storing", reset=True)
        stored = register(m, reduced, "load_stored")

        marks = ram(m, random_access(1, 1 << order, target=target), "used")
        mark, look = marks.write_port(), marks.read_port()
        self.used = look.data
        recent = register(m, _recent(m, reduced[:order], looking, clearing), "load_recent")
        write = self.schedule.write_port()
        m.d.comb += [
            look.addr.eq(Mux(looking, reduced, self.probe)),
            look.en.eq(looking | self.probing),
            mark.addr.eq(Mux(clearing, cleared.count, stored)),
            mark.data.eq(~clearing),
            mark.en.eq(clearing | storing),
            write.addr.eq(register(m, self.end, "load_position")),
            write.data.projector.eq(stored),
            write.data.scramble.eq(delay(m, beat.scramble, 2, "load_scramble")),
            write.data.ages.eq(Cat(recent, ~recent.any() & look.data)),
            write.en.eq(storing),
        ]

    def message(self, index: Value, negative: Value) -> Value:
        """The message whose score stands at ``index``: the sign bit's place is opened up again."""
        lower = index & self._below_sign | (index & ~self._below_sign) << 1
        return lower ^ Mux(negative, self.all_ones, 0)


def _recent(m: Module, address: Value, valid: Value, forget: Value) -> Value:
    """One flag for each of the last few addresses, set for the latest that equals ``address``."""
    history = [
        Signal(len(address), name=f"load_history{age}", reset_less=True) for age in range(HISTORY)
    ]
    known = Signal(HISTORY, name="load_known", reset_less=True)
    m.d.sync += known.eq(blend(valid, Cat(1, known), known) & ~forget.replicate(HISTORY))
    with m.If(valid):
        m.d.sync += Cat(history).eq(Cat(address, history))
    same = Cat(old == address for old in history) & known
    return Cat(same[age] & ~same[:age].any() for age in range(HISTORY))
