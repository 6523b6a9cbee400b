"""``rm:2:M`` in the commands, which must be exact about what is not exact."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import needs

from greenmachine.cli.main import main
from greenmachine.sim import model


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        return main(command.split()), *capsys.readouterr()

    return run


def test_messages_of_37_bits_there_and_back(run):
    Path("m.txt").write_text(f"{2**37 - 1}\n{2**36 + 5}\n")
    assert run("encode rm:2:8 m.txt -o w.txt")[0] == 0
    assert run("decode rm:2:8 w.txt") == (0, Path("m.txt").read_text(), "")


@pytest.mark.parametrize("command", ["info rm:2:5", "info rm:2:7", "verilog rm:2:4 --attempts 2"])
def test_it_says_near_maximum_likelihood_and_what_ambiguous_means(run, command):
    status, out, _ = run(command)
    text = " ".join(out.replace("//", " ").split())
    assert status == 0 and "near maximum likelihood" in text
    assert "came upon another codeword with the same score" in text


def test_compare_passes_better_answers_and_fails_worse_ones(run):
    options = "rm:2:6 --soft-bits 4"
    for name, attempts in (("few", 1), ("many", 32)):
        assert run(f"vectors {options} --attempts {attempts} --words 80 -o {name}.csv")[0] == 0
    few, many = (
        np.loadtxt(f"{name}.csv", int, delimiter=",", skiprows=1) for name in ("few", "many")
    )
    better = int((many[:, -1] > few[:, -1]).sum())
    assert better > 5 and (few[:, :64] == many[:, :64]).all()
    status, out, _ = run(f"compare {options} few.csv many.csv --attempts 1 --json")
    assert (status, json.loads(out)["wrong"], json.loads(out)["better"]) == (0, 0, better)
    status, out, _ = run(f"compare {options} few.csv few.csv --attempts 32 --json")
    assert (status, json.loads(out)["wrong"], json.loads(out)["better"]) == (1, better, 0)


def test_compare_holds_a_better_answer_to_its_own_score(run):
    words = np.random.default_rng(0).integers(-8, 8, (60, 16))
    np.savetxt("w.txt", words, "%d")
    exact, near = (model.decode("rm:2:4", words, soft=True, attempts=a) for a in (None, 1))
    better = int((exact.score > near.score).sum())
    for scores, wrong in ((exact.score, 0), (near.score, better)):
        table = np.column_stack([exact.message, scores, exact.ambiguous])
        np.savetxt("r.csv", table, "%d", ",", header="message,score,ambiguous", comments="")
        out = run("compare rm:2:4 w.txt r.csv --soft-bits 4 --attempts 1 --json")[1]
        assert better and json.loads(out)["wrong"] == wrong


def test_ber_counts_the_errors_that_maximum_likelihood_would_make_too(run):
    trial = "ber rm:2:4 --channel awgn --points 1 --soft-bits 8 --words 4000 --json"
    near, exact = (json.loads(run(trial + more)[1]) for more in (" --attempts 1", ""))
    assert 0 < near["ml_errors"] < exact["word_errors"] < near["word_errors"]


@needs("iverilog")
@pytest.mark.slow
def test_check_passes_a_verilog_decoder_that_does_better_and_fails_one_that_does_worse(run):
    options = "rm:2:4 --soft-bits 4 --lanes 2"
    assert run(f"verilog {options} --attempts 2 --name near -o near.v")[0] == 0
    for more, status in (("1", 0), ("2 --strict", 0), ("1 --strict", 1), ("8", 1)):
        assert run(f"check {options} --verilog near.v --top near --attempts {more}")[0] == status
