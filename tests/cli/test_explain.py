"""``explain``, and the waveform of a user's own words."""

import json
import re

import numpy as np
import pytest
from helpers import codebook, greenmachine
from PIL import Image

from greenmachine.codes import parity_check, parse_code

WORD = "110111110000111110100"


def explain(code, text, *flags):
    done = greenmachine("explain", code, "-", "--json", *flags, input=text)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_worked_example():
    found = explain("projectors:1..7x3", f"{'0' * 21}\n{WORD}", "--word", 2)
    assert found["table"] == [0, -1, -3, -1, 3, -3, -1, 1]
    assert found["stages"][0] == [3, -4, -4, 0, -3, 2, -2, -2] and len(found["stages"]) == 3
    assert found["stages"][-1] == found["spectrum"] == [-5, 3, 3, 11, -5, -5, 3, -5]
    assert (found["message"], found["score"], found["margin"]) == (3, 11, 8)
    assert found["corrected"] == [2, 6, 7, 17, 18]


@pytest.mark.parametrize(
    ("name", "stages"),
    [("nr:5:10", 5), ("dvbs2-pls", 0), ("paley:12", 0), ("hamming:4 --method trellis", 0)],
)
def test_against_brute_force_with_a_picture(name, stages, tmp_path):
    name, *flags = name.split()
    book = 1 - 2 * codebook(code := parse_code(name))
    samples = np.random.default_rng(3).choice([-7, -4, -1, 2, 5, 6], code.n)
    flags += ["--soft-bits", 4, "--plot", tmp_path / "p.png"]
    found, scores = explain(name, " ".join(map(str, samples)), *flags), book @ samples
    assert found["score"] == scores.max() == scores[found["message"]]
    assert found["corrected"] == np.flatnonzero(book[found["message"]] * samples < 0).tolist()
    assert len(found.get("stages", [])) == stages and Image.open(tmp_path / "p.png").width > 900
    if "trellis" in flags:
        checks = np.array([list(map(int, row)) for row in parity_check(code)])
        assert found["syndrome"] and (checks @ (samples < 0) % 2).any()
        assert found["loss"] == abs(samples[found["corrected"]]).sum()
    else:
        assert found["spectrum"] == scores.tolist()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("explain rm:2:6 -", "no one way to show"),
        ("explain hadamard:3 - --iq --soft-bits 4", "two transforms"),
        ("explain projectors:1..7x3 - --word 2", "last word is 1"),
        ("explain projectors:1..7x3 - --plot p.txt", "ends in .png"),
        ("decode projectors:1..7x3 - --vcd w.vcd", "give --engine rtl"),
    ],
)
def test_refusals(arguments, cause, tmp_path):
    done = greenmachine(*arguments.split(), input=WORD, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr and not list(tmp_path.iterdir())


def test_the_waveform_has_my_words_and_its_view_their_stages(tmp_path):
    flags = "--engine", "rtl", "--vcd", tmp_path / "w.vcd"
    words = greenmachine("encode", "mariner9", "-", input="37\n22").stdout
    assert greenmachine("decode", "mariner9", "-", *flags, input=words).stdout.split() == [
        "37",
        "22",
    ]
    waves, view = ((tmp_path / f"w.{ending}").read_text() for ending in ("vcd", "gtkw"))
    message = re.escape(re.search(r"(\S+) o_message \$end", waves)[1])
    assert {37, 22} <= {int(bits, 2) for bits in re.findall(rf"^b([01]+) {message}$", waves, re.M)}

    groups = list(dict.fromkeys(re.findall(r"^-(.*)", view, re.M)))
    marks = "ports", "intake", "readout", "fht / stage2", "fht / stage1", "search", "output"
    assert [group for group in groups if group in marks] == list(marks)
    scope, names = [], set()
    for kind, *words in map(str.split, waves.partition("$enddefinitions")[0].splitlines()):
        scope = (
            [*scope, words[1]] if kind == "$scope" else scope[: -1 if kind == "$upscope" else 99]
        )
        names |= {".".join([*scope, words[3]])} if kind == "$var" else set()
    assert set(re.findall(r"^(bench\.[^[\n]*)", view, re.M)) <= names
