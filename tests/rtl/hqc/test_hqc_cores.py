"""HQC's whole code in hardware: outside vectors, every count of errors, and constant time."""

from functools import cache

import numpy as np
import pytest
from helpers import make_core, needs
from hqc_cases import LEVELS, LEVELS_5_1, damaged, every_count, full, outside

from greenmachine.codes import InputError, gf2
from greenmachine.flow.formal.claims.timing import constant_time
from greenmachine.flow.formal.prove import prove_property
from greenmachine.rtl import HqcDecoder, HqcEncoder
from greenmachine.sim import model
from greenmachine.sim.bench import Run, make_bench
from greenmachine.sim.bench.payloads import Packets, from_ints, unpack
from greenmachine.sim.check import check, check_decoder
from greenmachine.sim.check.references import reference_for

pytestmark = needs("c++")
SLOW = [pytest.param(level, marks=pytest.mark.slow) for level in LEVELS[1:] + LEVELS_5_1[1:]]
each_level = pytest.mark.parametrize("level", [LEVELS[0], LEVELS_5_1[0], *SLOW])
# Lanes and transform lanes. The last makes the input wait after each symbol.
LANES = {1: (8, 4), 3: (1, 1), 5: (8, 1)}


def at_full_rate(bench, core, words):
    """What ``core`` gives for ``words``, each of which must take just the stated clocks."""
    reference, beats = reference_for(core), core.sheet.output_beats
    inputs, clocks = reference.send(words), (len(words) + 1) * core.clocks_per_word
    (trace,) = bench.run([Run(inputs.beats, len(words) * beats, clocks)])
    ends, given = trace.input_clocks[inputs.ends], trace.output_clocks.reshape(-1, beats)
    assert (given - ends[:, None] == core.latency + np.arange(beats)).all()
    assert (np.diff(ends) == core.clocks_per_word).all()
    return reference.read(Packets.even(trace.outputs, len(words)))


@cache
def decoder_bench(level):
    lanes, transform_lanes = LANES[full(level).level]
    core = HqcDecoder(full(level), lanes=lanes, transform_lanes=transform_lanes)
    return make_bench(core, "compiled"), core


def decode(level, words):
    return at_full_rate(*decoder_bench(level), words).message.tolist()


@each_level
def test_encoder_gives_the_outside_words(level):
    core, (messages, words) = HqcEncoder(full(level), lanes=128), outside(level, "encode")
    assert (at_full_rate(make_bench(core, "rtl"), core, messages) == words).all()


@each_level
def test_decoder_gives_the_outside_messages(level):
    messages, words = outside(level, "decode")
    assert decode(level, words) == messages


@each_level
def test_every_count_of_wrong_symbols_takes_the_same_clocks(level):
    code = full(level)
    messages, words = damaged(code, every_count(code, code.corrects_symbols + 1))
    found = decode(level, words)
    assert found[:-3] == messages[:-3]
    assert found[-3:] == model.decode(code, words[-3:]).message.tolist()


def with_syndromes(code, rows):
    """Words that are wrong in the parity alone, with these syndromes when read backwards."""
    count, times, alpha = code.parity_symbols, code.gf.times, code.gf.alpha
    effects = gf2.Span(
        int.from_bytes([times(1 << bit, alpha(place * i)) for i in range(-count, 0)], "little")
        for place in range(code.symbols - 1, code.message_bytes - 1, -1)
        for bit in range(8)
    )
    errors = [effects.solve(int.from_bytes(bytes(row), "little")) for row in rows]
    symbols = [list(error.to_bytes(code.symbols, "little")) for error in errors]
    return model.encode(code.inner, np.ravel(symbols)).reshape(len(rows), -1)


@pytest.mark.parametrize("level", [1, "1:5.1"])
def test_past_the_limit_hardware_and_model_agree(level):
    """Zero syndromes make the locator longer than t, and the last word's has a double root."""
    code, rng = full(level), np.random.default_rng(0)
    sparse = rng.integers(0, 256, (80, 30)) * (rng.random((80, 30)) < rng.random((80, 1)))
    double = [code.gf.times(5 + i % 2, code.gf.alpha(3 * i)) for i in range(30)]
    words = with_syndromes(code, [*sparse.tolist(), *np.eye(30, dtype=int).tolist(), double])
    expected = model.decode(code, words).message.tolist()
    assert any(expected), "no word was corrected into another message"
    assert decode(level, words) == expected


@pytest.mark.parametrize(
    ("level", "options"),
    [
        (1, {"lanes": 8, "transform_lanes": 4}),
        pytest.param(1, {"lanes": 128, "wipe": False}, marks=pytest.mark.slow),
        pytest.param(5, {"lanes": 8, "soft_bits": 2, "target": "ecp5"}, marks=pytest.mark.slow),
    ],
)
def test_pauses_stalls_and_resets(level, options):
    core = make_core("decoder", full(level), **options)
    report = check(full(level), words=4, simulator="compiled", **options)
    assert report.cores == ("encoder", "decoder")
    assert (report.latency, report.clocks_per_word) == (core.latency, core.clocks_per_word)


@pytest.mark.slow
def test_a_wiping_inner_decoder_keeps_its_results_and_its_rate():
    plain = make_core("decoder", "mariner9")
    report = check_decoder(make_core("decoder", "mariner9", wipe=True), words=8)
    assert (report.latency, report.clocks_per_word) == (plain.latency, plain.clocks_per_word)


@pytest.mark.parametrize("wipe", [True, False])
def test_a_message_of_the_wrong_length_spoils_no_other(wipe):
    core, rng = HqcEncoder(full(1), lanes=128, wipe=wipe), np.random.default_rng(0)
    sent = [rng.bytes(length) for length in (15, 17, 16, 1, 40, 16)]
    beats = [byte | (at == len(one)) << 8 for one in sent for at, byte in enumerate(one, 1)]
    run = Run(from_ints(beats, 9), 6 * 138, 7 * core.clocks_per_word)
    (trace,) = make_bench(core, "rtl").run([run])
    words = reference_for(core).read(Packets.even(trace.outputs, 6))
    assert (
        words == model.encode(core.code, [int.from_bytes(m[:16], "little") for m in sent])
    ).all()
    flags = unpack(trace.outputs, core.o.payload.shape())["wrong_length"]
    assert (flags == np.repeat([1, 1, 0, 1, 1, 0], 138)).all()


def test_no_sample_can_influence_the_control(tmp_path):
    claim = constant_time(HqcDecoder(full(1), lanes=8, wipe=True))
    assert prove_property(claim, timeout=300, waveforms=tmp_path).status == "proved"


def test_latency_meets_its_targets():
    small, large = (HqcDecoder(full(level), lanes=8) for level in (1, 5))
    assert small.latency + 16 <= 1800 and small.clocks_per_word == small.beats == 2208
    assert large.latency + 32 <= 6000


@pytest.mark.parametrize("option", ["iq", "soft_output", "runner_up"])
def test_an_option_that_does_not_apply_is_refused(option):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')} does not apply to hqc-1"):
        make_core("decoder", "hqc-1:full", soft_bits=4, **{option: True})


@pytest.mark.parametrize("core", [HqcDecoder, HqcEncoder])
def test_other_codes_and_too_many_lanes_are_refused(core):
    with pytest.raises(InputError, match="hqc-1 is none of hqc-1:full"):
        core("hqc-1")
    with pytest.raises(InputError, match="from 1 to 128, not 256"):
        core("hqc-1:full", lanes=256)
