import csv
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import brute_force, greenmachine, needs

from greenmachine.cli.main import main
from greenmachine.codes import parse_code


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(command):
        status = main(command.split())
        return status, *capsys.readouterr()

    return run


def table(code):
    with open("vectors.csv", newline="") as file:
        rows = [{key: int(value) for key, value in row.items()} for row in csv.DictReader(file)]
    return np.array([[row[f"s{at}"] for at in range(code.n)] for row in rows]), rows


@pytest.mark.parametrize("soft_bits", [None, 4])
def test_vectors_are_right_and_hold_the_corner_cases(run, soft_bits):
    code = parse_code("nr:6:20")
    run(
        "vectors nr:6:20 --words 50 --runner-up -o vectors.csv" + " --soft-bits 4" * bool(soft_bits)
    )
    words, rows = table(code)
    found = [(row["message"], row["score"], row["ambiguous"], row["runner_up"]) for row in rows]
    assert len(found) == 50 and found == brute_force(code, words, soft=bool(soft_bits))
    for corner in (-8, 7, 0) if soft_bits else (0, 1):
        assert [corner] * 20 in words.tolist()
    assert 3 < sum(row["ambiguous"] for row in rows) < 40


def test_the_seed_decides_the_vectors(run):
    first = run("vectors rm:3 --seed 1")
    assert first == run("vectors rm:3 --seed 1") != run("vectors rm:3 --seed 2")


def test_later_batches_are_new_words(run):
    lines = run("vectors rm:10 --soft-bits 4 --words 600")[1].splitlines()
    assert len(lines) == 601 and len(set(lines)) > 570


@needs("iverilog")
def test_readmemh_reads_the_vectors_and_compare_reads_writememh(run):
    run("vectors nr:5:12 --soft-bits 3 --lanes 8 --words 30 --readmemh .")
    Path("tb.v").write_text("""
        module tb;
            reg [23:0] beats [0:59];
            reg [4:0] messages [0:29];
            reg [8:0] user [0:29];
            integer w, i;
            initial begin
                $readmemh("words.hex", beats);
                $readmemh("messages.hex", messages);
                $readmemh("tuser.hex", user);
                for (w = 0; w < 30; w = w + 1) begin
                    for (i = 0; i < 12; i = i + 1)
                        $write("%0d,", $signed(beats[2 * w + i / 8][i % 8 * 3 +: 3]));
                    $display("%0d,%0d,%0d", messages[w], user[w][1:0], $signed(user[w][8:2]));
                end
                $writememh("theirs.txt", messages);
            end
        endmodule
    """)
    subprocess.run(["iverilog", "tb.v"], check=True)
    printed = subprocess.check_output(["vvp", "a.out"], text=True)
    assert printed.splitlines() == Path("vectors.csv").read_text().splitlines()[1:]
    command = "compare nr:5:12 words.hex theirs.txt --soft-bits 3 --lanes 8 --hex results"
    assert run(command)[:2] == (0, "30 of 30 results are right\n")


@pytest.mark.parametrize(
    "core",
    [
        "mariner9",
        "repetition:1",
        "repetition:1 --soft-bits 5",
        "rm:1 --soft-bits 2",
        "paley:12 --soft-bits 12 --lanes 8",
        "hqc-128 --lanes 128",
    ],
)
def test_compare_reads_back_what_vectors_writes(run, core):
    assert run(f"vectors {core} --words 40 --readmemh v")[:2] == (0, "")
    for words, results in (("vectors.csv", "messages.hex"), ("words.hex", "vectors.csv")):
        status, out, _ = run(f"compare {core} v/{words} v/{results}")
        assert (status, out) == (0, "40 of 40 results are right\n")


def test_a_wrong_result_is_shown_with_its_cause(run):
    run("vectors mariner9 --soft-bits 4 --words 40 --readmemh .")
    run("decode mariner9 vectors.csv --soft-bits 4 --invert -o theirs.txt")
    status, out, err = run("compare mariner9 words.hex theirs.txt --soft-bits 4")
    assert status == 1 and "wrong results: 39" in err
    assert "word 1: 0 scores -256, but 32 scores 256\n" in out
    assert "likely cause: inverted sign" in out
    assert run("compare mariner9 words.hex theirs.txt --soft-bits 4 --invert")[0] == 0
    facts = json.loads(run("compare mariner9 words.hex theirs.txt --soft-bits 4 --json")[1])
    assert (facts["passed"], facts["words"], facts["wrong"]) == (False, 40, 39)


@pytest.mark.parametrize("results", ["0\n", "0\n4\n4\n"])
def test_missing_or_extra_results_fail(results):
    Path("words.txt").write_text("0000\n1111\n")
    done = greenmachine("compare", "rm:2", "words.txt", "-", input=results)
    assert done.returncode == 1 and "the counts differ: 2 words" in done.stdout


def test_hex_files_as_people_save_them(run):
    Path("w.mem").write_text("@0 0 0xF /* two\r\nlines */ 0_a // a // note\r\n@3\r\nC", "utf-16")
    Path("r.HEX").write_text("# theirs\n0 4\n\n01 /**/ 2\n", "utf-8-sig")
    assert run("compare rm:2 w.mem r.HEX --lanes 4")[:2] == (0, "4 of 4 results are right\n")


@pytest.mark.parametrize(
    ("words", "results", "cause"),
    [
        ("0 1 2", "0", "w.hex, line 1: the last word has only 1 of its 2 beats"),
        ("0\n4", "0", "w.hex, line 2: '4' does not fit a beat of 2 bits"),
        ("0\nxx", "0", "w.hex, line 2: 'xx' has bits that are X or Z"),
        ("0 0", "-1", "'-1' is not hexadecimal"),
        ("0 0", "8", "message '8' is out of range"),
        ("0 0", "@4 0", "'@4' skips"),
        ("0 0", "0 /* 1", "ends inside a comment"),
        ("0 0", "// none", "r.hex holds no messages"),
        ("", "0", "w.hex holds no words"),
        ("// words: n = 4, sample bits = 2, lanes = 1\n0 0", "0", "is for n = 4, sample bits = 2"),
    ],
)
def test_bad_hex_files_are_refused(run, words, results, cause):
    Path("w.hex").write_text(words)
    Path("r.hex").write_text(results)
    status, out, err = run("compare rm:2 w.hex r.hex --lanes 2")
    assert (status, out) == (2, "") and cause in err


@pytest.mark.parametrize(
    "command",
    [
        "vectors bch:63:30 --readmemh v",
        "vectors rm:3 --soft-bits 1 --readmemh v",
        "vectors rm:3 --lanes 3 --readmemh v",
        "compare rm:3 - -",
        "compare rm:3 absent.txt absent.txt -o out.txt",
    ],
)
def test_bad_options_leave_nothing_behind(run, command):
    assert run(command)[0] == 2 and os.listdir() == []
