"""HQC's two revisions, and its tie rule, in the commands."""

import json

import numpy as np
import pytest
from hqc_cases import bits_of, damaged, full, known, outside

from greenmachine.cli.main import main
from greenmachine.codes import InputError, parse_code
from greenmachine.sim.compare import compare


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: (main(command.split()), *capsys.readouterr())


@pytest.mark.parametrize(("level", "revision"), [(1, "2025-08-22"), ("1:5.1", "5.1")])
def test_info_and_the_header_name_the_revision(run, level, revision):
    name = full(level).name
    assert f"revision  HQC {revision}:" in run(f"info {name}")[1]
    assert json.loads(run(f"info {name} --json")[1])["revision"] == revision
    assert f"// Revision:   HQC {revision}:" in run(f"verilog {name} --core encoder")[1]


@pytest.mark.parametrize(("level", "other"), [(1, "1:5.1"), ("1:5.1", 1), (5, "5:5.1")])
@pytest.mark.parametrize("soft", [False, True])
def test_a_word_of_the_other_revision_is_refused(run, tmp_path, level, other, soft):
    (ours, own), (theirs, foreign) = outside(level, "decode"), outside(other, "decode")
    words = np.stack([own[0], foreign[-1]]).astype(int)
    np.savetxt("words.txt", 3 - 6 * words if soft else words, "%d")
    (tmp_path / "results.txt").write_text(f"{ours[0]}\n{theirs[-1]}\n")
    for command in ("decode {} words.txt -o out.txt", "compare {} words.txt results.txt"):
        status, out, err = run(command.format(full(level).name) + " --soft-bits 3" * soft)
        assert (status, out) == (2, "") and not (tmp_path / "out.txt").exists()
        assert "word 2 fails" in err and err.endswith(f"name the code {full(other).name}\n")


def test_a_word_that_fails_under_both_revisions_gets_a_message(run):
    np.savetxt("words.txt", damaged(full(1), [np.arange(20)])[1], "%d")
    status, out, err = run("decode hqc-1:full words.txt")
    assert (status, len(out.split()), err) == (0, 1, "")


def test_words_are_counted_across_batches():
    (messages, own), (_, foreign) = outside(1, "encode"), outside("1:5.1", "encode")
    with pytest.raises(InputError, match=f"word {len(own) + 1} fails as hqc-1:full"):
        compare("hqc-1:full", [own, foreign], [messages])


def test_compare_holds_hqc_to_the_references_tie_rule(run):
    ties = known("1:5.1")["ties"]
    np.savetxt("words.txt", bits_of(ties, "received"), "%d")
    np.savetxt("reference.txt", [case["decoded"] for case in ties], "%d")
    np.savetxt("lowest.txt", [min(case["tied"]) for case in ties], "%d")
    assert run("compare hqc-1:msb words.txt reference.txt")[0] == 0
    status, out, _ = run("compare hqc-1:msb words.txt lowest.txt")
    assert status == 1 and "breaks ties by another rule" in out
    assert run("compare hqc-1:msb words.txt lowest.txt --no-strict")[0] == 0


@pytest.mark.parametrize("name", ["hqc-1", "hqc-128", "hqc-5", "hqc-3:msb", "rm:7"])
def test_only_hqc_is_strict_by_default(name):
    erased = np.zeros((1, parse_code(name).n), int)
    assert compare(name, [erased], [[5]], soft_bits=4).passed == (name == "rm:7")
