import itertools
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
from helpers import bits, brute_force, codebook, vectors

from greenmachine.codes import InputError, LinearCode, mariner9, parse_code, projectors, rm
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import model
from greenmachine.sim.engines import ModelEngine

WORKED = vectors("worked-examples")
NAMES = [
    *("rm:1", "rm:3", "mariner9", "hadamard:4", "rademacher:3", "walsh:4", "simplex:3"),
    *("repetition:1", "repetition:4", "projectors:1..7x3", "projectors:0,0,5,1,6,2,5"),
    *("dvbs2-pls", "nr:7:20", "tfci:8", "hqc-128", "extended-hamming:3", "paley:12"),
]


def errors(n, weight):
    """Every pattern of ``weight`` errors."""
    places = np.array(list(itertools.combinations(range(n), weight)), int)
    patterns = np.zeros((len(places), n), np.uint8)
    np.put_along_axis(patterns, places, 1, axis=1)
    return patterns


def decode_with(code, patterns):
    messages = np.arange(len(patterns)) % code.messages
    return messages, model.decode(code, codebook(code)[messages].astype(np.uint8) ^ patterns)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("limit", [None, 2, 2048])
def test_decode_is_brute_force(name, limit):
    code, rng = parse_code(name), np.random.default_rng(1)
    words = (
        rng.integers(-limit, limit, (200, code.n)) if limit else rng.integers(0, 2, (200, code.n))
    )
    got = model.decode(code, words, soft=bool(limit), runner_up=True)
    rows = list(zip(got.message, got.score, got.ambiguous, got.runner_up, strict=True))
    assert rows == brute_force(code, words, soft=bool(limit))
    plain = model.decode(code, words, soft=bool(limit))
    assert list(zip(plain.message, plain.score, plain.ambiguous, strict=True)) == [
        r[:3] for r in rows
    ]


@pytest.mark.parametrize("name", ["rm:1", "rm:2", "rm:5", "rm:7", "hadamard:1", "hadamard:7"])
@pytest.mark.parametrize("width", range(1, 10))
def test_full_scale_codewords_of_every_width(name, width):
    """These make the largest sums and differences, at every stage that works in bytes."""
    code, half = parse_code(name), 1 << width - 1
    for zero, one in ((half - 1, -half), (-half, half - 1), (half, -half), (half, 0)):
        words = np.where(codebook(code), one, zero)
        assert (model.scores(code, words, soft=True) == words @ (1 - 2 * codebook(code)).T).all()
        got = model.decode(code, words, soft=True)
        rows = list(zip(got.message, got.score, got.ambiguous, strict=True))
        assert rows == [row[:3] for row in brute_force(code, words, soft=True)]


@pytest.mark.parametrize("name", NAMES)
def test_encode_is_the_definition(name):
    code = parse_code(name)
    assert (model.encode(code, range(code.messages)) == codebook(code)).all()


def test_unquantized_samples():
    code, words = mariner9(), np.random.default_rng(2).normal(size=(100, 32))
    correlations = words @ (1 - 2 * codebook(code)).T
    got = model.decode(code, words, soft=True)
    assert (got.message == correlations.argmax(axis=1)).all()
    assert got.score == pytest.approx(correlations.max(axis=1))


def test_each_step_of_the_worked_example():
    example = WORKED["repeated_projectors"]
    code = parse_code(example["code"])
    assert model.encode(code, [example["message"]]).tolist() == [bits(example["codeword"])]
    tables = model.table(code, [bits(example["codeword"]), bits(example["received"])])
    assert tables.tolist() == [example["table"], example["received_table"]]
    spectra = model.transform(tables)
    assert spectra.tolist() == [example["spectrum"], example["received_spectrum"]]
    assert model.peak(code, spectra).message.tolist() == [example["message"], example["decoded"]]


