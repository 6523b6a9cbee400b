"""The 5G cores, against srsRAN's cases, brute force and their own data sheets."""

from functools import cache

import numpy as np
import pytest
from helpers import make_core, needs, vectors

from benchmarks.detection import NOISES
from greenmachine.codes import InputError
from greenmachine.codes.quantizer import quantize
from greenmachine.rtl.uci import UciDecoder, UciEncoder
from greenmachine.sim.bench import Run, make_bench
from greenmachine.sim.bench.payloads import pack_fields, unpack
from greenmachine.sim.check import check, check_decoder
from greenmachine.sim.check.uci import UciDecoderReference
from greenmachine.sim.model.uci import as_rows
from greenmachine.sim.uci import UciEngine

CASES = vectors("nr-uci")
WIDE = {"max_e": 8192, "lanes": 4, "transform_lanes": 8}
compiled = needs("c++")


@cache
def engine(name):
    return UciEngine(name, **WIDE)


@cache
def wide():
    return UciDecoder(**WIDE)


@cache
def bench(core):
    return make_bench(core, "compiled")


def same(a, b):
    return all((vars(a)[name] == vars(b)[name]).all() for name in vars(a))


@pytest.mark.parametrize("name", ["model", "rtl"])
def test_srsran_s_codewords(name):
    requests = [(c["k"], c["qm"], c["e"], c["message"]) for c in CASES["encode"]]
    assert engine(name).encode(requests) == [c["codeword"] for c in CASES["encode"]]


@pytest.mark.parametrize("name", ["model", pytest.param("compiled", marks=compiled)])
def test_srsran_s_messages(name):
    results = engine(name).decode((c["k"], c["qm"], c["soft"]) for c in CASES["decode"])
    assert results.message.tolist() == [c["message"] for c in CASES["decode"]]
    assert not (results.ambiguous | results.bad).any()


@pytest.mark.parametrize("name", ["model", pytest.param("compiled", marks=compiled)])
def test_worked_packets(name):
    loud = [-128] * 8192
    packets = {
        (1, 2, 3, -5): (1, 2, 0, 0, 0),  # A y counts.
        (1, 4, *[9, 9, -128, 127] * 8): (0, 144, 0, 0, 1),  # An x does not, nor does its energy.
        (2, 1, -3, 1, -2): (1, 6, 0, 0, 0),
        (2, 1, -3, -3, -3): (1, 3, 1, 0, 0),  # No codeword is all ones.
        (2, 1, -3): (1, 3, 1, 0, 0),
        (11, 2, *[50, 1] * 5): (0, 255, 1, 0, 0),
        (5, 2, *[0] * 64): (0, 0, 1, 0, 0),
        (12, 2, 5, 5): (0, 0, 0, 1, 0),
        (3, 3, 5, 5): (0, 0, 0, 1, 0),
        (3, 2, *loud, 0): (0, 0, 0, 1, 0),
        (1, 1, *loud): (1, 2**20, 0, 0, 1),
        (11, 1, *loud): (1, 2**20, 0, 0, 1),
        (2, 2, *[-128, -128, 127] * 2730): (3, 383 * 2730, 0, 0, 1),
    }
    results = engine(name).decode((k, qm, samples) for k, qm, *samples in packets)
    assert list(zip(*vars(results).values(), strict=True)) == list(packets.values())


@compiled
def test_the_flag_is_the_model_s_at_the_edge_of_detection():
    rng, packets = np.random.default_rng(0), []
    for e in [*range(1, 140), *range(250, 1100, 64), 8191] * 6:
        k, sigma = rng.integers(1, 12), 2 ** rng.uniform(0, 5.5)
        samples = sigma * (rng.normal(size=e) + rng.uniform(2, 5) / np.sqrt(e))
        packets.append((k, rng.choice([1, 2, 4, 6, 8]), np.clip(np.rint(samples), -128, 127)))
    expected = engine("model").decode(packets)
    assert 0.25 < expected.detected.mean() < 0.75
    assert same(engine("compiled").decode(packets), expected)


