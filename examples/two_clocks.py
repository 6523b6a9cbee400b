"""A link with two clocks: source, encoder and noisy channel on one, the decoder on another.

``python examples/two_clocks.py`` simulates it. With ``--build DIR`` it makes ``DIR/top.bin`` for an
iCEBreaker, whose green LED then blinks as words arrive; the red one would show a wrong message.
"""

import argparse
from typing import Any

from amaranth import (
    ClockDomain,
    DomainRenamer,
    Elaboratable,
    Instance,
    Module,
    ResetSignal,
    Signal,
    unsigned,
)
from amaranth.lib import cdc, fifo, io, stream, wiring
from amaranth.sim import Simulator, SimulatorContext
from amaranth_boards.icebreaker import ICEBreakerPlatform

import greenmachine as gm

CODE = gm.parse_code("mariner9")
CORRECTS = 7
TX_HZ, RX_HZ = 12e6, 24e6


class Channel(wiring.Component):
    """Flip about one bit in four of a stream of hard bits, but at most ``most_flips`` in a word."""

    i: Any
    o: Any
    flips: Signal

    def __init__(self, *, most_flips: int) -> None:
        self.most_flips = most_flips
        bit: Any = unsigned(1)
        super().__init__(
            {
                "i": wiring.In(stream.Signature(bit)),
                "o": wiring.Out(stream.Signature(bit)),
                "flips": wiring.Out(24),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lfsr = Signal(31, init=0x1971_0530)
        position = Signal(range(CODE.n))
        left = Signal(range(self.most_flips + 1), init=self.most_flips)
        flip = lfsr[0] & lfsr[9] & left.any()
        m.d.comb += [
            self.o.payload.eq(self.i.payload ^ flip),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [
                lfsr.eq(lfsr << 1 | lfsr[30] ^ lfsr[27]),
                self.flips.eq(self.flips + flip),
                left.eq(left - flip),
                position.eq(position + 1),
            ]
            with m.If(position == CODE.n - 1):
                m.d.sync += [left.eq(self.most_flips), position.eq(0)]
        return m


class Link(wiring.Component):
    """Send 0, 1, 2 and so on from the domain ``sync`` to the domain ``rx``.

    In ``rx``, ``words`` counts the results, and ``wrong`` stays set once one is not as sent.
    """

    words: Signal
    wrong: Signal

    def __init__(self, *, most_flips: int = CORRECTS) -> None:
        self.channel = Channel(most_flips=most_flips)
        super().__init__({"words": wiring.Out(24), "wrong": wiring.Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.encoder = encoder = gm.Encoder(CODE)
        m.submodules.channel = channel = self.channel
        m.submodules.crossing = crossing = fifo.AsyncFIFO(
            width=1, depth=16, w_domain="sync", r_domain="rx"
        )
        m.submodules.decoder = decoder = DomainRenamer("rx")(gm.Decoder(CODE))

        m.d.comb += encoder.i.valid.eq(1)
        with m.If(encoder.i.ready):
            m.d.sync += encoder.i.payload.eq(encoder.i.payload + 1)

        wiring.connect(m, encoder.samples(m), channel.i)
        wiring.connect(m, channel.o, crossing.w_stream)
        wiring.connect(m, crossing.r_stream, decoder.i)

        m.d.comb += decoder.o.ready.eq(1)
        with m.If(decoder.o.valid):
            m.d.rx += self.words.eq(self.words + 1)
            with m.If(decoder.o.payload.message != self.words[: CODE.k]):
                m.d.rx += self.wrong.eq(1)
        return m


class Top(Elaboratable):
    """The link on an iCEBreaker. ``sync`` is the board's clock, ``rx`` the FPGA's oscillator."""

    def elaborate(self, platform: ICEBreakerPlatform) -> Module:
        m = Module()
        m.domains.rx = rx = ClockDomain()  # nextpnr derives its constraint from the divider.
        m.submodules.oscillator = Instance(
            "SB_HFOSC", p_CLKHF_DIV="0b01", i_CLKHFPU=1, i_CLKHFEN=self._settled(m), o_CLKHF=rx.clk
        )
        m.submodules.rx_reset = cdc.ResetSynchronizer(ResetSignal(), domain="rx")

        m.submodules.link = link = Link()
        for name, value in (("led_g", link.words[17]), ("led_r", link.wrong)):
            led: Any = io.Buffer("o", platform.request(name, dir="-"))
            m.submodules[name] = led
            m.d.comb += led.o.eq(value)
        return m

    @staticmethod
    def _settled(m: Module) -> Signal:
        """High after 100 µs, for which the oscillator's output must stay off."""
        clocks = round(100e-6 * TX_HZ)
        settled, timer = Signal(), Signal(range(clocks + 1), init=clocks)
        m.d.sync += [timer.eq(timer - 1), settled.eq(settled | (timer == 0))]
        return settled


def simulate(link: Link, *, words: int = 80, rx_hz: float = 0.93 * RX_HZ) -> tuple[int, bool]:
    """Run until ``words`` have arrived. Return the flipped bits, and whether a word was wrong."""
    outcome = []

    async def watch(ctx: SimulatorContext) -> None:
        await ctx.tick("rx").until(link.words == words)
        outcome.append((ctx.get(link.channel.flips), bool(ctx.get(link.wrong))))

    simulator = Simulator(link)
    simulator.add_clock(1 / TX_HZ)
    simulator.add_clock(1 / rx_hz, domain="rx")
    simulator.add_testbench(watch)
    simulator.run_until((words + 10) * CODE.n / min(TX_HZ, rx_hz))
    if not outcome:
        raise RuntimeError(f"fewer than {words} words arrived")
    return outcome[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", metavar="DIR", help="make a bitstream there")
    args = parser.parse_args()
    if args.build:
        with gm.toolchain():
            ICEBreakerPlatform().build(Top(), build_dir=args.build)
    else:
        flips, wrong = simulate(Link())
        print(f"80 words, {flips} bits flipped, {'some' if wrong else 'no'} wrong messages")


if __name__ == "__main__":
    main()
