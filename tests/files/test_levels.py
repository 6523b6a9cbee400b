"""A gain for each word, and the refusal of samples that are never negative."""

import json

import numpy as np
import pytest
from helpers import codebook

import greenmachine as gm
from greenmachine.cli.main import main
from greenmachine.codes import InputError, parse_code

SIGNS = 1 - 2 * codebook(parse_code("mariner9")).astype(int)
RNG = np.random.default_rng(0)
SENT = RNG.integers(0, 64, 5000)
RECEIVED = SIGNS[SENT] + RNG.normal(0, 1.05, (5000, 32))
LEVELS = {
    "fading": RECEIVED * 10 ** RNG.uniform(-1.5, 0, (5000, 1)),
    "one loud word": RECEIVED * np.where(np.arange(5000) == 77, 1e4, 1)[:, None],
    "int16": np.clip(12_000 * RECEIVED, -32768, 32767).astype(np.int16),
    "tiny": RECEIVED * 1e-300,
    "huge": RECEIVED * 1e307,
}


@pytest.fixture
def read(tmp_path):
    def read(values, code="mariner9", **options):
        np.save(tmp_path / "in.npy", values)
        return np.vstack(list(gm.read_words(tmp_path / "in.npy", code, **options)))

    return read


def errors(words):
    return np.count_nonzero((words @ SIGNS.T).argmax(axis=1) != SENT)


@pytest.mark.parametrize("name", LEVELS)
@pytest.mark.parametrize(("soft_bits", "loss"), [(4, 1.35), (8, 1.1)])
def test_levels_cost_no_more_than_rounding(read, name, soft_bits, loss):
    assert errors(read(LEVELS[name], soft_bits=soft_bits)) <= loss * errors(RECEIVED)


def test_a_word_does_not_depend_on_the_others(read):
    words = np.array([[1, -2, 3, 0], [100, -200, 300, 0], [0.1, -0.2, 0.3, 0], [0, 0, 0, 0]])
    expected = [[1, -2, 3, 0], [2, -5, 7, 0], [2, -5, 7, 0], [0, 0, 0, 0]]
    for scale in (None, "auto"):
        assert read(words, "rm:2", soft_bits=4, scale=scale).tolist() == expected


def test_json_gives_the_gain_that_was_used(tmp_path, capsys):
    np.savetxt(tmp_path / "in", LEVELS["fading"][:20])
    assert main(f"decode mariner9 {tmp_path}/in --soft-bits 8 --json".split()) == 0
    results = map(json.loads, capsys.readouterr().out.splitlines())
    for word, result in zip(LEVELS["fading"][:20], results, strict=True):
        assert result["score"] == (SIGNS @ np.rint(word * result["scale"])).max()


def test_a_csv_file_with_more_than_messages_is_a_table(tmp_path):
    (tmp_path / "in").write_text("3 -1\n0.5 -1.5\n")
    command = f"decode hadamard:1 {tmp_path}/in --soft-bits 3 -o {tmp_path}/r.csv"
    assert main(command.split()) == 0 and (tmp_path / "r.csv").read_text() == "1\n1\n"
    assert main(f"{command} --soft-output --scale 2".split()) == 0
    table = "message,score,ambiguous,llr0,scale\n1,5,0,-4,2.0\n1,4,0,-6,2.0\n"
    assert (tmp_path / "r.csv").read_text() == table


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        (np.clip(128 + 30 * RECEIVED, 0, 255).astype(np.uint8), "--offset 128"),
        ((20 * RECEIVED).astype(np.int8).view(np.uint8), "two's complement"),
        (1 / (1 + np.exp(RECEIVED)), "--offset 0.5"),
        (RECEIVED[:1] < 0, "leave out --soft-bits"),
    ],
    ids=["offset", "unsigned", "probabilities", "bits"],
)
def test_samples_that_are_never_negative_need_an_offset(read, values, advice):
    with pytest.raises(InputError, match=f"is negative.*{advice}.*give --offset 0$"):
        read(values, soft_bits=9)
    assert read(values, soft_bits=9, offset=0).min() >= 0


def test_the_file_is_judged_and_never_one_word(read):
    words = np.tile(np.arange(32) % 7, (200, 1))
    assert (read(words[:1, 1:17], "rm:4", soft_bits=4) == words[0, 1:17]).all()
    assert (read(np.full((9, 32), 7), soft_bits=4) == 7).all()
    words[128, 0] = -1  # Sample 4,097.
    with pytest.raises(InputError, match="first 4096 samples"):
        read(words, soft_bits=4)
    words[127, 31] = -1
    assert (read(words, soft_bits=4) == words).all()


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.uint16])
def test_an_unsigned_array_is_no_soft_word(dtype):
    with pytest.raises(InputError, match="soft samples are signed"):
        gm.decode("rm:2", np.array([0, 1, 1, 0], dtype), soft=True)


def test_no_score_overflows():
    with pytest.raises(InputError, match="finite score"):
        gm.decode("rm:2", [1e308, -1e308, 1e308, -1e308], soft=True)
    assert gm.decode("rm:2", [1e307, -1e307, 1e307, -1e307], soft=True).score == 4e307


@pytest.mark.parametrize("count", range(1, 5))
def test_the_shortest_files_of_vectors_have_one_reading(tmp_path, capsys, count):
    assert main(f"vectors nr:3 --soft-bits 2 --words {count} --readmemh {tmp_path}".split()) == 0
    for name in ("vectors.csv", "words.hex"):
        assert main(f"decode nr:3 {tmp_path}/{name} --soft-bits 2".split()) == 0
    for name in ("vectors.csv", "messages.hex"):
        assert main(f"encode nr:3 {tmp_path}/{name}".split()) == 0
