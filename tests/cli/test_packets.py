"""Files of 5G packets, from the command line."""

import json

import pytest
from helpers import greenmachine, needs, vectors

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
        ("[-128, 0]", "--invert", 0, 128),
        ("[-128, 127]", "--invert --engine rtl", 0, 1),
        ("-7.0", "--soft-bits 4", 1, 7),
    ],
)
def test_a_demapper_s_values(run, soft, options, message, score):
    out = run("decode", [f'{{"k": 1, "qm": 2, "soft": {soft}}}'], *options.split())[1]
    flags = {"ambiguous": False, "bad": False, "detected": False}
    assert json.loads(out) == {"message": message, "score": score, **flags}


def test_each_packet_has_a_gain_of_its_own(run):
    lines = [f'{{"k": 1, "qm": 2, "soft": {soft}}}' for soft in ([3, -5], [3e3, -5e3], [0.3, -0.5])]
    found = [json.loads(line) for line in run("decode", lines)[1].splitlines()]
    assert [result["message"] for result in found] == [1, 1, 1]
    assert [result.get("scale") for result in found] == [None, 0.0254, 254]


def test_clipping_by_a_given_scale_is_counted(run):
    assert "clipped 1 of 2 samples" in run("decode", [GOOD], "--scale", "30")[2]


@pytest.mark.parametrize(
    "lines",
    [
        ["# From the demapper", GOOD, "// again", GOOD],
        [f"[{GOOD}, {GOOD}]"],
        json.dumps([json.loads(GOOD)] * 2, indent=2).splitlines(),
    ],
)
def test_arrays_and_comments(run, lines):
    assert [json.loads(line)["score"] for line in run("decode", lines)[1].splitlines()] == [2, 2]


def test_a_csv_file_gets_a_table(run, tmp_path):
    assert run("decode", [GOOD] * 300, "-o", str(tmp_path / "r.csv"))[0] == 0
    header, *rows = (tmp_path / "r.csv").read_text().splitlines()
    assert header == "message,score,ambiguous,bad,detected,scale"
    assert rows == ["1,2,0,0,0,1.0"] * 300


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_a_core_may_be_too_short_for_eleven_bits(tmp_path, capsys, engine):
    (tmp_path / "in").write_text(GOOD)
    assert main(f"decode nr:11:8 {tmp_path}/in --core uci --engine {engine}".split()) == 0
    assert json.loads(capsys.readouterr().out)["message"] == 1


@pytest.mark.slow
def test_such_a_core_is_checked_and_exported(capsys):
    assert main(["check", "nr:11:8", "--core", "uci", "--words", "12", "--engine", "rtl"]) == 0
    assert main(["verilog", "nr:11:8", "--core", "uci-encoder"]) == 0
    assert "module gm_nr_11_8_uci_encoder" in capsys.readouterr().out


def test_bad_packets_can_go_to_the_core(run):
    out = run("decode", ['{"k": 12, "qm": 2, "soft": [1]}', GOOD], "--keep-bad")[1]
    assert [json.loads(line)["bad"] for line in out.splitlines()] == [True, False]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"k": 3, "qm": 2, "soft": [1,', "is not one whole JSON object"),
        ("[1, 2]", "is not a JSON object"),
        ("[" * 100_000, "is not a JSON object"),
        ("[" + GOOD, "this bracket is never closed"),
        ('{"k": 3, "soft": [1]}', '"qm" is missing'),
        ('{"k": true, "qm": 2, "soft": [1]}', "\"k\" is 'true', not a whole number"),
        ('{"k": 12, "qm": 2, "soft": [1]}', "K must be a whole number from 1 to 11, not 12"),
        ('{"k": 3, "qm": 3, "soft": [1]}', "Qm must be 1, 2, 4, 6 or 8, not 3"),
        ('{"k": 3, "qm": 2, "soft": []}', "E must be a whole number from 1 to 64, not 0"),
        (json.dumps({"k": 3, "qm": 2, "soft": [0] * 65}), "from 1 to 64, not 65"),
        ('{"k": 3, "qm": 2, "e": 2, "soft": [1]}', '"e" is 2, but "soft" has 1 samples'),
        ('{"k": 3, "qm": 2, "soft": "1"}', "not a list of numbers"),
        ('{"k": 3, "qm": 2, "soft": [1, NaN]}', "sample 1 is 'NaN', not a finite number"),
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
        ([GOOD], "--engine board --port P", "cannot carry the words of --core uci"),
        ([GOOD], "--conjugate", "--core uci does not take --conjugate"),
        (['{"k": 3, "qm": 2, "soft": [0, 1, 1]}'], "", "all are 0 or 1"),
        ([json.dumps({"k": 3, "qm": 2, "soft": [*range(64)]})] * 4, "", "--offset 32"),
    ],
)
def test_what_does_not_apply_is_refused(run, lines, options, cause):
    status, _, error = run("decode", lines, *options.split())
    assert status == 2 and cause in error


def test_vectors_are_packets_that_decode_and_compare_take(tmp_path):
    def run(command, *more):
        return greenmachine(command, "nr:11:96", *more, "--core", "uci", cwd=tmp_path)

    assert run("vectors", "--words", 60, "-o", "v.jsonl").returncode == 0
    packets = [json.loads(line) for line in (tmp_path / "v.jsonl").read_text().splitlines()]
    assert len(packets) == 60 and len({(p["k"], p["qm"]) for p in packets}) > 8
    assert run("decode", "v.jsonl", "--engine", "rtl", "-o", "r.jsonl").returncode == 0
    assert run("compare", "v.jsonl", "r.jsonl").stdout == "60 of 60 results are right\n"
    packets[5]["detected"] ^= True
    packets[next(at for at, p in enumerate(packets) if at > 5 and p["k"] == 1)]["message"] = 2
    (tmp_path / "r.jsonl").write_text("\n".join(map(json.dumps, packets)))
    done = run("compare", "v.jsonl", "r.jsonl")
    assert done.returncode == 1 and "58 of 60" in done.stdout
    assert "word 6: " in done.stdout and "2 is no message of that packet" in done.stdout
    assert "writes JSON" in run("vectors", "--readmemh", "d").stderr


@pytest.mark.parametrize(
    "code", ["nr:1:4", "nr:4:20", pytest.param("nr:11:8", marks=pytest.mark.slow)]
)
def test_ber_sends_packets_of_that_k_and_e(code):
    flags = "--core uci --channel awgn --points 2 --words 30 --json"
    model, rtl = (
        greenmachine("ber", code, *flags.split(), "--engine", e).stdout for e in ("model", "rtl")
    )
    assert model == rtl and "false_alarms" in json.loads(model)


def test_a_packets_error_rate_is_that_of_its_code():
    flags = "nr:6:32 --soft-bits 8 --channel awgn --points 1 --words 3000 --json"
    packets, words = (
        greenmachine("ber", *flags.split(), "--core", c).stdout for c in ("uci", "decoder")
    )
    assert json.loads(packets)["word_errors"] == json.loads(words)["word_errors"] > 100


@pytest.mark.slow
@needs("g++")
def test_mutate_takes_the_5g_decoder():
    done = greenmachine("mutate", "nr:11:40", "--core", "uci", "--faults", 3, "--json")
    assert [json.loads(line)["core"] for line in done.stdout.splitlines()] == [
        "5G encoder",
        "5G decoder",
    ]
