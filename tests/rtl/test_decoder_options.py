"""Complex samples and soft output, against trying every codeword."""

import numpy as np
import pytest
from helpers import codebook

from greenmachine.codes import InputError, LinearCode, parse_code
from greenmachine.codes.noncoherent import RotatedCode, rotations
from greenmachine.rtl import Decoder
from greenmachine.sim.bench import AmaranthBench, Run
from greenmachine.sim.bench.payloads import pack_words, unpack
from greenmachine.sim.check import check_decoder

PILOTED = RotatedCode((0, 0, 0, 4, 5, 6, 7, 5, 1, 2), 3, 0b0110010110, rotated=0b1010101010)


def run(core, values):
    """The results at full rate, which must be on time, and the same again under pauses."""
    inputs = pack_words(values, core.lanes << core.iq, core.soft_bits or 1, filler=1)
    pauses = np.repeat(np.random.default_rng(0).integers(0, 4, 41), 3).astype(np.uint8)
    runs = [Run(inputs, len(values), 50_000), Run(inputs, len(values), 50_000, pauses=pauses)]
    steady, paused = AmaranthBench(core).run(runs)
    assert steady.output_clocks[0] - steady.input_clocks[core.beats - 1] == core.latency
    assert len(steady.outputs) == len(values) and (steady.outputs == paused.outputs).all()
    return unpack(steady.outputs, core.o.payload.shape())


def words(code, soft_bits, parts=1):
    """Zeros, full scale of every sign and along codewords, small values that tie, and noise."""
    rng = np.random.default_rng(code.n)
    low, high = (-1 << soft_bits - 1, (1 << soft_bits - 1) - 1) if soft_bits else (1, 0)
    shape = (4, code.n * parts)
    along = np.repeat(rng.permutation(codebook(code))[:3], parts, axis=1)
    corners = np.array([[0], [low], [high]]) * np.ones(shape[1], int)
    small = rng.integers(-1 if soft_bits else 0, 2, shape) * (rng.random(shape) < 0.4)
    noise = rng.integers(min(low, high), max(low, high) + 1, shape)
    return np.vstack(
        [corners, np.where(along, low, high), np.where(along, high, low), small, noise]
    )


def hold_to(scores, code, got):
    top = scores.max(axis=1)
    best = [min(np.flatnonzero(row == row.max()).tolist(), key=code.tie_rank) for row in scores]
    assert got["message"].tolist() == best and got["score"].tolist() == top.tolist()
    assert got["ambiguous"].tolist() == ((scores == top[:, None]).sum(axis=1) > 1).tolist()
    if "runner_up" in got:
        assert got["runner_up"].tolist() == np.sort(scores)[:, -2].tolist()
    if "llr" in got:
        bits = [np.arange(code.messages) >> j & 1 for j in range(code.k)]
        ratios = [scores[:, b == 0].max(axis=1) - scores[:, b == 1].max(axis=1) for b in bits]
        assert got["llr"].tolist() == np.transpose(ratios).tolist()


@pytest.mark.parametrize(
    ("code", "soft_bits", "options"),
    [
        ("hadamard:4", 4, {}),
        ("hadamard:3", 12, {"lanes": 8, "runner_up": True}),
        ("hadamard:1", 2, {}),
        ("hadamard:3", 8, {"target": "xilinx"}),
        ("projectors:1..7x2", 3, {"lanes": 2, "soft_output": True}),
        ("projectors:1,2,4,8,16,3,29", 5, {"transform_lanes": 4}),
        (PILOTED, 4, {}),
        (PILOTED, 6, {"lanes": 4}),
        (PILOTED, 3, {"lanes": 16}),
    ],
)
def test_complex_samples(code, soft_bits, options):
    core = Decoder(code, soft_bits=soft_bits, iq=True, **options)
    code, values = core.code, words(core.code, soft_bits, 2)
    turns = np.array([1j if rotations(code) >> at & 1 else 1 for at in range(code.n)])
    sums = (values[:, ::2] + 1j * values[:, 1::2]) @ ((1 - 2 * codebook(code)) * turns).conj().T
    hold_to(np.rint(sums.real**2 + sums.imag**2).astype(np.int64), code, run(core, values))


@pytest.mark.parametrize(
    ("code", "soft_bits", "options"),
    [
        ("rm:4", 4, {}),
        ("rm:3", None, {"lanes": 2}),
        ("rm:3", 3, {"lanes": 8, "runner_up": True}),
        ("hadamard:3", 2, {"lanes": 4}),
        ("repetition:5", 4, {}),
        ("hamming:3", None, {}),
        ("hamming:3", 4, {"transform_lanes": 4}),
        ("nr:7:20", 3, {"lanes": 4, "transform_lanes": 8}),
        (LinearCode((1, 2, 4, 8, 16, 32, 21, 11), 6, 0b1101), 4, {"transform_lanes": 2}),
    ],
)
def test_soft_output(code, soft_bits, options):
    core = Decoder(code, soft_bits=soft_bits, soft_output=True, **options)
    values = words(core.code, soft_bits)
    scores = (values if soft_bits else 1 - 2 * values) @ (1 - 2 * codebook(core.code)).T
    hold_to(scores, core.code, run(core, values))


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("rm:4", {}),
        ("nr:5:20", {"soft_bits": 4, "lanes": 2, "soft_output": True}),
        ("hadamard:3", {"soft_bits": 3, "iq": True, "runner_up": True}),
    ],
)
def test_detection_goes_with_the_other_options(code, options):
    decoder = Decoder(code, false_alarm=0.05, **options)
    assert not check_decoder(decoder, words=12).mismatches


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("mariner9", {"iq": True, "soft_bits": 4}, "all-ones word.*pilots.*hadamard:M"),
        ("paley:12", {"iq": True, "soft_bits": 4}, "linear code"),
        ("hadamard:3", {"iq": True}, "--soft-bits"),
        ("paley:12", {"soft_output": True}, "linear code"),
    ],
)
def test_what_cannot_be_done_is_refused(code, options, cause):
    with pytest.raises(InputError, match=cause):
        Decoder(parse_code(code), **options)
