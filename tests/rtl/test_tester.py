"""The tester's cores against their model, sample by sample."""

import random

import numpy as np
import pytest
from amaranth.sim import Simulator

from greenmachine.codes import parse_code
from greenmachine.design.tester import TesterLayout
from greenmachine.rtl.tester import ErrorCounter, Tester
from greenmachine.sim import tester


def settings_for(code, soft_bits, lanes, words):
    layout = TesterLayout(code.k, soft_bits, lanes)
    noise = tester.plan_noise(code, soft_bits, "awgn", 0, None)
    [(_, settings)] = tester.plan_runs(layout, noise, words, seed=1)
    [(messages, samples)] = tester.transmissions(code, layout, settings)
    return settings, messages.tolist(), samples.tolist()


def run(core, settings, bench):
    async def load_then_bench(context):
        for bit in np.unpackbits(np.frombuffer(settings, np.uint8), bitorder="little").tolist():
            await context.tick()
            context.set(core.settings.p, bit)
            context.set(core.settings.valid, 1)
            await context.tick()
            context.set(core.settings.valid, 0)
        await context.tick()
        await bench(context)

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(load_then_bench)
    simulator.run()


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes", "readiness"),
    [
        ("mariner9", None, 1, 1),
        ("mariner9", None, 32, 1),
        ("paley:12", None, 8, 0.5),
        ("simplex:3", 4, 1, 0.5),
        ("rm:2", 8, 4, 1),
    ],
)
def test_samples_are_the_model_s_at_full_rate_and_with_pauses(name, soft_bits, lanes, readiness):
    code, rng = parse_code(name), random.Random(0)
    settings, _, expected = settings_for(code, soft_bits, lanes, 20)
    core, length = Tester(code, soft_bits=soft_bits, lanes=lanes), -(-code.n // lanes) * lanes
    samples, clocks = [], []

    async def bench(context):
        context.set(core.run, 1)
        for clock in range(20 + int(30 * length / lanes / readiness)):
            context.set(core.samples.ready, ready := rng.random() < readiness)
            if ready and context.get(core.samples.valid):
                samples.extend(context.get(core.samples.p))
                clocks.append(clock)
            await context.tick()

    run(core, settings, bench)
    assert np.reshape(samples[: 20 * length], (20, length))[:, : code.n].tolist() == expected
    assert (set(np.diff(clocks)) == {1}) == (readiness == 1)


@pytest.mark.parametrize(
    ("name", "words", "gap"),
    [
        ("repetition:3", 1, 0),
        ("mariner9", 1025, 0),
        ("nr:11", 50, 2),
        ("parity:17", 50, 0),
        ("rm:2:6", 20, 0),
        ("rm:2:8", 20, 0),
    ],
)
def test_counts_exactly_the_words_asked_for(name, words, gap):
    code, rng = parse_code(name), random.Random(0)
    settings, messages, _ = settings_for(code, None, 1, words)
    errors = [rng.choice([0, code.messages - 1, rng.randrange(code.messages)]) for _ in messages]
    errors[-1] = 1
    core, seen = ErrorCounter(code), []

    async def bench(context):
        for decoded in [*np.bitwise_xor(messages, errors).tolist(), *[1] * 12]:
            context.set(core.i.p, decoded)
            for valid in [1] + [0] * gap:
                context.set(core.i.valid, valid)
                await context.tick()
                if context.get(core.o.valid):
                    seen.append(
                        (context.get(core.o.p.word_errors), context.get(core.o.p.bit_errors))
                    )

    run(core, settings, bench)
    assert set(seen) == {(np.count_nonzero(errors), sum(error.bit_count() for error in errors))}
