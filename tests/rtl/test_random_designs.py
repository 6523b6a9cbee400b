"""Hypothesis draws the design and the traffic; brute force says what must come out."""

import numpy as np
from helpers import brute_force, codebook, seeded
from hypothesis import given, strategies as st
from random_designs import FABRICS, codes, lanes_up_to

from greenmachine.rtl import Decoder
from greenmachine.sim.bench import AmaranthBench, Run
from greenmachine.sim.bench.payloads import pack_words, unpack
from greenmachine.sim.check.stimulus import make_words
from greenmachine.sim.hardware import HardwareEngine


@seeded(80)
@given(codes(), st.sampled_from([None, 2, 3, 4, 7, 12]), st.booleans(), st.data())
def test_decoders(code, soft_bits, runner_up, data):
    lanes = data.draw(lanes_up_to(min(code.n, 4)) | lanes_up_to(code.n))
    scores = code.messages >> bool(code.all_ones)
    transform_lanes = data.draw(st.none() | lanes_up_to(min(scores, 16)))
    target, memory = data.draw(st.just(("ice40", "auto")) | st.sampled_from(FABRICS))
    decoder = Decoder(
        code,
        soft_bits=soft_bits,
        lanes=lanes,
        transform_lanes=transform_lanes,
        runner_up=runner_up,
        target=target,
        memory=memory,
    )
    words = make_words(code, soft_bits, 9, data.draw(st.integers(0, 999)))
    inputs = pack_words(words, lanes, soft_bits or 1, filler=-1)
    pauses = np.array([0, *data.draw(st.lists(st.integers(0, 3), max_size=8))], np.uint8)
    reset_at = data.draw(st.integers(0, 3 * decoder.clocks_per_word + decoder.latency))
    runs = [Run(inputs[::-1], 9, reset_at, pauses=pauses), Run(inputs, 9, 100_000, 40, pauses)]
    _, trace = AmaranthBench(decoder).run(runs)

    fields = unpack(trace.outputs, decoder.o.payload.shape())
    expected = [result[: len(fields)] for result in brute_force(code, words, soft=bool(soft_bits))]
    assert list(zip(*fields.values(), strict=True)) == expected
    assert trace.unstable == -1


@seeded(40)
@given(codes(), st.data())
def test_encoders(code, data):
    engine = HardwareEngine(code, lanes=data.draw(lanes_up_to(code.n)))
    messages = data.draw(st.lists(st.integers(0, code.messages - 1), min_size=1, max_size=4))
    assert (engine.encode(messages) == codebook(code)[messages]).all()
