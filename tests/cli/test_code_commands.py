"""codes, info, matrix, design, encode, decode, ber and picture, as a user runs them."""

import csv
import json
import re
import runpy

import numpy as np
import pytest
from helpers import ROOT, brute_force, codebook, greenmachine, needs
from PIL import Image

from greenmachine.codes import parse_code
from greenmachine.sim import picture

NOISY, SENT = (ROOT / "examples" / f"mariner9-{name}.txt" for name in ("noisy", "sent"))
ENGINES = ["model", "rtl", pytest.param("compiled", marks=needs("g++"))]


def run(*arguments, **options):
    done = greenmachine(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def records(*arguments, **options):
    return [json.loads(line) for line in run(*arguments, "--json", **options).splitlines()]


def test_codes_lists_names_and_files():
    listed = {entry["code"] for entry in records("codes")}
    assert {"mariner9", "paley:N", "nr:K[:E]", "parity-check:PATH"} <= listed


def test_info():
    [mariner] = records("info", "mariner9")
    assert [mariner[key] for key in ("n", "k", "d", "corrects")] == [32, 6, 16, 7]
    assert (mariner["weights"], mariner["second_coefficient"]) == ({"0": 1, "16": 62, "32": 1}, 0)
    assert "32 masks" in run("info", "nr:11")
    [large] = records("info", "hamming:5")
    assert (large["k"], large["weights"]["3"], large["plan"]) == (26, 155, None)
    assert "notice: nr:2 is LTE's" in greenmachine("info", "nr:2").stderr


def test_a_printed_matrix_and_a_design_are_codes(tmp_path):
    run("matrix", "parity-check", "hamming:3", "-o", tmp_path / "h.txt")
    again = run("matrix", "generator", f"parity-check:{tmp_path / 'h.txt'}")
    assert again.split() == ["1000110", "0100101", "0010011", "0001111"]
    designed = greenmachine("design", 20, 3)
    assert "d = 11, Griesmer bound 11: proved best" in designed.stderr
    assert records("info", designed.stdout.strip())[0]["d"] == 11
    assert len(records("design", 21, 3)[0]["projectors"]) == 21


def test_hadamard_matrices():
    assert run("matrix", "sylvester", 2) == " 1  1\n 1 -1\n"
    assert run("matrix", "sequency", 4, "--bits").split() == ["0000", "0011", "0110", "0101"]
    matrix = np.array(records("matrix", "paley", 12)[0]["rows"])
    assert (matrix @ matrix.T == 12 * np.eye(12)).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_encode_and_decode(engine):
    code = parse_code("rm:3")
    sent = run("encode", "rm:3", "-", "--engine", engine, input="\n".join(map(str, range(16))))
    assert [list(map(int, word)) for word in sent.split()] == codebook(code).tolist()
    words = np.random.default_rng(0).integers(-4, 4, (30, 8))
    options = "--soft-bits", 3, "--engine", engine
    found = records("decode", "rm:3", "-", *options, input=str(words))
    expected = [result[:3] for result in brute_force(code, words, soft=True)]
    assert [(r["message"], r["score"], r["ambiguous"]) for r in found] == expected


def test_the_demo_words_decode_to_what_was_sent_and_are_what_their_script_makes(tmp_path):
    assert run("decode", "mariner9", NOISY, "--soft-bits", 4) == SENT.read_text()
    runpy.run_path(ROOT / "examples" / "make_mariner9_words.py")["main"](tmp_path)
    assert (tmp_path / NOISY.name).read_text() == NOISY.read_text()


def test_other_methods():
    def decode(method, *more):
        return "decode", "rademacher:3", "-", "--method", method, *more

    words = "01000110\n11000000\n"
    assert records(*decode("nearest"), input=words)[0]["distances"] == [3, 3, 5, 5, 3, 3, 1, 5]
    located = greenmachine(*decode("syndrome"), input=words)
    assert (located.stdout, located.returncode) == ("6\nuncorrectable\n", 1)
    assert "1 of 2 words have more than one error" in located.stderr
    assert run(*decode("list", "--epsilon", 0.125), input=words) == "6 0 1 4 5\n0\n"
    assert run(*decode("list", "--epsilon", 0.375), input=words) == "6\n\n"
    assert records(*decode("local", "--votes", 99), input=words)[0]["score"] == 6
    assert run(*decode("local", "--bit", 1), input="01100110") == "1\n"


def test_a_bad_word_leaves_the_output_as_it_was(tmp_path):
    (tmp_path / "out").write_text("precious")
    words = "0110\n" * 100_000 + "011\n"
    done = greenmachine("decode", "rm:2", "-", "-o", "out", input=words, cwd=tmp_path)
    assert done.returncode == 2
    assert "standard input, line 100001" in done.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "precious")]


