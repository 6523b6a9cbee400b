"""The encoder of 5G's small blocks."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from greenmachine.codes.errors import require_power_of_two, require_range
from greenmachine.codes.uci import MAX_E, MAX_K, MODULATION_ORDERS, block
from greenmachine.design.layout import ceil_div, log2
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.timing import Timing
from greenmachine.design.uci import MAX_LANES
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath.logic import lookup, register
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datasheet import DataSheet, Field, count, in_lanes
from greenmachine.rtl.uci.packets import HEADER, is_possible

_BLOCKS = (block(MAX_K, 1), *(block(k, qm) for k in (1, 2) for qm in MODULATION_ORDERS))
"""Every K from 3 on has the first, with the message's upper bits 0."""

_POSITION_BITS = 5
_E_BITS = MAX_E.bit_length()


class UciEncoder(Core):
    """Encode and rate-match 5G's small blocks (TS 38.212 5.3.3 and 5.4.3), before scrambling.

    Latency: 4 clocks to the first beat. Throughput: a beat a clock, with no gap between packets.

    Parameters
    ----------
    max_e : int
        The bits of the longest packet, up to 16,384.
    lanes : int
        Bits a beat: 1, 2, 4 or 8.
    target, memory : str
        As for ``Decoder``.

    Attributes
    ----------
    i : In(stream)
        A ``message``, of which the low ``k`` bits count, with ``qm`` and the length ``e``.
    o : Out(stream)
        Its packet: ``bits``, lane 0 first in time, and ``last``. ``keep`` marks the lanes in use,
        and ``x`` and ``y`` the placeholders, whose bits are 1 and the bit before. Unused lanes are
        0. An impossible K, Qm or E gives one empty beat that is marked ``bad``.
    """

    kind = "uci-encoder"

    def __init__(
        self, *, max_e: int = MAX_E, lanes: int = 1, target: str = "ice40", memory: str = "auto"
    ) -> None:
        self.target, self.memory = target, memory
        self.max_e = require_range("the largest E", max_e, 1, MAX_E)
        self.lanes = require_power_of_two("lanes", lanes, 1, MAX_LANES)
        marks = dict.fromkeys(("bits", "keep", "x", "y"), self.lanes)
        super().__init__(
            data.StructLayout({"message": MAX_K, **HEADER, "e": _E_BITS}),
            data.StructLayout({**marks, "bad": 1, "last": 1}),
        )

    @classmethod
    def from_spec(cls, spec: DecoderSpec) -> "UciEncoder":
        """The encoder of packets up to the length of the spec's code."""
        shape = spec.shape
        return cls(max_e=spec.code.n, lanes=shape.lanes, target=shape.target, memory=shape.memory)

    def describe(self) -> DataSheet:
        takes = [
            Field("message", "tdata", "the message, of which the low K bits count"),
            Field("k", "tuser", "K, 1 to 11"),
            Field("qm", "tuser", "Qm: 1, 2, 4, 6 or 8"),
            Field("e", "tuser", f"E, 1 to {self.max_e}"),
        ]
        gives = [
            in_lanes(self.lanes, 1, "a bit of the packet, not scrambled", "bits"),
            Field("keep", "tuser", "the lanes in use"),
            Field("x", "tuser", "the lanes with the placeholder x, whose bit is 1"),
            Field("y", "tuser", "the lanes with the placeholder y, whose bit is the one before"),
            Field("bad", "tuser", "bad request: an impossible K, Qm or E"),
            Field("last", "tlast", "a packet's last beat"),
        ]
        return DataSheet(
            "encoder of 5G's small blocks (TS 38.212 5.3.3 and 5.4.3)",
            {"Output": f"packets of up to {self.max_e} bits, {count(self.lanes, 'bit')} a beat"},
            {"i": takes, "o": gives},
            output_beats=None,
            never_framed="an encoder takes a message in one beat",
        )

    def assemble(self, m: Module) -> Assembly:
        pipeline, request, lanes = Pipeline(m, self.fabric), self.i.payload, self.lanes
        stage = pipeline.pipe.part("positions")
        pipe, running = stage.m, stage.control(1, "running")
        left = Signal(range(self.max_e + 1), reset_less=True)
        position, last = Signal(_POSITION_BITS, reset_less=True), Signal(reset_less=True)
        free = ~running | last
        good = is_possible(request.k, request.qm) & (request.e != 0) & (request.e <= self.max_e)
        with pipe.If(free):
            widths = [(1 << min(k, MAX_K)) - 1 for k in range(16)]
            message = register(pipe, request.message & lookup(m, widths, request.k), "message")
            which = register(pipe, lookup(m, _block_numbers(), Cat(request.qm, request.k)), "block")
            bad = register(pipe, ~good, "bad")

        def of_block(entry: Callable[[tuple[int | str, ...], int], int]) -> Value:
            places = range(1 << _POSITION_BITS)
            table = [entry(b, at) if at < len(b) else None for b in _BLOCKS for at in places]
            return lookup(m, table, Cat(position, which))

        with pipe.If(free):
            pipe.d.sync += [running.eq(self.i.valid), position.eq(0), left.eq(request.e)]
            pipe.d.sync += last.eq(~good | (request.e <= lanes))
        with pipe.Else():
            pipe.d.sync += position.eq(of_block(lambda b, at: (at + lanes) % len(b)))
            pipe.d.sync += [left.eq(left - lanes), last.eq(left <= 2 * lanes)]

        # A clock to look up what each lane holds, and one for its parity.
        message, marks = register(pipe, message, "beat_message"), []
        for lane in range(lanes):
            looked_up = of_block(lambda b, at, lane=lane: _describe(b, at + lane))  # type: ignore[misc]
            entry = register(pipe, looked_up, f"entry{lane}")
            keep = register(pipe, ~bad & (~last | (left[: log2(lanes) + 1] > lane)), f"keep{lane}")
            x, y, projector = entry[0], entry[1], entry[2:]
            bit = x | (projector & message).xor()
            marks.append(register(pipe, Mux(keep, Cat(bit, 1, x, y), 0), f"marks{lane}"))
        beat = pipeline.deliver(self.o, stage.strobe(running, 2, "valid"))
        ends = register(pipe, register(pipe, Cat(bad, last), "beat_ends"), "ends")
        m.d.comb += [
            self.i.ready.eq(pipeline.advance & free),
            Cat(beat.bits, beat.keep, beat.x, beat.y).eq(
                Cat(lane[mark] for mark in range(4) for lane in marks)
            ),
            Cat(beat.bad, beat.last).eq(ends),
        ]
        beats = ceil_div(self.max_e, lanes)
        return Assembly(Timing(1, beats, 4, 4, capacity=6, steps=beats))


def _block_numbers() -> list[int | None]:
    """For ``Cat(qm, k)``: which of ``_BLOCKS``."""
    return [
        _BLOCKS.index(block(k if k < 3 else MAX_K, qm)) if k and qm in MODULATION_ORDERS else 0
        for k in range(16)
        for qm in range(16)
    ]


def _describe(positions: tuple[int | str, ...], at: int) -> int:
    """Whether that position is an x, whether it is a y, and above those bits its projector."""
    position = positions[at % len(positions)]
    if isinstance(position, int):
        return position << 2
    return 1 if position == "x" else _describe(positions, at - 1) | 2
