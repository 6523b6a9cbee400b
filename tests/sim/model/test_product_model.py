"""Product codes and their models, against the definition, brute force and published error rates."""

import json

import numpy as np
import pytest
from helpers import codebook, greenmachine, needs, vectors

from greenmachine.codes import InputError, extended_hamming, generator, parse_code
from greenmachine.sim import channels, model
from greenmachine.sim.ber import error_rate
from greenmachine.sim.model import product

SMALL, USUAL, LARGEST = (f"product:extended-hamming:{order}" for order in (4, 5, 7))


def matrix(code):
    return np.array([list(map(int, row)) for row in generator(code)])


def posteriors(line, ratios):
    """Each bit's extrinsic ratio, as a sum over every codeword."""
    book = codebook(line)
    chances = 2.0 ** (ratios @ (0.5 - book).T)
    return np.log2((chances @ (1 - book)) / (chances @ book)) - ratios


def test_the_generator_is_the_columns_kronecker_product_with_the_rows():
    code = parse_code("product:extended-hamming:4+extended-hamming:5")
    wanted = np.kron(matrix(extended_hamming(5)), matrix(extended_hamming(4)))
    assert (code.n, code.k) == (512, 286) and (matrix(code) == wanted).all()
    assert (model.encode(code, [1 << j for j in range(code.k)]) == wanted).all()
    assert code.projectors[17] == sum(int(bit) << j for j, bit in enumerate(wanted[:, 17]))


def test_the_line_decoders_against_brute_force():
    line, rng = extended_hamming(4), np.random.default_rng(0)
    ratios = np.rint(rng.normal(5 - 10.0 * model.encode(line, rng.integers(2048, size=300)), 3.5))
    exact = posteriors(line, ratios)
    assert np.allclose(product.extrinsic(line, ratios), exact, atol=1e-4)
    # The hardware takes a size for 1 to 8, and its biases have 8 bits.
    exact = posteriors(line, np.where(ratios < 0, -1, 1) * np.clip(abs(ratios), 1, 8))
    rounded = product.integer_extrinsic(line, ratios, 5)
    assert abs(rounded - exact)[abs(exact) < 6].mean() < 0.7


@pytest.mark.parametrize("options", [{"soft_bits": 5}, {"unquantized": True}])
def test_no_more_errors_than_chase_pyndiah(options):
    (curve,) = (c for c in vectors("curves")["product"] if c["code"] == "(32,26)^2")
    (published,) = (point["fer"] for point in curve["points"] if point["ebn0_db"] == 2)
    rate = error_rate(USUAL, channel="awgn", point=2, words=400, **options)
    assert rate.word_errors and rate.word_interval[0] < published


def test_converged_says_whether_the_bits_are_a_codeword():
    code, rng = parse_code(USUAL), np.random.default_rng(0)
    sent = model.random_messages(code, 60, rng)
    values = channels.transmit(code, model.encode(code, sent), channel="awgn", point=1.6, rng=rng)
    found = model.decode(code, channels.quantize(7 * values, 5), soft_bits=5)
    assert 10 < found.converged.sum() < 50
    assert (found.message == sent)[found.converged].mean() > 0.9  # Some settle on another word.
    assert (found.message != sent)[~found.converged].mean() > 0.9


@pytest.mark.parametrize("engine", ["model", pytest.param("compiled", marks=needs("g++"))])
def test_decode_finds_the_amplitude_through_a_fade_and_an_impulse(engine, tmp_path):
    code, rng = parse_code(SMALL), np.random.default_rng(1)
    sent = model.random_messages(code, 6, rng)
    values = channels.transmit(code, model.encode(code, sent), channel="awgn", point=4, rng=rng)
    values[:, 9] = 60
    np.save(tmp_path / "w.npy", values * np.geomspace(1e-3, 1e3, 6)[:, None])
    done = greenmachine("decode", SMALL, tmp_path / "w.npy", "--soft-bits", 6, "--engine", engine)
    assert done.stdout.split() == list(map(str, sent))


def test_messages_past_the_digits_that_python_prints(tmp_path):
    def run(command, *more, status=0):
        done = greenmachine(command, LARGEST, *more, cwd=tmp_path)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done.stdout

    (tmp_path / "m").write_text(hex((1 << 14400) - 5))
    run("encode", "m", "-o", "w")
    message = run("decode", "w").strip()
    assert len(message) == 4335
    (tmp_path / "m").write_text(message)
    assert run("encode", "m") == (tmp_path / "w").read_text()
    assert run("decode", "w", "--json") == f'{{"message": {message}, "converged": true}}\n'
    run("vectors", "--words", 2, "--iterations", 1, "-o", "v.csv")
    assert run("compare", "v.csv", "v.csv", "--iterations", 1).startswith("2 of 2")
    (tmp_path / "r").write_text("7")
    assert "its message is 7, not 0xffff" in run("compare", "w", "r", status=1)
    assert "not maximum likelihood" in json.loads(run("info", "--json"))["decoder"]
    with pytest.raises(InputError, match="outside 0 to 0xffff"):
        model.encode(LARGEST, [1 << 14400])


def test_the_line_decoder_keeps_the_unit_of_its_ratios(tmp_path):
    ratios = [2.2, 2, 3, 1, 2, 2, -1, 3, 2, 2, 2, 3, 1, 2, 2, 2]
    (tmp_path / "r").write_text(" ".join(map(str, ratios)))
    flags = "extended-hamming:4", tmp_path / "r", "--core", "siso", "--json"
    found = [greenmachine("decode", *flags, "--engine", e).stdout for e in ("model", "rtl")]
    exact = posteriors(extended_hamming(4), np.rint(ratios))
    assert found[0] == found[1] and np.allclose(json.loads(found[0])["extrinsic"], exact, atol=1.5)
    table = greenmachine("vectors", SMALL, "--core", "siso", "--words", 3).stdout.splitlines()
    assert len(table) == 4 and table[0].endswith("extrinsic14,extrinsic15")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("info product:rm:5", "those are extended-hamming:4 to extended-hamming:7"),
        ("info product:extended-hamming:8", "cannot be a product's rows"),
        ("info product:product:extended-hamming:4", "should be written"),
        (f"verilog {USUAL} --runner-up", "takes --soft-bits, --lanes and --iterations"),
        (f"verilog {USUAL} --lanes 16", "from 1 to 8"),
        (f"verilog {USUAL} --iterations 0", "from 1 to 32"),
        (f"verilog {USUAL} --method transform", "--method turbo"),
        ("verilog mariner9 --iterations 2", "is no product code"),
        ("verilog mariner9 --core siso", "extended-hamming:4 to"),
    ],
)
def test_refusals(arguments, cause):
    done = greenmachine(*arguments.split())
    assert done.returncode == 2 and cause in done.stderr, done.stderr