@compiled
def test_the_flag_is_the_model_s_for_flat_clipped_and_unequal_samples():
    rng, packets = np.random.default_rng(0), []
    for e in [*range(6, 60, 2), 100, 222, 224, 300]:
        for noise, _ in NOISES.values():
            for words, soft_bits in noise((3, e), rng):
                for word in words.astype(int) << 8 - soft_bits:
                    # Nearly the codeword of zeros, and wrong either at random or where it is weak.
                    order = np.argsort(abs(word)) if rng.random() < 0.5 else rng.permutation(e)
                    word = np.minimum(abs(word), 127 + rng.integers(2))
                    word[order[: rng.integers(max(e // 2 - 1.3 * e**0.5, 2))]] *= -1
                    packets.append((rng.integers(1, 8), 2, np.minimum(word, 127)))
    expected = engine("model").decode(packets)
    assert 0.25 < expected.detected.mean() < 0.9
    assert same(engine("compiled").decode(packets), expected)


def clocks_of_like_packets(core):
    """Hold many kinds of packets to the rate and the latency that the data sheet gives."""
    kinds = [(k, qm, e) for k, qm in [(1, 8), (2, 6), (2, 1), (6, 2), (7, 4)] for e in (1, 32, 50)]
    kinds += [(11, 2, 32), (3, 1, 9 * core.lanes), (8, 1, 8 * core.lanes)]
    reference, runs = UciDecoderReference(core), []
    for k, qm, e in kinds:
        runs.append(Run(reference.send(as_rows([[k, qm, *[1] * e]] * 9)).beats, 9, 20_000))
    for (k, _, e), trace in zip(kinds, bench(core).run(runs), strict=True):
        beats, scan = -(-e // core.lanes), max(max(2 ** (k - 1), 32) // core.transform_lanes, 8)
        assert set(np.diff(trace.output_clocks)) == {max(beats, scan)}, (k, e)
        latency = trace.output_clocks[0] - trace.input_clocks[beats - 1]
        assert latency - scan == core.latency - max(32 // core.transform_lanes, 8)


@compiled
def test_like_packets_take_the_stated_clocks():
    clocks_of_like_packets(wide())


@compiled
def test_a_hole_in_keep_makes_a_bad_packet_and_the_next_is_right():
    core = wide()
    keep, last = [15, 7, 15, 13, 15, 0], [0, 0, 1, 1, 0, 1]
    members = {"samples": [[-1] * 4] * 6, "keep": keep, "last": last, "k": [1] * 6, "qm": [2] * 6}
    beats = pack_fields(core.i.payload.shape(), members)
    (trace,) = bench(core).run([Run(beats, 3, 200)])
    results = unpack(trace.outputs, core.o.payload.shape())
    assert (results["bad"].tolist(), results["score"].tolist()) == ([1, 1, 0], [0, 0, 4])


@compiled
def test_check_with_pauses_and_resets():
    assert check_decoder(wide(), words=600, simulator="compiled").words == 600


@compiled
@pytest.mark.slow
@pytest.mark.parametrize(
    ("max_e", "lanes", "transform_lanes", "options"),
    [
        (16384, 1, 1, {}),
        (4608, 8, 2, {"target": "ecp5", "false_alarm": 0.1}),
        (16384, 8, 1, {"target": "gowin"}),  # The logarithm comes latest here.
        (77, 2, 32, {"soft_bits": 3, "memory": "none"}),
        (21, 1, 64, {"soft_bits": 2, "target": "asic"}),
    ],
)
def test_other_shapes(max_e, lanes, transform_lanes, options):
    options = options | {"lanes": lanes, "transform_lanes": transform_lanes}
    report = check(f"nr:11:{max_e}", core="uci", words=300, simulator="compiled", **options)
    assert report.cores == ("5G encoder", "5G decoder")
    if max_e > 100:
        clocks_of_like_packets(UciDecoder(max_e=max_e, **options))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: UciDecoder(max_e=16385), "largest E must be a whole number from 1 to 16384"),
        (lambda: UciDecoder(soft_bits=9), "soft bits must be a whole number from 2 to 8"),
        (lambda: UciDecoder(lanes=16), "lanes must be a power of two from 1 to 8"),
        (lambda: UciDecoder(transform_lanes=3), "transform lanes must be a power of two"),
        (lambda: UciDecoder(false_alarm=0), "false-alarm probability must be from"),
        (lambda: UciEncoder(lanes=3), "lanes must be a power of two from 1 to 8"),
        (lambda: make_core("uci", "rm:3"), "name them by nr:11:E.* not by rm:3"),
        (lambda: engine("model").decode([(3, 2, [0, 128])]), "packet 0, sample 1: 128 is not"),
        (lambda: engine("model").decode([(16, 2, [0])]), "K of packet 0 must be"),
        (lambda: engine("model").encode([(2, 2, 6, 4)]), "message 0 must be .* 0 to 3, not 4"),
    ],
)
def test_what_no_core_can_do_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(("max_e", "soft_bits"), [(1, 2), (64, 8)])
def test_one_lane_on_amaranth_s_simulator(max_e, soft_bits):
    rng, packets = np.random.default_rng(0), []
    for k in rng.integers(0, 7, 30):
        e, size = rng.integers(1, max_e + 2), 2 ** rng.uniform(0, soft_bits - 2)
        samples = quantize(size * (rng.normal(size=e) + 3.3 / e**0.5), soft_bits)
        packets.append((k, rng.choice([1, 2, 4, 6, 8]), samples))
    model, rtl = (UciEngine(name, max_e=max_e, soft_bits=soft_bits) for name in ("model", "rtl"))
    assert same(rtl.decode(packets), model.decode(packets))
