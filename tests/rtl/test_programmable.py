import random

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator
from helpers import brute_force

from greenmachine.codes import InputError, LinearCode, parse_code
from greenmachine.rtl import ProgrammableDecoder
from greenmachine.sim.check.stimulus import make_words

PATIENCE = 20_000


class Driver:
    """Drives one decoder. ``results`` and the clocks are collected in the background."""

    def __init__(self, decoder, pause=0.0):
        self.decoder, self.pause, self.rng = decoder, pause, random.Random(1)
        self.results, self.result_clocks, self.word_clocks, self.clock = [], [], [], 0
        self.domain = ClockDomain("sync")

    async def send(self, ctx, port, payloads):
        for payload in payloads:
            while self.rng.random() < self.pause:
                await ctx.tick()
            ctx.set(port.payload, payload)
            ctx.set(port.valid, 1)
            for _ in range(PATIENCE):
                clock = self.clock
                if (await ctx.tick().sample(port.ready))[-1]:
                    break
            else:
                raise TimeoutError
            ctx.set(port.valid, 0)
        return clock

    async def load(self, ctx, code):
        await self.send(ctx, self.decoder.config, self.decoder.configuration(code))

    async def decode(self, ctx, words):
        for word in words:
            self.word_clocks.append(await self.send(ctx, self.decoder.i, [[int(x)] for x in word]))

    async def drain(self, ctx):
        for _ in range(PATIENCE):
            if len(self.results) >= len(self.word_clocks):
                return
            await ctx.tick()

    async def _collect(self, ctx):
        o = self.decoder.o
        while True:
            ready = self.clock % 150 < 100 or self.rng.random() > 3 * self.pause
            ctx.set(o.ready, ready)
            *_, valid, result = await ctx.tick().sample(o.valid, o.payload)
            if valid and ready:
                self.results.append((result.message, result.score, bool(result.ambiguous)))
                self.result_clocks.append(self.clock)
            self.clock += 1

    def run(self, testbench):
        top = Module()
        top.domains.sync = self.domain
        top.submodules.decoder = self.decoder
        simulator = Simulator(top)
        simulator.add_clock(1e-6)
        simulator.add_testbench(self._collect, background=True)
        simulator.add_testbench(testbench)
        simulator.run()


def decode_in_turn(decoder, codes, count, pause):
    driver, expected = Driver(decoder, pause), []

    async def testbench(ctx):
        for seed, code in enumerate(codes):
            words = make_words(code, decoder.soft_bits, 3 + count, seed)[seed % 4 :][:count]
            expected.extend(r[:3] for r in brute_force(code, words, soft=bool(decoder.soft_bits)))
            await driver.load(ctx, code)
            await driver.decode(ctx, words)
        await driver.drain(ctx)

    driver.run(testbench)
    assert driver.results == expected
    return driver


def test_one_instance_decodes_nr_3_to_nr_11_in_turn():
    codes = [parse_code(f"nr:{k}") for k in range(3, 12)]
    codes += [parse_code(name) for name in ("nr:5:20", "nr:8:48", "tfci:4:30", "nr:3")]
    decode_in_turn(ProgrammableDecoder(max_n=48, max_k=11, soft_bits=4), codes, 3, 0.1)


@pytest.mark.parametrize(
    ("max_n", "max_k", "soft_bits"), [(2, 1, 2), (2, 2, None), (7, 5, 3), (24, 2, None), (16, 6, 8)]
)
def test_random_codes_with_repeats_and_scrambling(max_n, max_k, soft_bits):
    rng, codes = random.Random(max_n), []
    while len(codes) < 10:
        k, n = rng.randint(1, max_k), rng.choice([1, max_n, rng.randint(1, max_n)])
        try:
            codes.append(LinearCode([rng.getrandbits(k) for _ in range(n)], k, rng.getrandbits(n)))
        except InputError:
            continue
    decoder = ProgrammableDecoder(max_n=max_n, max_k=max_k, soft_bits=soft_bits)
    decode_in_turn(decoder, codes, 8, 0.3 * (max_k % 2))


