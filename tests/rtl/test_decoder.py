import numpy as np
import pytest
from helpers import bits, brute_force, codebook, needs, vectors

from greenmachine.codes import InputError, LinearCode, mariner9, parse_code, projectors, rm
from greenmachine.rtl import Decoder, Encoder
from greenmachine.sim.bench import PAUSE_INPUT, PAUSE_OUTPUT, AmaranthBench, Run
from greenmachine.sim.bench.payloads import pack_words, unpack
from greenmachine.sim.check import check, check_decoder
from greenmachine.sim.check.stimulus import make_words
from greenmachine.sim.hardware import HardwareEngine

WORKED = vectors("worked-examples")


def run_words(decoder, words, pauses):
    inputs = pack_words(np.array(words), decoder.lanes, decoder.soft_bits or 1)
    return Run(inputs, len(words), len(pauses), decoder.latency, np.array(pauses, np.uint8))


def messages_of(decoder, trace):
    return unpack(trace.outputs, decoder.o.payload.shape())["message"].tolist()


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes", "transform_lanes"),
    [
        ("mariner9", 4, 1, None),
        ("mariner9", 4, 4, None),
        ("mariner9", None, 32, None),
        ("rm:1", 12, 1, None),
        ("rm:1", None, 2, None),
        ("repetition:1", 2, 1, None),
        ("repetition:5", None, 1, None),
        ("repetition:6", 3, 4, None),
        ("hadamard:1", 2, 1, None),
        ("walsh:4", 3, 4, None),
        ("rademacher:3", None, 2, 1),
        ("simplex:4", None, 2, None),
        ("projectors:1..7x3", 4, 1, None),
        ("projectors:1..7x3", None, 32, None),
        pytest.param("nr:7", 4, 1, 64, marks=pytest.mark.slow),
        ("hamming:3", 5, 8, 2),
        ("paley:12", 3, 1, None),
        ("paley:12", None, 16, None),
    ],
)
def test_every_core_agrees_with_the_model(name, soft_bits, lanes, transform_lanes):
    code = parse_code(name)
    options = {"soft_bits": soft_bits, "lanes": lanes, "transform_lanes": transform_lanes}
    report = check(code, words=12, **options)
    assert "decoder" in report.cores and not report.mismatches


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes"),
    [
        ("rm:3", 4, 1),
        ("rm:4", None, 4),
        ("simplex:3", 2, 8),
        ("repetition:3", 3, 1),
        ("paley:12", 2, 8),
    ],
)
def test_the_runner_up(name, soft_bits, lanes):
    decoder = Decoder(parse_code(name), soft_bits=soft_bits, lanes=lanes, runner_up=True)
    assert not check_decoder(decoder, words=24).mismatches


@pytest.mark.parametrize("lanes", [1, 2, 4, 8, 16, 32])
def test_results_do_not_depend_on_the_lanes(lanes):
    code = parse_code("nr:7:24")
    words = make_words(code, 3, 20, seed=5)
    got = HardwareEngine(code, soft_bits=3, lanes=lanes).decode(words)
    expected = [result[:3] for result in brute_force(code, words, soft=True)]
    assert list(zip(got.message, got.score, got.ambiguous, strict=True)) == expected


@needs("c++")
@pytest.mark.slow
def test_a_random_code_of_16_message_bits():
    rng = np.random.default_rng(16)
    code = LinearCode([1 << j for j in range(16)] + rng.integers(0, 1 << 16, 8).tolist(), 16)
    words = make_words(code, None, 5, seed=1)[3:]
    engine = HardwareEngine(code, lanes=8, simulator="compiled")
    got = engine.decode(words)
    expected = [result[:3] for result in brute_force(code, words, soft=False)]
    assert list(zip(got.message, got.score, got.ambiguous, strict=True)) == expected


@pytest.mark.parametrize(
    ("name", "lanes", "transform_lanes", "clocks"),
    [
        ("mariner9", 1, None, 32),
        ("mariner9", 32, None, 1),
        ("projectors:1..7x3", 1, None, 21),
        ("dvbs2-pls", 1, None, 64),
        ("hqc-128", 8, None, 48),
        ("nr:11", 1, None, 1024),
        ("nr:11", 1, 4, 256),
        ("nr:11", 1, 32, 32),
        ("nr:11", 32, 64, 16),
    ],
)
def test_clocks_per_word(name, lanes, transform_lanes, clocks):
    code = parse_code(name)
    assert Decoder(code, lanes=lanes, transform_lanes=transform_lanes).clocks_per_word == clocks