@pytest.mark.parametrize("command", ["codes", "boards", "info rm:3", "design 7 3"])
def test_what_is_printed_can_go_to_a_file(command, tmp_path):
    assert run(*command.split(), "-o", tmp_path / "out") == ""
    assert (tmp_path / "out").read_text() == run(*command.split())


@pytest.mark.parametrize(
    "command",
    [
        "decode rm:2 in -o ./in",
        "encode rm:3 in -o link",
        "compare rm:2 - in -o in",
        "verilog in -o in",
        "matrix generator dual:parity-check:in -o in",
        "check in --vcd in",
        "ber rm:2 in --channel bsc --points 0 -o in",
    ],
)
def test_no_output_replaces_an_input(command, tmp_path):
    (tmp_path / "in").write_text("0110\n")
    (tmp_path / "link").symlink_to("in")
    done = greenmachine(*command.split(), input="0110\n", cwd=tmp_path)
    assert done.returncode == 2 and "would replace in," in done.stderr
    assert (tmp_path / "in").read_text() == "0110\n"


def test_an_output_may_be_named_like_a_code(tmp_path):
    (tmp_path / "mariner9").write_text("old")
    run("info", "mariner9", "-o", "mariner9", cwd=tmp_path)
    assert "32 bits a word" in (tmp_path / "mariner9").read_text()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("info rm:40", "from 1 to 16, not 40"),
        ("decode rm:2 missing.txt", "missing.txt: No such file"),
        ("decode bch:63:30 -", "decodes up to k = 20"),
        ("decode rm:2 - --scale 2", "give --soft-bits"),
        ("decode rm:2 - --engine board", "needs --port"),
        ("decode rm:3 - --method list --engine rtl", "runs in the model"),
        ("decode rm:3 - --votes 3", "belongs to --method local"),
        ("decode rm:2 - --lanes 3", "power of two from 1 to 4, not 3"),
        ("encode rm:3 - --lanes 0", "power of two from 1 to 8, not 0"),
        ("vectors rm:2 --transform-lanes 8", "transform lanes for rm:2 .* 1 to 4, not 8"),
        ("ber rm:3 --channel bsc --points 0.1 --lanes 16", "from 1 to 8, not 16"),
        ("matrix paley 16", "12 and 20"),
        ("matrix dual paley:12", "not linear"),
        ("ber rm:3 --channel bsc --points 0.1,2", "from 0 to 1, not at 2"),
        ("ber rm:3 --channel bsc --points 0.1..0.3", "FIRST..LAST/STEP"),
        ("ber rm:3 --channel awgn --points 1 --on-chip", "needs --engine board"),
        ("ber rm:3 --channel awgn --points 1 --plot no/such.png", "cannot write"),
        ("picture - --engine model", "is no image"),
    ],
)
def test_refusals(command, cause, tmp_path):
    done = greenmachine(*command.split(), input="0110\n", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.search(cause, done.stderr)
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_ber_gives_the_same_counts_in_every_form_and_on_two_cores(tmp_path):
    (tmp_path / "=$x^$.txt").write_text("1110\n0111\n")
    command = "ber rm:3 =$x^$.txt --channel awgn --points -1..0/0.5 --words 3e3 --soft-bits 3"
    alone = records(*command.split(), cwd=tmp_path)
    assert [(r["point"], r["words"]) for r in alone] == [(-1, 3000), (-0.5, 3000), (0, 3000)] * 2
    assert all(r["word_low"] < r["word_error_rate"] < r["word_high"] and r["scale"] for r in alone)
    run(*command.split(), "--jobs", 2, "-o", "r.csv", "--plot", "r.png", cwd=tmp_path)
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [int(row["bit_errors"]) for row in rows] == [r["bit_errors"] for r in alone]
    assert rows[-1]["code"] == "'=$x^$.txt"
    assert Image.open(tmp_path / "r.png").width > 1000


def test_every_row_of_ber_has_every_column_and_a_name_stays_text(tmp_path):
    name = "a\r=1+1;=2\t@3.txt"
    (tmp_path / name).write_text("1110\n0111\n")
    command = "ber", name, "rm:2:6", "--channel", "bsc", "--points", 0.1, "--words", 20
    run(*command, "-o", "r.csv", cwd=tmp_path)
    with (tmp_path / "r.csv").open() as file:
        heading, exact, near = csv.reader(file)
    assert len(heading) == len(exact) == len(near) and heading[-1] == "ml_bound"
    assert exact[0] == r"a\r=1+1;'=2\t@3.txt" and exact[-1] == "" != near[-1]
    heading, exact, near = greenmachine(*command, cwd=tmp_path).stdout.splitlines()
    assert heading.endswith("ML bound") and len(heading) == len(exact) == len(near)


def test_the_rates_after_an_early_stop_are_unbiased():
    command = "ber rm:3 --channel awgn --points 2 --errors 5 --soft-bits 8 --false-alarm 0.1"
    (r,) = records(*command.split())
    assert r["word_errors"] == 5 and r["word_error_rate"] == 4 / (r["words"] - 1)
    assert r["bit_error_rate"] == pytest.approx(r["bit_errors"] / 4 / 5 * r["word_error_rate"])
    assert r["miss_rate"] == (r["misses"] - 1) / (r["words"] - 1)


@needs("g++")
def test_picture_is_the_same_from_hardware_and_model(tmp_path):
    hardware = records("picture", "--size", 100, cwd=tmp_path)
    assert hardware == records(
        "picture", "--size", 100, "--engine", "model", "-o", "a.png", cwd=tmp_path
    )
    uncoded, repeated, coded = (panel["pixel_error_rate"] for panel in hardware)
    assert uncoded == pytest.approx(1 - 0.9**6, abs=0.02)
    assert repeated == pytest.approx(1 - (1 - 0.00856) ** 6, abs=0.01)
    assert coded < 0.004


def test_a_picture_comes_through_a_clean_channel_whole_and_is_never_replaced(tmp_path):
    shades = np.random.default_rng(0).integers(0, 64, (300, 300), np.uint8)
    Image.fromarray(shades * 4).save(tmp_path / "in.png")
    command = "picture", "in.png", "--engine", "model", "--point", 0
    assert {panel["pixel_errors"] for panel in records(*command, cwd=tmp_path)} == {0}
    sheet = np.asarray(Image.open(tmp_path / "mariner9.png"))
    for left in (16, 332, 648):
        assert (sheet[44:344, left : left + 300] >> 2 == shades).all()
    assert "would replace" in greenmachine(*command, "-o", "./in.png", cwd=tmp_path).stderr


def test_deep_transparent_turned_and_large_images():
    deep = Image.fromarray(np.uint16([[0, 0x8000, 0xFFFF]]))
    assert picture.to_pixels(deep, 8).tolist() == [[0, 32, 63]]
    assert picture.to_pixels(Image.new("RGBA", (1, 1)), 8).tolist() == [[63]]
    turned = Image.new("RGB", (40, 20))
    turned.getexif()[0x0112] = 6
    assert picture.to_pixels(turned, 8).shape == (8, 4)
