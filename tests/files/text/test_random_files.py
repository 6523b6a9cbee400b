"""Hypothesis draws what a file holds, how it was saved, and how it was damaged."""

import io
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from helpers import seeded
from hypothesis import given, strategies as st

from greenmachine.codes import InputError, generator, hadamard, repetition
from greenmachine.files.code_names import read_code
from greenmachine.files.messages import read_messages
from greenmachine.files.text import lines as read_text
from greenmachine.files.words import read_words

HEADINGS = ["", "Received at Goldstone\n", "# 1 2 3\n", "Run of 2024-05-01 12:00\n\n"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]


@pytest.fixture
def save(tmp_path, monkeypatch):
    def write(data, content):
        monkeypatch.setattr(read_text, "BLOCK_BYTES", data.draw(st.sampled_from([5, 64, 1 << 18])))
        (tmp_path / "in").write_bytes(content)
        return str(tmp_path / "in")

    return write


def matrices(values, width):
    return st.lists(st.lists(values, min_size=width, max_size=width), min_size=1, max_size=6)


@st.composite
def saved(draw, rows, separators=(" ", "  ", ",", ", ", ";", "\t")):
    """The bytes of a text file of ``rows``, and the number of each row's line."""
    separator = draw(st.sampled_from(separators))
    form = draw(st.sampled_from(["{}", " {} ", "[{}]", "{} # a note"]))
    text, lines = draw(st.sampled_from(HEADINGS)), []
    for row in rows:
        text += draw(st.sampled_from(["", "", "\n", "// 0 1\n"]))
        lines.append(text.count("\n") + 1)
        text += form.format(separator.join(map(str, row))) + "\n"
    text = text.removesuffix(draw(st.sampled_from(["", "\n"])))
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    return text.encode(draw(st.sampled_from(ENCODINGS))), lines


@st.composite
def words(draw):
    soft_bits, n = draw(st.sampled_from([None, 2, 4, 12])), draw(st.integers(2, 9))
    half = 1 << (soft_bits or 1) - 1
    values = st.integers(-half, half - 1) if soft_bits else st.integers(0, 1)
    return repetition(n), soft_bits, draw(matrices(values, n))


def whole(batches):
    return np.concatenate(list(batches)).tolist()


@seeded(300)
@given(words(), st.data())
def test_words_come_back_as_they_were(save, drawn, data):
    code, soft_bits, rows = drawn
    content, _ = data.draw(saved(rows))
    offset = 0 if soft_bits else None  # They may all be 0 or 1.
    assert whole(read_words(save(data, content), code, soft_bits=soft_bits, offset=offset)) == rows


@seeded(300)
@given(words(), st.sampled_from([[], ["nan"], [1, 1], ["1x"]]), st.data())
def test_a_damaged_word_is_never_passed_over(save, drawn, damage, data):
    code, soft_bits, rows = drawn
    at, place = (data.draw(st.integers(0, size - 1)) for size in (len(rows), code.n))
    rows[at][place : place + 1] = damage
    content, lines = data.draw(saved(rows))
    with pytest.raises(InputError, match=rf"line {lines[at]}\b"):
        whole(read_words(save(data, content), code, soft_bits=soft_bits))


@seeded(200)
@given(st.integers(3, 12), st.data())
def test_messages_come_back_in_any_spelling(save, k, data):
    messages = data.draw(st.lists(st.integers(0, (1 << k) - 1), min_size=1, max_size=6))
    spellings = st.sampled_from(["{}", "0x{:x}", "0X{:02X}", "0b{:b}", f"{{:0{k}b}}"])
    content, _ = data.draw(saved([[data.draw(spellings).format(m)] for m in messages]))
    assert whole(read_messages(save(data, content), hadamard(k), numbers=True)) == messages


@seeded(200)
@given(st.integers(1, 6).flatmap(partial(matrices, st.integers(0, 1))), st.data())
def test_a_matrix_comes_back_as_it_was(save, checks, data):
    rows = np.hstack([checks, np.eye(len(checks), dtype=int)]).tolist()
    content, _ = data.draw(saved(rows, ("", " ", ",", ";", "\t")))
    assert generator(read_code(save(data, content))) == ["".join(map(str, row)) for row in rows]


@st.composite
def damaged_arrays(draw):
    file = io.BytesIO()
    np.save(file, np.ones((2, 4), draw(st.sampled_from(["i1", "<f4"]))))
    content, at = file.getvalue(), draw(st.integers(0, file.tell()))
    return content[:at] + draw(st.binary(max_size=2)) + content[at + draw(st.integers(0, 3)) :]


SCRAPS = [*"0110 \n\n\t,;.-+[]{}()\"'#%/*@=_ex²٣", "1e999", "nan", "s0,s1,s2,s3", "word", "message"]


@seeded(500)
@given(
    st.lists(st.sampled_from(SCRAPS), max_size=30).map(lambda scraps: "".join(scraps).encode())
    | st.binary(max_size=40)
    | damaged_arrays(),
    st.data(),
)
def test_any_file_gives_valid_values_or_a_message(save, content, data):
    path, code = save(data, content), hadamard(2)
    for batches, shape, low, high in [
        (read_words(path, code), (4,), 0, 1),
        (read_words(path, code, soft_bits=3), (4,), -4, 3),
        (read_words(path, code, soft_bits=3, format="f32"), (4,), -4, 3),
        (read_words(path, code, format="readmemh", soft_bits=3, lanes=2), (4,), -4, 3),
        (read_messages(path, code), (), 0, 3),
        (read_messages(path, code, format="readmemh"), (), 0, 3),
    ]:
        with suppress(InputError):
            values = np.array(whole(batches))
            assert values.shape[1:] == shape and low <= values.min() <= values.max() <= high
    with suppress(InputError):
        assert read_code(path).k >= 1