@pytest.mark.parametrize(
    ("name", "lanes"), [("nr:7", 1), ("hamming:3", 2), ("parity:6", 8), ("hqc-128", 16)]
)
def test_the_worst_latency_is_reached_and_data_moves_no_clock(name, lanes):
    decoder = Decoder(parse_code(name), lanes=lanes, transform_lanes=None if "hqc" in name else 1)
    words = make_words(decoder.code, None, 16, seed=0)
    runs = [run_words(decoder, half, [0] * 2000) for half in (words[:8], words[8:])]
    first, second = AmaranthBench(decoder).run(runs)
    waits = first.output_clocks - first.input_clocks[decoder.beats - 1 :: decoder.beats]
    assert (waits[0], waits.max()) == (decoder.latency, decoder.max_latency)
    assert (first.output_clocks == second.output_clocks).all()


def test_the_worked_examples():
    example = WORKED["repeated_projectors"]
    engine = HardwareEngine(parse_code(example["code"]))
    assert engine.encode([example["message"]]).tolist() == [bits(example["codeword"])]
    got = engine.decode([bits(example["codeword"]), bits(example["received"])])
    assert got.message.tolist() == [example["message"], example["decoded"]]
    assert got.score.tolist() == [max(example["spectrum"]), max(example["received_spectrum"])]

    for name, words in WORKED["rademacher"]["codewords"].items():
        engine = HardwareEngine(parse_code(name))
        assert engine.encode(range(len(words))).tolist() == list(map(bits, words))
    example = WORKED["rademacher"]["decoding"]
    got = HardwareEngine(parse_code(example["code"])).decode(bits(example["received"]))
    assert (got.message[0], got.score[0]) == (example["decoded"], 8 - 2 * min(example["distances"]))

    example = WORKED["extended_hamming_8_4"]
    engine = HardwareEngine(LinearCode.from_generator(example["generator"]))
    words = list(map(bits, example["codewords"]))
    assert engine.encode(range(16)).tolist() == words
    assert engine.decode(words).message.tolist() == list(range(16))


@pytest.mark.parametrize("dropped", range(0, 21, 3))
def test_the_length_20_variants_correct_5_errors(dropped):
    full = parse_code("projectors:1..7x3").projectors
    code = projectors(p for at, p in enumerate(full) if at != dropped)
    messages = np.arange(40) % 8
    flips = np.random.default_rng(dropped).random((40, 20)).argsort(axis=1) < 5
    got = HardwareEngine(code).decode(codebook(code)[messages] ^ flips)
    assert (got.message == messages).all() and not got.ambiguous.any()


def test_the_most_negative_samples_do_not_overflow():
    got = HardwareEngine(rm(3), soft_bits=8).decode(np.full((1, 8), -128, np.int8))
    assert (got.message[0], got.score[0], got.ambiguous[0]) == (8, 1024, False)


@pytest.mark.parametrize("name", ["mariner9", "projectors:1..7x3"])
def test_two_words_at_every_gap(name):
    code = parse_code(name)
    decoder, sent = Decoder(code), [code.messages - 3, 2]
    words = codebook(code)[sent]
    gaps = range(code.n + 1)
    runs = [
        run_words(decoder, words, [0] * code.n + [PAUSE_INPUT] * gap + [0] * 200) for gap in gaps
    ]
    for gap, trace in zip(gaps, AmaranthBench(decoder).run(runs), strict=True):
        assert messages_of(decoder, trace) == sent
        assert np.diff(trace.output_clocks).tolist() == [code.n + gap]


@pytest.mark.parametrize("lanes", [1, 4, 32])
def test_three_results_wait_out_a_long_stall(lanes):
    decoder, sent = Decoder(mariner9(), lanes=lanes), [7, 63, 20]
    run = run_words(decoder, codebook(mariner9())[sent], [PAUSE_OUTPUT] * 1000 + [0] * 300)
    (trace,) = AmaranthBench(decoder).run([run])
    assert messages_of(decoder, trace) == sent
    assert trace.unstable == -1 and trace.input_clocks[-1] < 1000


def test_an_encoder_takes_messages_past_64_bits():
    code, message = parse_code("hamming:7"), (1 << 119) + 12345
    (word,) = HardwareEngine(code, lanes=16).encode([message])
    assert word.tolist() == [(message & p).bit_count() % 2 for p in code.projectors]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Decoder(rm(5), lanes=3), "lanes must be a power of two from 1 to 32, not 3"),
        (lambda: Decoder(rm(5), lanes=64), "from 1 to 32, not 64"),
        (lambda: Encoder(rm(5), lanes=0), "from 1 to 32, not 0"),
        (lambda: Decoder(rm(5), transform_lanes=64), "transform lanes .* 1 to 32, not 64"),
        (lambda: Decoder(rm(5), soft_bits=1), "from 2 to 12, not 1"),
        (lambda: Decoder(parse_code("hamming:5")), "k = 26; hardware decodes up to k = 16"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