def test_the_rademacher_examples():
    for name, words in WORKED["rademacher"]["codewords"].items():
        assert model.encode(parse_code(name), range(len(words))).tolist() == list(map(bits, words))
    example = WORKED["rademacher"]["decoding"]
    code, word = parse_code(example["code"]), bits(example["received"])
    assert ((code.n - model.scores(code, word)[0]) // 2).tolist() == example["distances"]
    assert model.decode(code, word).message.tolist() == [example["decoded"]]


@pytest.mark.parametrize("dropped", [None, *range(21)])
def test_the_length_21_code_and_its_variants_correct_every_5_errors(dropped):
    full = parse_code("projectors:1..7x3").projectors
    code = projectors(p for at, p in enumerate(full) if at != dropped)
    messages, got = decode_with(code, np.vstack([errors(code.n, weight) for weight in range(1, 6)]))
    assert (got.message == messages).all() and not got.ambiguous.any()


@pytest.mark.parametrize("weight", [7, 8])
def test_mariner9_corrects_7_and_is_never_fooled_by_8(weight):
    order = np.random.default_rng(weight).random((100_000, 32)).argsort(axis=1)
    messages, got = decode_with(mariner9(), (order < weight).astype(np.uint8))
    assert ((got.message == messages) | got.ambiguous).all()
    assert got.ambiguous.any() == (weight == 8)


@pytest.mark.parametrize("order", [0, 1, 4, 7])
def test_transform_is_sylvesters_matrix(order):
    eye = np.eye(1 << order, dtype=np.int8)
    assert (model.transform(eye) == scipy.linalg.hadamard(1 << order)).all()


@pytest.mark.parametrize(
    ("dtype", "value", "message"),
    [(np.int8, -128, 8), (np.int8, 127, 0), (np.int16, -32768, 8), (np.int64, -16, 8)],
)
def test_no_type_overflows(dtype, value, message):
    got = model.decode(rm(3), np.full((1, 8), value, dtype), soft=True)
    assert (got.message[0], got.score[0]) == (message, 8 * abs(value))
    assert model.transform(np.full(8, value, dtype))[0] == 8 * value


def test_working_memory_is_bounded():
    words = np.ones((4_000_000, 32), np.int8)  # Its scores would take 256 MB.
    tracemalloc.start()
    results = model.decode(mariner9(), words, soft=True)
    kept, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (results.score == 32).all()
    assert most - kept < 32e6


@pytest.mark.parametrize("count", [32_768, 32_769, 150_001])
def test_a_batch_of_several_chunks(count):
    code, words = mariner9(), np.random.default_rng(count).integers(-8, 8, (count, 32))
    correlations = words @ (1 - 2 * codebook(code)).T
    got = model.decode(code, words, soft=True, runner_up=True)
    assert (correlations[np.arange(count), got.message] == got.score).all()
    correlations.sort()
    assert (got.score == correlations[:, -1]).all() and (got.runner_up == correlations[:, -2]).all()


def test_an_empty_batch():
    assert len(model.decode(rm(3), [])) == 0
    assert model.encode(rm(3), []).shape == (0, 8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model.decode(rm(2), [[0, 1, 0]]), "has 4 samples"),
        (lambda: model.decode(rm(1), [[0, 1], [0]]), "differ in length"),
        (lambda: model.decode(rm(1), [[0, 1], [0, 3]]), "word 1, sample 1: 3 is not a hard bit"),
        (lambda: model.decode(rm(1), [[0, np.nan]], soft=True), "sample 1: nan is not a finite"),
        (lambda: model.decode(parse_code("bch:63:30"), [[0] * 63]), "k = 30"),
        (lambda: model.encode(rm(1), [0, 4]), "message 1 is 4, outside 0 to 3"),
        (lambda: model.encode(rm(1), [0.5]), "whole numbers"),
        (lambda: model.transform([1, 2, 3]), "power of two"),
        (
            lambda: ModelEngine(DecoderSpec.of(rm(1), soft_bits=4)).decode([[0, 8]]),
            r"8 is not a 4-bit sample",
        ),
        (lambda: ModelEngine(DecoderSpec.of(rm(1), soft_bits=13)), "from 2 to 12, not 13"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("convert", [np.asarray, np.float32, np.ndarray.tolist])
def test_samples_that_wrapped_in_an_unsigned_type_are_refused(convert):
    bits = model.encode("rm:3", [5, 12])
    with pytest.raises(InputError, match=r"sample 1: 255.* wrapped"):
        model.decode("rm:3", convert(1 - 2 * bits), soft=True)
    assert model.decode("rm:3", 1 - 2 * bits.astype(int), soft=True).message.tolist() == [5, 12]


def test_rows_of_bits_are_not_taken_for_messages():
    with pytest.raises(InputError, match="rows of 4 bits"):
        model.encode("rm:3", [[1, 0, 1, 0]])
    assert len(model.encode("rm:3", [1, 0, 1, 0])) == len(model.encode("rm:3", [[1, 2, 3, 4]])) == 4


def test_batches_as_the_readers_give_them():
    words = model.encode("rm:3", iter([[5, 12], [3]]))
    assert model.decode("rm:3", iter([words[:2], words[2:]])).message.tolist() == [5, 12, 3]


def test_a_tie_rule_of_the_users_own_is_honoured():
    class Highest(LinearCode):
        def tie_rank(self, message):
            return -message, 0

    assert model.decode(Highest((4, 5, 6, 7), 3), [0] * 4, soft=True).message.tolist() == [7]
