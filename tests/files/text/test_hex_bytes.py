"""HQC's words and messages, as its reference prints them."""

from pathlib import Path

import numpy as np
import pytest
from helpers import vectors

from greenmachine.cli.main import main

REFERENCE = vectors("hqc-full-1")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: (main(command.split()), *capsys.readouterr())


def save(name, cases, key):
    Path(name).write_text("".join(case[key] + "\n" for case in cases))


def test_messages_are_encoded_as_the_reference_does(run):
    cases = REFERENCE["encode"][-2:]
    save("m.hex", cases, "message")
    lines = run("encode hqc-1:full m.hex --format hex-bytes")[1].split()
    words = np.packbits([list(map(int, line)) for line in lines], 1, "little")
    assert [word.tobytes().hex() for word in words] == [case["codeword"] for case in cases]
    status, out, err = run("encode hqc-1:full m.hex")
    assert (status, out) == (2, "") and "--format hex-bytes" in err and "--format readmemh" in err


def test_the_reference_s_results_are_right(run):
    save("w", REFERENCE["decode"][:2], "received")
    save("r", REFERENCE["decode"][:2], "decoded")
    command = "compare hqc-1:full w r --format hex-bytes --results-format "
    assert run(command + "hex-bytes")[:2] == (0, "2 of 2 results are right\n")
    assert run(command + "readmemh")[0] == 1


def test_what_vectors_writes_needs_no_format(run):
    assert run("vectors hqc-1:full --words 2 --lanes 128 --readmemh .")[0] == 0
    assert run("compare hqc-1:full words.hex messages.hex")[0] == 0


@pytest.mark.parametrize("line", ["0f50", "0F 50", "0x0f, 0x50,", "0f:50 # a note"])
def test_spellings(run, line):
    Path("in").write_text(line)
    expected = run("decode repetition:16 in --format hex-bytes --json")[1]
    assert expected == '{"message": 0, "score": 4, "ambiguous": false}\n'


@pytest.mark.parametrize(
    ("line", "cause"),
    [("0f", "in 2 bytes, but this line has 1"), ("0x0f50", "not bytes"), ("0f50", "fill them")],
)
def test_refusals(run, line, cause):
    Path("in").write_text(line)
    status, _, err = run("decode repetition:12 in --format hex-bytes")
    assert status == 2 and "line 1" in err and cause in err
