"""Each format and flag of the readers, through the commands."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from helpers import brute_force, codebook

from greenmachine.cli.main import main
from greenmachine.codes import matrices, parse_code
from greenmachine.files import read_code, read_words

G = ["1000110", "0100101", "0010011"]
CASES = Path(__file__).parent / "cases"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, text=None):
        if text is not None:
            Path("in").write_text(text)
        return main(command.split()), *capsys.readouterr()

    return run


def words(*arguments, **options):
    return np.vstack(list(read_words(*arguments, **options))).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "int g[3][7] =\n{\n {1,0,0,0,1,1,0}, /* m0 */\n {0,1,0,0,1,0,1},\n {0,0,1,0,0,1,1}\n};",
        "int g[3][7] = {1,0,0,0,1,1,0,0,1,0,\n0,1,0,1,0,0,1,0,0,1,1};",
        "G = [1 0 0 0 ...\n 1 1 0\n0 1 0 0 1 0 1\n0 0 1 0 0 1 1];",
        "G = Matrix(GF(2), [[1,0,0,0,1,1,0], [0,1,0,0,1,0,1], [0,0,1,0,0,1,1]])",
        "g0 = [1 0 0 0 1 1 0]\ng1 = [0 1 0 0 1 0 1]\ng2 = [0 0 1 0 0 1 1]",
        "row,d1,d2,d3,d4,p1,p2,sum\n1,1,0,0,0,1,1,0\n2,0,1,0,0,1,0,1\n3,0,0,1,0,0,1,1",
        "# name: G\n# type: matrix\n1 0 0 0 1 1 0\n0 1 0 0 1 0 1\n0 0 1 0 0 1 1",
        "The [7,3] code\n1000 110\n0100 101\n0010 011",
    ],
)
def test_matrices(run, text):
    assert run("matrix generator in", text)[1].split() == G


@pytest.mark.parametrize(
    ("command", "text", "cause"),
    [
        ("info in", "1000110;0100101;0010011", "may be one row or 3"),
        ("info in", "G = [1 0 1; 0 1 1]\nH = [1 1 1]", "a second array"),
        ("info in", "G = [1 0 1; 0 1 1]'", "transposed here"),
        ("info in", "[[1 0 1]\n ...\n [0 1 1]]", "line 2"),
        ("info in", "int g[3][3] = {{1,0,1},{0,1,1}};", "3 rows are declared"),
        ("info in", "++\n+-\n", "signs:in"),
        ("info in", "1 1\n1 -1\n", "signs:in"),
        ("info signs:in", "++\n++\n", "no Hadamard matrix"),
        (f"info {CASES}/alist.alist", "", "parity-check:"),
        ("info parity-check:in", "3 1\n1 2\n1 1 0\n2\n1\n1\n0\n1 3\n", "disagree"),
        ("decode rm:2 in", "xxxx\n0110\n", "line 1"),
        ("decode rm:2 in --no-header", "Title\n0110\n", "line 1"),
        ("decode rm:2 in --soft-bits 4", "1 2\n3 4\n5 6\n7 -1\n", "--transpose"),
        ("decode rm:2 in --soft-bits 4", "[1 2\n3 4\n5 6\n7 -1]\n", "has 8"),
        ("decode rm:2 in --soft-bits 4", "0110\n0011\n1111\n1010\n", "leave out --soft-bits"),
        ("decode rm:2 in --soft-bits 4 --transpose", "I,Q\n" + "1,2\n" * 4, "complex"),
        ("decode rm:2 in --soft-bits 4", "1+2j 1 1 1\n", "complex"),
        ("decode rm:1 in --soft-bits 4", "tx0,tx1,rx0,rx1\n1,1,2,3\n", "two sets"),
        ("decode rm:2 in --soft-bits 4", "id,s0,s1,s2\n1,1,2,3\n", "numbers 3 columns"),
        ("encode rm:3 in", "1,0,1,1\n0,1,1,0\n", "--bits"),
        ("encode rm:3 in", "n,message\n1,\n2,\n", "line 2"),
        ("info in", "d1,d2,p1\n1,0,\n0,1,\n", "line 2: an entry is empty"),
        ("encode rm:3 in", "x\n5\n", "--header"),
    ],
)
def test_refusals(run, command, text, cause):
    status, out, err = run(command, text)
    assert (status, out) == (2, "") and cause in err


def test_advice_names_only_flags_that_the_command_has(run):
    Path("raw").write_bytes(bytes(range(8)) * 9)
    for command in ("info raw", "encode rm:3 raw"):
        assert run(command)[2].endswith("raw is not text\n")
    assert "--" not in run("info in", "Title\n110\n011")[2]


def test_a_table_of_the_standards(run):
    rows = "".join(f"{i} {' '.join(bits)}\n" for i, bits in enumerate(zip(*G, strict=True)))
    assert run("matrix generator transposed:in", "i Mi,0 Mi,1 Mi,2\n" + rows)[1].split() == G
    assert read_code("dual:" * 2001 + "transposed:in").k == 4


@pytest.mark.parametrize("flag", ["", "--bits", "--json"])
def test_what_matrix_writes_is_a_code_of_signs(run, flag):
    run(f"matrix paley 12 {flag} -o h")
    bits = matrices.paley(12) < 0
    assert (codebook(read_code("signs:h")) == np.vstack([bits, ~bits])).all()


def test_any_matrix_of_signs_decodes_in_hardware(run):
    code, batch = (
        f"signs:{CASES}/sign-matrix.txt",
        np.random.default_rng(0).integers(-2, 2, (9, 12)),
    )
    out = run(f"decode {code} in --soft-bits 2 --engine rtl", json.dumps(batch.tolist()))[1]
    assert out.split() == [str(best[0]) for best in brute_force(read_code(code), batch, soft=True)]


def test_matlab_variables(run):
    g = np.array([list(map(float, row)) for row in G])
    scipy.io.savemat("a.mat", {"G": scipy.sparse.csc_matrix(g), "n": 7, "rx": [[3, -1, 2, -4]]})
    scipy.io.savemat("b.mat", {"G": g, "H": g[:2]})
    assert run("matrix generator a.mat")[1].split() == G
    assert words("a.mat", "rm:2", soft_bits=4) == words("a.mat:rx", "rm:2", soft_bits=4)
    assert run("decode rm:2 a.mat:rx --soft-bits 4")[1] == "1\n"
    assert "choose one as in b.mat:G" in run("info b.mat")[2]
    assert run("matrix generator b.mat:H")[1].split() == G[:2]


def test_binary_words(run):
    batch = np.random.default_rng(0).integers(0, 2, (3, 20))
    for end, order in (("msb", "big"), ("lsb", "little")):
        for kind, axis in (("packed", None), ("padded", 1)):
            np.packbits(batch, axis, order).tofile("in")
            assert words("in", "lte-pucch:4", format=f"{kind}-{end}") == batch.tolist()
    (batch - 1.0).tofile("in.f64")
    (batch + 127).astype(np.uint8).tofile("in.u8")
    np.save("in.npy", batch.T.copy() - 1)
    for path, options in {"f64": {}, "u8": {"offset": 128}, "npy": {"transpose": True}}.items():
        assert words(f"in.{path}", "lte-pucch:4", soft_bits=4, **options) == (batch - 1).tolist()


def test_memory_files(run):
    Path("w.memb").write_text("0001\n1_100\n")
    assert words("w.memb", "rm:2", lanes=4) == [[1, 0, 0, 0], [0, 0, 1, 1]]
    Path("w.mem").write_text("0001\n1100\n")
    assert "two readings; give --format text" in run("decode rm:2 w.mem")[2]
    assert words("w.mem", "rm:2", format="text") == [[0, 0, 0, 1], [1, 1, 0, 0]]
    assert "--format readmemb" in run("decode rm:2 w.mem --lanes 4")[2]


def test_decode_reads_all_that_vectors_writes(run):
    run("vectors nr:5:12 --soft-bits 3 --lanes 8 --words 20 --readmemh .")
    for name in ("words.hex", "vectors.csv"):
        assert run(f"decode nr:5:12 {name} --soft-bits 3 --json -o out")[0] == 0
        assert run("compare nr:5:12 words.hex out --soft-bits 3 --strict")[0] == 0


@pytest.mark.parametrize("known", ["1e30", "inf", "1000"])
def test_known_bits_do_not_erase_the_other_samples(run, known):
    Path("in").write_text(f"{known} -{known} 10 -20\n5 -5 20 0\n")
    assert words("in", "rm:2", soft_bits=4, scale="auto") == [[7, -8, 4, -7], [2, -2, 7, 0]]


@pytest.mark.parametrize("engine", ["model", "rtl"])
@pytest.mark.parametrize("name", ["rm:3", "simplex:3", "paley:12"])
def test_inverting_is_exact(run, name, engine):
    code = parse_code(name)
    batch = np.random.default_rng(0).integers(-2, 2, (2000 if engine == "model" else 12, code.n))
    batch[::4] *= -1  # Valid once they are inverted.
    command = f"decode {name} in --soft-bits 2 --invert --json --engine {engine}"
    _, out, err = run(command, json.dumps(batch.tolist()))
    found = [tuple(json.loads(line).values()) for line in out.splitlines()]
    assert found == [best[:3] for best in brute_force(code, -batch, soft=True)] and not err


def test_compare_judges_all_that_it_is_given(run):
    run("vectors rm:3 --soft-bits 4 -o v.csv")
    right = np.loadtxt("v.csv", int, delimiter=",", skiprows=1)[:, 8:]

    def judge(rows, flags=""):
        text = "message,ambiguous,score\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)
        return run(f"compare rm:3 v.csv in --soft-bits 4 {flags}", text)[:2]

    assert judge(right, "--strict")[0] == judge(right // [1, 1, 2], "--messages-only")[0] == 0
    status, out = judge(right // [1, 1, 2])
    assert status == 1 and "its score is 32, not 64" in out and "its scores are halved" in out
    assert "its ambiguous is 0, not 1" in judge(right * [1, 0, 1])[1]
    rows = right.tolist()
    rows[2][0] = 7  # Every sample of this word is erased.
    assert judge(rows)[0] == 0 and "by another rule" in judge(rows, "--strict")[1]
    rows[0][0], rows[5][0], rows[9][2] = "x", "0b1z00", "X"
    status, out = judge(rows)
    assert status == 1 and "253 of 256 results are right" in out and "X or Z" in out


def test_a_message_that_never_wins_and_a_position_with_the_wrong_sign(run):
    run("vectors rm:4 --soft-bits 4 -o v.csv")
    batch = np.loadtxt("v.csv", int, delimiter=",", skiprows=1)[:, :16]
    signs = 1 - 2 * codebook(parse_code("rm:4"))
    skipped = batch @ signs.T - 999 * (np.arange(32) == 15)
    flipped = np.where(np.arange(16) == 5, -batch, batch) @ signs.T
    for scores, cause in ((skipped, "message 15 never wins"), (flipped, "position 5 ")):
        text = "\n".join(map(str, scores.argmax(axis=1)))
        assert f"likely cause: {cause}" in run("compare rm:4 v.csv in --soft-bits 4", text)[1]
