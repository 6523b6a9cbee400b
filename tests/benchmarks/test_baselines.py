from amaranth.sim import Simulator
from helpers import brute_force

from benchmarks.baselines import PlainPipeline, correlator_bank
from greenmachine.codes import mariner9
from greenmachine.sim.check import check_decoder
from greenmachine.sim.check.stimulus import make_words


def test_the_plain_pipeline_decodes():
    core, words, results = PlainPipeline(), make_words(mariner9(), 4, 20, seed=0), []

    async def testbench(ctx):
        for sample in [*words.ravel().tolist(), *[0] * 40]:
            ctx.set(core.sample, sample)
            *_, done, message, score = await ctx.tick().sample(core.done, core.message, core.score)
            if done:
                results.append((message, score))

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()
    # Two results come while the pipeline fills.
    assert results[2:] == [result[:2] for result in brute_force(mariner9(), words, soft=True)]


def test_the_bank_of_correlators_decodes():
    decoder = correlator_bank()
    assert decoder.plan.describe()["correlators"] == 32
    assert not check_decoder(decoder, words=12).mismatches