@pytest.mark.parametrize("name", ["rm:3", "nr:6:12", "repetition:1", "projectors:1..3x5"])
def test_timing_is_as_stated(name):
    code = parse_code(name)
    decoder = ProgrammableDecoder(max_n=16, max_k=6 if code.k != 2 else 2)
    timing, driver = decoder.timing(code), decode_in_turn(decoder, [code], 8, 0)
    waits = np.subtract(driver.result_clocks, driver.word_clocks)
    assert (waits[0], waits.max()) == (timing.latency, timing.max_latency)
    assert set(np.diff(driver.result_clocks)) == {timing.clocks_per_word}


@pytest.mark.parametrize("change", [{"k": 0}, {"k": 5}, {"all_ones": 8}, {"last": 0}])
def test_a_load_past_the_maxima_leaves_no_code_and_the_next_works(change):
    decoder, code = ProgrammableDecoder(max_n=4, max_k=4), parse_code("rm:2")
    driver = Driver(decoder)

    async def testbench(ctx):
        await driver.load(ctx, code)
        beats = decoder.configuration(code)
        await driver.send(ctx, decoder.config, [beat | change for beat in beats[:-1]])
        await driver.send(ctx, decoder.config, beats[-1:] if "last" not in change else beats)
        await ctx.tick().repeat(5)
        assert not ctx.get(decoder.loaded) and not ctx.get(decoder.i.ready)
        await driver.load(ctx, code)
        await driver.decode(ctx, [[1, 0, 1, 0]])
        await driver.drain(ctx)

    driver.run(testbench)
    assert driver.results == [(5, 4, False)]


@pytest.mark.parametrize("wait", [0, 7, 15, 24])
def test_reset_drops_the_code_and_the_words_inside(wait):
    decoder = ProgrammableDecoder(max_n=8, max_k=4)
    driver = Driver(decoder)

    async def testbench(ctx):
        await driver.load(ctx, parse_code("rm:3"))
        await driver.send(ctx, decoder.i, [[1]] * 11)
        await ctx.tick().repeat(wait + 1)
        ctx.set(driver.domain.rst, 1)
        await ctx.tick()
        ctx.set(driver.domain.rst, 0)
        assert not ctx.get(decoder.loaded)
        await driver.load(ctx, parse_code("simplex:2"))
        await driver.decode(ctx, [[0, 1, 1]])
        await driver.drain(ctx)

    driver.run(testbench)
    assert driver.results == [(2, 3, False)]


def test_a_code_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="n up to 16 and k up to 11"):
        ProgrammableDecoder(max_n=16, max_k=11).configuration(parse_code("nr:11"))


@pytest.mark.parametrize("wipe", [False, True])
@pytest.mark.parametrize("lengths", [(4, 7), (7, 3), (1, 4), (4, 1), (4, 2, 6)], ids=str)
def test_a_load_wins_over_a_word_that_begins_in_the_same_clock(lengths, wipe):
    """With three lengths a second load follows at once, and the sample waits for that too."""
    old, *new = (LinearCode([1 + j % 3 for j in range(n)], min(n, 2)) for n in lengths)
    decoder = ProgrammableDecoder(max_n=7, max_k=2, soft_bits=4, wipe=wipe)
    driver, words = Driver(decoder), make_words(new[-1], 4, 12, seed=0)[-3:]

    async def testbench(ctx):
        await driver.load(ctx, old)
        await ctx.tick().repeat(3)
        ctx.set(decoder.config.payload, decoder.configuration(new[0])[0])
        ctx.set(decoder.config.valid, 1)
        assert ctx.get(decoder.i.ready)
        await driver.send(ctx, decoder.i, [[int(words[0][0])]])
        ctx.set(decoder.i.payload, [0])
        for code in new:
            await driver.load(ctx, code)
        await driver.send(ctx, decoder.i, [[int(x)] for x in words.ravel()[1:]])
        await ctx.tick().repeat(100)

    driver.run(testbench)
    assert driver.results == [r[:3] for r in brute_force(new[-1], words, soft=True)]
