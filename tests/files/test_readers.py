"""Word, message and matrix files as people save them."""

import io
import json
import os
import sys
import tracemalloc

import numpy as np
import pytest

from greenmachine.codes import InputError, generator, parse_code
from greenmachine.files.code_names import load_code
from greenmachine.files.messages import read_messages
from greenmachine.files.text import lines as read_text
from greenmachine.files.words import read_words

CODE = parse_code("rm:2")
SOFT = [[1, -2, 3, 4], [-1, 2, 0, -8], [7, -7, 0, 1]]
HARD = [[0, 1, 1, 0], [0, 0, 1, 1], [1, 1, 1, 1]]


def table(rows, separator=" ", end="\n", cell="{}", line="{}"):
    return "".join(line.format(separator.join(map(cell.format, row))) + end for row in rows)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


SAVED = {
    "plain": table,
    "crlf": lambda rows: table(rows, end="\r\n"),
    "cr": lambda rows: table(rows, end="\r"),
    "no last line end": lambda rows: table(rows).rstrip(),
    "utf-8 mark": lambda rows: table(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: table(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda rows: table(rows).encode("utf-16-be"),
    "utf-32": lambda rows: table(rows).encode("utf-32"),
    "joined files": lambda rows: table(rows, line="\ufeff{}"),
    "latin-1 title": lambda rows: ("Größen für Mariner 9\n" + table(rows)).encode("latin-1"),
    "commas": lambda rows: table(rows, ", "),
    "semicolons": lambda rows: "sep=;\n" + table(rows, ";", ";\n") + ";;;\n",
    "quotes": lambda rows: table(rows, ",", cell='"{}"'),
    "aligned": lambda rows: table(rows, "\t\t", cell="{:+4}"),
    "savetxt": lambda rows: table(rows, cell="{:.18e}"),
    "decimal commas": lambda rows: table(rows, ";", cell="{},0"),
    "typography": lambda rows: table(rows, "\u00a0").replace("-", "−").replace("1", "１"),
    "lists": lambda rows: table(rows, ", ", line="[{}],"),
    "tuples": lambda rows: table(rows, ", ", line="({})"),
    "c array": lambda rows: "int8_t words[][4] = {\n" + table(rows, ", ", line="{{{}}},") + "};\n",
    "json": json.dumps,
    "indented json": lambda rows: json.dumps(rows, indent=1),
    "printed array": lambda rows: str(np.array(rows)),
    "wrapped array": lambda rows: np.array_repr(np.array(rows, np.int8), max_line_width=18),
    "matlab": lambda rows: "G = [" + table(rows, end="; ")[:-2] + "];",
    "matlab lines": lambda rows: "G = [" + table(rows, end=";\n")[:-2] + "];",
    "comments": lambda rows: "# 1 2 3 4\n\n" + table(rows, end=" // 5\n \n% 6\n"),
    "fence": lambda rows: "```text\n" + table(rows) + "```\n",
    "title": lambda rows: "4-bit words of run 7\nSaved: 2024-05-01 12:00\n-----\n" + table(rows),
    "header": lambda rows: "s0,s1,s2,s3\nV,V,V,V\n" + table(rows, ","),
    "reversed columns": lambda rows: "B4,B3,B2,B1\n" + table([row[::-1] for row in rows], ","),
    "other columns": lambda rows: "t,s0,s1,s2,s3,note\n" + table(rows, ",", line='9,{},"a,\nb"'),
    "pandas": lambda rows: ",0,1,2,3\n" + table([[i, *row] for i, row in enumerate(rows)], ","),
    "npy": lambda rows: npy(np.array(rows, ">i2")),
    "npy of floats, by columns": lambda rows: npy(np.asfortranarray(rows, np.float32)),
}


@pytest.fixture
def save(tmp_path):
    def write(content, name="in.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return write


@pytest.fixture
def pipe(monkeypatch):
    def feed(content):
        out, into = os.pipe()
        os.write(into, content)
        os.close(into)
        monkeypatch.setattr(sys, "stdin", os.fdopen(out))
        return "-"

    return feed


def words(path, code=CODE, **options):
    return np.concatenate(list(read_words(path, code, **options))).tolist()


def messages(path, name="rm:5"):
    return np.concatenate(list(read_messages(path, parse_code(name)))).tolist()


@pytest.mark.parametrize("block", [7, 1 << 18])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_reads_the_same(way, block, save, monkeypatch):
    monkeypatch.setattr(read_text, "BLOCK_BYTES", block)
    assert words(save(SAVED[way](SOFT)), soft_bits=4) == SOFT
    assert words(save(SAVED[way](HARD))) == HARD
    if way == "reversed columns":  # A matrix headed c6 to c0 is mostly meant as it stands.
        with pytest.raises(InputError, match="another order"):
            load_code(save(SAVED[way](HARD)))
    else:
        assert generator(load_code(save(SAVED[way](HARD)))) == ["0110", "0011", "1111"]


@pytest.mark.parametrize(
    "text",
    [
        "0110\n0011\n1111\n",
        "word\n01 10\n\n00 11\n11 11",
        '["0110", "0011", "1111"]',
        "id,Word,note\n1,0110,a\n2,0011,\n3,1 1 1 1,c\n",
        "id,word\n1,0110\n0,0011\n1,1111\n",
        "Word list\n0 1 1 0\n0 0 1 1\n1 1 1 1\n",
        "Received words, run 2\n0110\n0011\n1111\n",
        "0,1,2,3\n0,1,1,0\n0,0,1,1\n1,1,1,1\n",
    ],
)
def test_hard_words(text, save):
    assert words(save(text)) == HARD
    assert words(save(text), invert=True) == (1 - np.array(HARD)).tolist()


def test_raw_captures_and_flat_arrays(save, pipe):
    assert words(save(np.int8(SOFT).tobytes(), "x.S8"), soft_bits=4) == SOFT
    assert words(save(np.float32(SOFT).tobytes(), "x.f32"), soft_bits=4) == SOFT
    assert words(save(npy(np.ravel(SOFT))), soft_bits=4) == SOFT
    assert words(pipe(npy(SOFT)), soft_bits=4) == SOFT
    assert words(pipe(np.int8(SOFT).tobytes()), soft_bits=4, format="s8") == SOFT
    assert words(save(b"\x80" * 4, "x.s8"), soft_bits=8, invert=True) == [[128] * 4]


def test_clipping_is_counted(save, caplog):
    assert words(save("100 -100 7 -8\n"), soft_bits=4, scale=1) == [[7, -8, 7, -8]]
    assert "clipped 2 of 4 samples" in caplog.text


def test_a_pipe_is_scaled_as_a_file_is(pipe):
    assert words(pipe(b"0.5 1 -1 2\n1 -1 0 2\n"), soft_bits=4) == [[2, 4, -4, 7], [1, -1, 0, 2]]
    assert words(pipe(b"0,5;1;-1;2\n"), soft_bits=4, scale=2, invert=True) == [[-1, -2, 2, -4]]


def test_a_title_gets_a_notice(save, caplog):
    assert words(save("Some title\n" + table(HARD))) == HARD
    assert "took line 1 as a heading ('Some title')" in caplog.text


def test_a_counting_row_is_a_header_above_fractions_and_data_alone(save):
    assert words(save("0,1,2,3\n0.5,-1,1,3\n"), soft_bits=8, scale=2) == [[1, -2, 2, 6]]
    assert words(save("0,1,2,3\n"), soft_bits=4) == [[0, 1, 2, 3]]


def test_a_series_as_pandas_writes_it(save):
    assert words(save(",0\n" + table(enumerate(np.ravel(SOFT)), ",")), soft_bits=4) == SOFT
    assert words(save(",0\n" + table(enumerate(np.ravel(HARD)), ","))) == HARD
    assert messages(save(",0\n0,5\n1,33\n", "in.csv")) == [5, 33]
    assert messages(save("0\n5\n33\n")) == [0, 5, 33]


@pytest.mark.parametrize(
    ("content", "soft_bits", "cause"),
    [
        ("0110\n\n011\n", None, "line 3: a word of rm:2 has 4 bits, but this one has 3"),
        ("01101\n", None, "line 1: .* has 5"),
        ("0110\n3 -2 1 0\n", None, "line 2: sample 1, '3', is not a hard bit.*--soft-bits"),
        ("1 10 0 1\n", None, "line 1: sample 2, '10', is not a hard bit"),
        ("O110\n0110\n", None, "line 1: .*'O110'"),
        ("0110\nend\n", None, "line 2: .*'end'"),
        ("0110\n", 4, "line 1: .*leave out --soft-bits"),
        ("NaN 1 2 3\n", 4, "line 1: sample 1, 'NaN', is not a finite number"),
        ("n/a,1,2,3\n1,2,3,4\n", 4, "line 1: sample 1, 'n/a'"),
        ("1,2,3,5\n#N/A,1,2,3\n", 4, "line 2: sample 1, '#N/A'"),
        ("0,1,2,3\n5,-3,2,1\n", 4, "line 1: '0,1,2,3' may be a header or data; give --header"),
        ("1,,2,3,4\n", 4, "line 1: sample 2 is empty"),
        ("1 2 3 1_0\n", 4, "sample 4, '1_0', is not a number"),
        ("(1),2,3,(4)\n", 4, r"sample 1, '\(1\)'"),
        ("1,234;2;3;4\n", 12, "'1,234' may mark a fraction or thousands"),
        ("[[1, 2, 3, 4], [1, 2", 4, "line 1: this bracket is never closed"),
        ("", 4, "holds no words"),
        ("s0,s1,s2,s3\n", 4, "holds no words; line 1 is 's0,s1,s2,s3'"),
        (bytes(range(256)), 4, "not text; .*--format"),
        (b"PK\x03\x04....", 4, "spreadsheet"),
        pytest.param("1" * (5 << 20), 4, "line 1: a line has at most", id="endless line"),
        (npy(np.zeros((4, 3))), 4, r"shape \(4, 3\).*transpose"),
        (npy(np.zeros((2, 4), complex)), 4, "complex128, not real"),
        (npy(np.array([{}], object)), 4, "object, not real"),
        (npy(SOFT)[:-3], 4, "cut off"),
        (npy(SOFT)[:30], 4, "no readable .npy"),
        (npy([[0, 0, 0, 0], [0, 0, np.nan, 0]]), 4, "word 2, sample 3: nan is not a finite"),
        (npy(SOFT), None, "word 1, sample 2: -2 is not a hard bit"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_bad_words(content, soft_bits, cause, save):
    with pytest.raises(InputError, match=rf"in\.txt.*{cause}"):
        words(save(content), soft_bits=soft_bits)


def test_bad_raw_captures(save):
    with pytest.raises(InputError, match="word 2 has 3 of its 16 bytes"):
        words(save(bytes(19), "x.f32"), soft_bits=4)
    with pytest.raises(InputError, match="is text, not raw s8"):
        words(save(table(SOFT), "x.s8"), soft_bits=4)


@pytest.mark.parametrize(
    ("name", "word"),
    [("a.txt", b"1 -2 3 4\n"), ("b.txt", b"1.5,-2,3,4\n"), ("c.s8", b"\1\xff\3\4")],
)
def test_memory_does_not_grow_with_the_file(name, word, save):
    peaks = []
    for count in (140_000, 420_000):
        path = save(word * count, name)
        tracemalloc.start()
        assert sum(map(len, read_words(path, CODE, soft_bits=4))) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    "content",
    [
        "5\n33\n10\n",
        "0x5\n0b10_0001\n001010",
        "Mariner 9 messages\r\n\r\n 5 # five\r\n33.0\r\n1e1,\r\n".encode("utf-16"),
        "message\n5\n33\n10\n",
        'n,Message,note\n0,5,"a\nb"\n1,33,c\td\n2,10,\n',
        ",message\n0,5\n1,33\n2,10\n",
        "5, 33, 10",
        "[5, 33,\n 10]",
        "[\n 5,\n 33,\n 10\n]",
        "[[5], [33], [10]]",
        npy(np.uint8([5, 33, 10])),
        npy([[5.0], [33.0], [10.0]]),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_messages(content, save):
    assert messages(save(content)) == [5, 33, 10]


def test_exactly_k_digits_are_binary_and_messages_may_be_long(save):
    assert messages(save("10\n11\n3\n"), "hadamard:2") == [2, 3, 3]
    assert messages(save(f"{2**119}\n"), "hamming:7") == [2**119]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("5\n64\n", "line 2: message '64' is out of range: rm:5 has the messages 0 to 63"),
        ("-1\n", "line 1: message '-1' is out of range"),
        ("1.5\n", "line 1: '1.5' is no message"),
        ("beef\n5\n", "line 1: 'beef' is no message"),
        ("0\n1\n1\n0\n1\n1\n", "give --bits; if each is a message, give --numbers"),
        ("0xZ\n5\n", "line 1: '0xZ' is no message"),
        ("NaN\n5\n", "line 1: 'NaN' is no message"),
        ("0010\n", "line 1: '0010' may be decimal or binary"),
        ("0 5\n1 7\n", "line 1: 2 values"),
        ("0 0 0 1 0 1\n", "line 1: 6 values"),
        ("message,note\n,a\n5,b\n", "line 2: '' is no message"),
        ("message\nabout 5\n6\n", "line 2"),
        ("9" * 6000, "line 1: '999.*is no message"),
        ("\n", "holds no messages"),
        (npy([1, 64]), "entry 2: message 64 is out of range"),
        (npy([np.nan]), "entry 1: nan is no whole number"),
        (npy(np.zeros((2, 6))), "one dimension"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else value[:20],
)
def test_bad_messages(content, cause, save):
    with pytest.raises(InputError, match=rf"in\.txt.*{cause}"):
        messages(save(content))


def test_a_code_from_a_file_is_named_after_it(save):
    assert load_code(save("110\n011\n", "My code.txt")).name == "My code.txt"
    checked = load_code("parity-check:" + save("110\n011\n101\n", "h.txt"))
    assert (checked, checked.name) == (parse_code("repetition:3"), "h.txt")
    assert load_code("dual:" + save("110\n011\n")) == parse_code("repetition:3")
    assert load_code(save("projectors:1..3x2\r\n".encode("utf-16"))).n == 6


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# G\n1100\n0110\n\n1010\n", r"line 5: the rows are dependent.* line 2 \+ line 3"),
        ("11\n00\n", "line 2: .*all zeros"),
        ("110\n01\n", "line 2: 2 bits, but line 1 has 3"),
        ("int g[] = {1,0,0,1,0,1,\n0,1,1,1,1,0};", "line 1: .*may be one row, or several"),
        ("int g[] = {1,0,0,1,0,1\n,0,1,1,1,1,0};", "line 2: .*may be one row, or several"),
        ("4 2\n101\n011\n", "line 1 gives the size 4 2, but 2 rows of 3 follow"),
        ("1 0 2\n", "line 1: '2' is not made of 0 and 1"),
        ("", "holds no matrix"),
        ("1\n" * 1025, "line 1025: a matrix has at most 1024 rows"),
        ("1" * 65537, "at most 65536 bits"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_matrices(content, cause, save):
    with pytest.raises(InputError, match=rf"in\.txt.*{cause}"):
        load_code(save(content))


def test_a_missing_matrix_file():
    with pytest.raises(InputError, match=r"no matrix file 'nowhere/g\.txt'"):
        load_code("nowhere/g.txt")
