"""``--iq`` and ``--soft-output``, from one command's output to the next one's input."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import codebook, vectors

from greenmachine.cli.main import main
from greenmachine.codes import parse_code

IQ = "--iq --soft-bits 4"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        return main(command.split()), *capsys.readouterr()

    return run


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def test_headers_from_a_capture(run):
    cases = vectors("dvbs2-header")["decode"]
    np.array([7] * 10 + [v for case in cases for v in case["iq"]], "<i2").tofile("c.cs16")
    status, out, err = run("decode dvbs2-header c.cs16 --iq --soft-bits 6 --start 5 --json")
    wanted = [{"message": c["message"], "score": c["energy"], "ambiguous": False} for c in cases]
    tuning = {"frequency": 0, "inverted": False}
    assert (status, records(out), err) == (0, [word | tuning for word in wanted], "")


def test_vectors_are_read_back_decoded_and_judged(run):
    options = f"{IQ} --soft-output --lanes 2"
    assert run(f"vectors simplex:3 {options} --words 30 --readmemh v")[0] == 0
    table = np.genfromtxt("v/vectors.csv", int, delimiter=",", skip_header=1)
    sums = (table[:, :14:2] + 1j * table[:, 1:14:2]) @ (1 - 2 * codebook(parse_code("simplex:3"))).T
    scores = sums.real**2 + sums.imag**2
    assert (table[:, 16] == scores.max(axis=1)).all() and scores.max() == 2 * (7 * 8) ** 2
    assert (table[:, 17] == scores[:, ::2].max(axis=1) - scores[:, 1::2].max(axis=1)).all()
    wanted = [
        {"message": m, "score": score, "ambiguous": bool(tie), "llr": llr}
        for m, tie, score, *llr in table[:, 14:].tolist()
    ]
    for words, engine in ("v/vectors.csv", "model"), ("v/words.hex", "rtl"):
        run(f"decode simplex:3 {words} {options} --engine {engine} -o out.json")
        assert records(Path("out.json").read_text()) == wanted
    plain = run(f"decode simplex:3 v/words.hex {options}")[1]
    assert list(map(int, plain.split())) == table[:, [14, 17, 18, 19]].ravel().tolist()
    for results in ("out.json", "v/vectors.csv"):
        status, out, _ = run(f"compare simplex:3 v/words.hex {results} {options} --json")
        assert (status, json.loads(out)["judged"]) == (0, ["message", "score", "ambiguous", "llr"])
    wanted[9]["llr"][2] += 1
    Path("out.json").write_text("\n".join(map(json.dumps, wanted)))
    status, out, _ = run(f"compare simplex:3 v/words.hex out.json {IQ}")
    assert status == 1 and "word 10" in out and "its llr2 is" in out
    assert "have no llr" in run(f"compare simplex:3 v/words.hex v/messages.hex {options}")[2]
    assert "give --iq" in run("decode simplex:3 v/words.hex --soft-bits 8")[2]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(np.conj, "swaps I and Q"), (lambda z: z * ([1, 1j] * 45), "does not undo the rotation")],
)
def test_compare_names_a_fault_of_complex_samples(run, fault, cause):
    pairs = np.array([case["iq"] for case in vectors("dvbs2-header")["decode"]], float)
    np.save("words.npy", pairs.view(complex))
    np.save("seen.npy", fault(pairs.view(complex)))
    run("decode dvbs2-header seen.npy --iq --soft-bits 7 --frequency 0 -o theirs.txt")
    status, out, _ = run("compare dvbs2-header words.npy theirs.txt --iq --soft-bits 7")
    assert status == 1 and f"likely cause: it {cause}" in out


@pytest.mark.parametrize("name", ["rm:3", "hamming:3", "hadamard:3"])
def test_inverted_samples_give_exact_ratios(run, name):
    code = parse_code(name)
    words = np.random.default_rng(0).integers(-2, 2, (50, code.n))
    np.save("words.npy", words)
    out = run(f"decode {name} words.npy --soft-bits 2 --invert --soft-output --json")[1]
    scores = -words @ (1 - 2 * codebook(code)).T
    sides = [np.arange(code.messages) >> j & 1 == 1 for j in range(code.k)]
    ratios = [scores[:, ~ones].max(axis=1) - scores[:, ones].max(axis=1) for ones in sides]
    assert [record["llr"] for record in records(out)] == np.transpose(ratios).tolist()


def test_vectors_with_as_many_ratios_as_samples(run):
    run("vectors projectors:1,2,4 --soft-output --soft-bits 3 --words 5 -o v.csv")
    assert run("compare projectors:1,2,4 v.csv v.csv --soft-bits 3")[0] == 0


def test_plain_decode_counts_ambiguous_words(run):
    Path("in").write_text("200\n72\n")
    run("encode dvbs2x-pls in -o words.txt")
    assert "notice: 1 of 2 words are ambiguous" in run("decode dvbs2-pls words.txt")[2]
    assert run("decode dvbs2-pls words.txt --json")[2] == ""
    assert run("decode dvbs2x-pls words.txt") == (0, "200\n72\n", "")


@pytest.mark.parametrize("options", [IQ, f"{IQ} --soft-output --lanes 4"])
def test_check(run, options):
    assert run(f"check projectors:0,4..7 {options} --words 12")[0] == 0


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"decode mariner9 in {IQ}", "all-ones word"),
        (f"compare mariner9 in in {IQ}", "all-ones word"),
        (f"vectors mariner9 {IQ}", "pilots"),
        ("decode hadamard:2 in --iq", "--soft-bits W"),
        ("decode hadamard:2 in --start 3", "with --iq"),
        (f"decode hadamard:2 in {IQ} --start -1", "--start must be"),
        (f"decode hadamard:2 in {IQ} --method list", "--iq belongs to --method transform"),
        (f"decode hadamard:2 in {IQ} --engine board --port none", "cannot carry --iq"),
        ("decode rm:2 in --soft-output --engine board --port none", "cannot carry --soft-output"),
        ("decode hqc-1:full in --soft-output", "does not apply"),
    ],
)
def test_refusals(run, command, cause):
    Path("in").write_text("0 1 1 0\n")
    status, out, err = run(command)
    assert (status, out) == (2, "") and cause in err


def test_a_decoder_that_gives_the_message_alone(run):
    sent = [2**128 - 1, 2**63 + 1, 5]
    Path("in").write_text("".join(f"{message}\n" for message in sent))
    run("encode hqc-1:full in -o words.txt")
    assert records(run("decode hqc-1:full words.txt --json")[1]) == [{"message": m} for m in sent]
    assert run("compare hqc-1:full words.txt in")[0] == 0
    Path("in").write_text(f"{sent[0]}\n{sent[1] - 1}\nx\n")
    status, out, _ = run("compare hqc-1:full words.txt in")
    assert status == 1 and out.startswith("1 of 3") and f"{2**63}, not {2**63 + 1}" in out
    assert json.loads(run("info hqc-1:full --json")[1])["outer"] == dict(n=46, k=16, corrects=15)


@pytest.mark.parametrize("samples", ["", "--soft-bits 4", IQ])
def test_the_detector_in_decode_and_compare(run, samples):
    signs = np.vstack(
        [1 - 2 * codebook(parse_code("hadamard:5"))[9], np.arange(32) % 3 // 2 * 2 - 1]
    )
    np.save("words.npy", signs * 3j if samples == IQ else signs * 3 if samples else signs < 0)
    options = f"{samples} --false-alarm 0.001"
    run(f"decode hadamard:5 words.npy {options} -o out.json")
    found = records(Path("out.json").read_text())
    assert [record["detected"] for record in found] == [True, False]
    assert run(f"decode hadamard:5 words.npy {options}")[1].startswith("9 1\n")
    assert run(f"compare hadamard:5 words.npy out.json {options}")[0] == 0
    Path("out.json").write_text("".join(json.dumps(r | {"detected": True}) + "\n" for r in found))
    assert "its detected is 1, not 0" in run(f"compare hadamard:5 words.npy out.json {options}")[1]
