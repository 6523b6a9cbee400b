"""Files of 5G packets, from the command line."""

import json

import pytest
from helpers import needs, vectors

from greenmachine.cli.main import main

CASES = vectors("nr-uci")
GOOD = '{"k": 1, "qm": 2, "soft": [3, -5]}'


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, lines, *options, encoding="utf-8"):
        path = tmp_path / "in.jsonl"
        path.write_text("\r\n".join(lines), encoding, newline="")
        status = main([command, "nr:11:64", str(path), "--core", "uci", *options])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "engine", ["model", "rtl", pytest.param("compiled", marks=[needs("c++"), pytest.mark.slow])]
)
def test_every_engine_decodes_a_file(run, engine):
    cases = [case for case in CASES["decode"] if len(case["soft"]) <= 64 and case["k"] < 8][::8]
    lines = ["", *map(json.dumps, cases), ""]
    status, out, _ = run("decode", lines, "--engine", engine, encoding="utf-16")
    assert status == 0
    assert [json.loads(line)["message"] for line in out.splitlines()] == [
        case["message"] for case in cases
    ]


def test_a_file_is_encoded(run):
    cases = [case for case in CASES["encode"] if case["e"] <= 64]
    assert run("encode", map(json.dumps, cases))[1].split() == [c["codeword"] for c in cases]


@pytest.mark.parametrize(
    ("soft", "options", "message", "score"),
    [
        ("[0.5, -99.0]", "--scale 4", 1, 126),
        ("[3, -5]", "--invert", 0, 2),
        ("[-128, 0]", "--invert", 0, 127),
        ("-7.0", "--soft-bits 4", 1, 7),
    ],
)
def test_a_demapper_s_values(run, soft, options, message, score):
    out = run("decode", [f'{{"k": 1, "qm": 2, "soft": {soft}}}'], *options.split())[1]
    flags = {"ambiguous": False, "bad": False, "detected": False}
    assert json.loads(out) == {"message": message, "score": score, **flags}


def test_bad_packets_can_go_to_the_core(run):
    out = run("decode", ['{"k": 12, "qm": 2, "soft": [1]}', GOOD], "--keep-bad")[1]
    assert [json.loads(line)["bad"] for line in out.splitlines()] == [True, False]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"k": 3, "qm": 2, "soft": [1,', "is not one whole JSON object"),
        ("[1, 2]", "is not a JSON object"),
        ("[" * 100_000, "is not a JSON object"),
        ('{"k": 3, "soft": [1]}', '"qm" is missing'),
        ('{"k": true, "qm": 2, "soft": [1]}', "\"k\" is 'true', not a whole number"),
        ('{"k": 12, "qm": 2, "soft": [1]}', "K must be a whole number from 1 to 11, not 12"),
        ('{"k": 3, "qm": 3, "soft": [1]}', "Qm must be 1, 2, 4, 6 or 8, not 3"),
        ('{"k": 3, "qm": 2, "soft": []}', "E must be a whole number from 1 to 64, not 0"),
        (json.dumps({"k": 3, "qm": 2, "soft": [0] * 65}), "from 1 to 64, not 65"),
        ('{"k": 3, "qm": 2, "e": 2, "soft": [1]}', '"e" is 2, but "soft" has 1 samples'),
        ('{"k": 3, "qm": 2, "soft": "1"}', "not a list of numbers"),
        ('{"k": 3, "qm": 2, "soft": [1, NaN]}', "sample 1 is 'NaN', not a finite number"),
        ('{"k": 3, "qm": 2, "soft": [128]}', "sample 0 is 128, not a whole number from -128 to"),
        ('{"k": 3, "qm": 2, "soft": [0.5]}', "--scale X multiplies"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_line_is_named_and_nothing_is_written(run, tmp_path, line, cause):
    status, _, error = run("decode", [GOOD, line], "-o", str(tmp_path / "out.jsonl"))
    assert status == 2 and "in.jsonl, line 2: " in error and cause in error
    assert not (tmp_path / "out.jsonl").exists()


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ([], "", "in.jsonl has no packets"),
        ([GOOD], "--transpose", "--core uci does not take --transpose"),
        ([GOOD], "--method list", "--core uci does not take --method"),
        ([GOOD], "--engine board", "run on model, rtl, compiled, not on 'board'"),
        ([GOOD], "--scale auto", "takes --scale with a number"),
    ],
)
def test_what_does_not_apply_is_refused(run, lines, options, cause):
    status, _, error = run("decode", lines, *options.split())
    assert status == 2 and cause in error
