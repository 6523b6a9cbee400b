"""Damage any cell or line of any format: the clean result, a refusal, or just the damaged data."""

import io
import json

import numpy as np
import pytest
import scipy.io
from helpers import seeded
from hypothesis import given, strategies as st

from greenmachine.codes import InputError, generator
from greenmachine.files import read_code, read_messages, read_words

SOFT = [[3, -4, -1, -6, -2, 5, 0, 4], [2, 3, 1, 4, -3, -2, -4, -1], [-7, 0, 6, 1, 1, -5, 2, 3]]
BITS = [[1, 0, 0, 1, 1, 0, 1, 1], [0, 1, 0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 1, 1, 1, 1]]
MESSAGES = [[5], [12], [3], [9]]


def lines(separator, form="{}", above="", below=""):
    def write(rows):
        return above + "".join(form.format(separator.join(row)) + "\n" for row in rows) + below

    return write


def column(rows):
    return [[cell] for row in rows for cell in row]


def turned(rows):
    return list(zip(*rows, strict=False)) if len(set(map(len, rows))) == 1 else rows


def array(save):
    def write(rows):
        file = io.BytesIO()
        save(file, np.array(rows, float))
        return file.getvalue()

    return write


def alist(rows):
    ones = [np.array(rows, float).T, np.array(rows, float)]
    if not np.isin(ones[0], (0, 1)).all():
        raise ValueError("no alist holds this")
    parts = [
        ones[0].shape,
        [side.sum(axis=1).max() for side in ones],
        *(side.sum(axis=1) for side in ones),
    ]
    parts += [np.flatnonzero(row) + 1 for side in ones for row in side]
    return lines(" ")([[str(int(value)) for value in part] for part in parts])


def words(**options):
    return lambda path: np.vstack(list(read_words(path, "rm:3", **options))).tolist()


def messages(**options):
    return lambda path: column(batch.tolist() for batch in read_messages(path, "rm:3", **options))


def matrix(prefix=""):
    return lambda path: [list(map(int, row)) for row in generator(read_code(f"{prefix}{path}"))]


TABLES = {
    "spaces": lines(" "),
    "csv": lines(","),
    "tabs": lines("\t"),
    "title": lines(";", above="Run of Monday\n"),
    "lists": lines(", ", "[{}]"),
    "c": lines(", ", "{{{}}},", "static const int x[][8] = {\n", "};\n"),
    "matlab": lines(" ", "{}; ...", "x = [ ...\n", "];\n"),
    "npy": array(np.save),
    "mat": array(lambda file, values: scipy.io.savemat(file, {"x": values})),
}
NAMED = lines(",", "7,{},ok", "id,s0,s1,s2,s3,s4,s5,s6,s7,note\n")
FORMATS = {
    **{f"soft, {name}": (SOFT, write, words(soft_bits=4)) for name, write in TABLES.items()},
    **{f"hard, {name}": (BITS, write, words()) for name, write in TABLES.items()},
    **{f"matrix, {name}": (BITS, write, matrix()) for name, write in TABLES.items()},
    **{f"messages, {name}": (MESSAGES, write, messages()) for name, write in TABLES.items()},
    "soft, named": (SOFT, NAMED, words(soft_bits=4)),
    "soft, one a line": (SOFT, lambda rows: lines("")(column(rows)), words(soft_bits=4)),
    "hard, no gaps": (BITS, lines(""), words()),
    "hard, columns": (BITS, lambda rows: lines(",")(turned(rows)), words(transpose=True)),
    "hard, readmemb": (BITS, lines(" "), words(format="readmemb")),
    "hard, readmemh": (BITS, lines("\n"), words(format="readmemh")),
    "matrix, no gaps": (BITS, lines(""), matrix()),
    "matrix, header": (BITS, lines(",", above="d1,d2,d3,p1,p2,p3,p4,all\n"), matrix()),
    "matrix, transposed": (BITS, lambda rows: lines(" ")(turned(rows)), matrix("transposed:")),
    "matrix, alist": (BITS, alist, matrix("generator:")),
    "messages, named": (MESSAGES, lines(",", "7,{},ok", "id,message,note\n"), messages()),
    "messages, readmemh": (MESSAGES[::2], lines(" "), messages(format="readmemh")),
    "messages, json": (MESSAGES, lines(" ", '{{"message": {}}}'), messages()),
}
CELLS = ["0", "1", "2", "x", "Z", "xx", "?", "NaN", "1x", "#N/A", "#REF!", "0.0.0", "1 1"]


@pytest.mark.parametrize("name", FORMATS)
@seeded(20)
@given(st.data())
def test_damage_is_never_mended_by_a_guess(name, tmp_path, data):
    clean, write, read = FORMATS[name]
    rows, path = [list(map(str, row)) for row in clean], tmp_path / "in"

    def saved():
        content = write(rows)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    assert read(saved()) == clean
    at, place = (data.draw(st.integers(0, len(items) - 1)) for items in (rows, rows[0]))
    row, cell = rows[at], data.draw(st.sampled_from(CELLS))
    rows[at : at + 1] = data.draw(
        st.sampled_from(
            [
                [[*row[:place], cell, *row[place + 1 :]]],
                [[*row[:place], cell, *row[place:]]],
                [row[:place] + row[place + 1 :]],
                [row[: place + 1]],
                [[cell.replace("NaN", "x")] * len(row)],
                [row, row],
                [],
            ]
        )
    )
    try:
        found = read(saved())
    except (InputError, ValueError) as error:
        assert isinstance(error, InputError) or name.endswith(("npy", "mat", "alist"))
        return
    damaged = " ".join(cell for row in rows for cell in row).split()
    assert found == clean or json.dumps(np.ravel(found).tolist()) == f"[{', '.join(damaged)}]"
