"""The trellis model, against brute force and against the transform."""

import json
import re

import numpy as np
import pytest
from helpers import bits, brute_force, codebook, greenmachine, seeded
from hypothesis import given, strategies as st
from random_designs import codes

from greenmachine.codes import InputError, LinearCode, parity_check, parse_code
from greenmachine.codes.trellis import has_trellis, search_order
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import model
from greenmachine.sim.check.stimulus import make_words
from greenmachine.sim.model.methods import syndrome


@seeded(60)
@given(codes().filter(has_trellis), st.sampled_from([None, 2, 4]), st.integers(0, 99))
def test_it_finds_the_best_and_ties_fall_by_the_rule(code, soft_bits, seed):
    words, soft = make_words(code, soft_bits, 20, seed), bool(soft_bits)
    found = model.decode(code, words, soft=soft, method="trellis")
    best = brute_force(code, words, soft=soft)
    assert found.score.tolist() == [score for _, score, *_ in best]
    assert found.ambiguous.tolist() == [tied for _, _, tied, _ in best]
    book, backward = codebook(code), list(search_order(code))[::-1]
    for word, message in zip(words.astype(int), found.message, strict=True):
        samples = word if soft else 1 - 2 * word
        scores = (1 - 2 * book) @ samples
        flips = {m: (book[m] != (samples < 0))[backward].tolist() for m in range(code.messages)}
        assert message == min(np.flatnonzero(scores == scores.max()), key=flips.get)


@pytest.mark.parametrize("name", ["golay24", "lte-pucch:13", "bch:31:16", "parity:19"])
def test_it_agrees_with_the_transform(name):
    words = make_words(parse_code(name), 4, 30, 1)
    ours, theirs = (
        model.decode(name, words, soft=True, method=m) for m in ("trellis", "transform")
    )
    assert (ours.score == theirs.score).all() and (ours.ambiguous == theirs.ambiguous).all()
    assert (ours.message == theirs.message)[~ours.ambiguous].all()


def test_floats_and_the_longest_code():
    code, rng = parse_code("extended:bch:255:247"), np.random.default_rng(0)
    sent = [code.messages - 1, 1 << 200]
    words = 1 - 2.0 * model.encode(code, sent) + rng.normal(0, 0.1, (2, 256))
    words[:, [3, 77, 255]] *= -0.2  # Three weak errors, of which a hard decoder corrects one.
    assert model.decode(code, words, soft=True).message.tolist() == sent


def test_the_tie_rule_depends_on_the_words_alone_and_stays():
    code = parse_code("bch:15:7")
    other = LinearCode(tuple(p ^ p >> 1 for p in code.projectors), 7, scramble=5)
    assert search_order(code) == search_order(other)
    order = "13 18 30 19 7 23 24 31 26 0 29 20 21 17 2 9 14 15 10 28 22 3 6 27 1 11 8 12 5 25 16 4"
    assert " ".join(map(str, search_order(parse_code("pocsag")))) == order


def test_the_default_method():
    def method(name, **options):
        return DecoderSpec.of(name, **options).method.name

    assert [method(f"parity:{n}") for n in (17, 18)] == ["transform", "trellis"]
    assert method("parity:21", runner_up=True) == "transform"
    assert model.decode("parity:18", [0] * 18, runner_up=True).runner_up.tolist() == [14]
    with pytest.raises(InputError, match="--soft-output does not apply to --method trellis"):
        method("parity:22", soft_output=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check bch:63:39", "k = 39.* n - k = 16 .* n - k = 24 .* rm:2:M"),
        ("ber hamming:9 --channel bsc --points 0.1", "n up to 256 .* n = 511"),
        ("verilog parity:18 --runner-up", "--method trellis .* no --runner-up"),
        ("verilog hamming:5 --wipe", "--wipe does not apply to --method trellis"),
        ("report bch:255:239 --soft-bits 4", "bits of memory, and the largest device"),
        ("info paley:12 --method trellis", "takes a linear code"),
        ("info bch:63:50", "K can be 57, 51, 45"),
        ("info bch:64:51", "one of 3, 7, 15"),
    ],
)
def test_refusals(arguments, cause):
    done = greenmachine(*arguments.split())
    assert done.returncode == 2 and re.search(cause, done.stderr), done.stderr


def test_extended_codes(tmp_path):
    assert parse_code("extended:hamming:4") == parse_code("extended-hamming:4")
    assert (codebook(parse_code("extended:dvbs2-pls")).sum(axis=1) % 2 == 0).all()
    (tmp_path / "g.txt").write_text("110\n001\n")
    done = greenmachine("info", "dual:extended:extended:g.txt", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["weights"] == {"0": 1, "1": 1, "2": 2, "3": 2, "4": 1, "5": 1}


@pytest.mark.parametrize("name", ["hamming:3", "extended-hamming:7", "pocsag", "parity:5"])
def test_the_syndrome_method_takes_any_linear_code(name):
    code = parse_code(name)
    errors = np.vstack([np.zeros(code.n, int), np.eye(code.n, dtype=int)])
    found = syndrome(code, model.encode(code, [code.messages - 2]) ^ errors)
    assert (found.syndrome == errors @ np.transpose([*map(bits, parity_check(code))]) % 2).all()
    corrects = name != "parity:5"
    assert (
        found.message.tolist()
        == [code.messages - 2] + [corrects * (code.messages - 1) - 1] * code.n
    )
    assert found.position.tolist() == [-1, *(range(code.n) if corrects else [-1] * code.n)]
