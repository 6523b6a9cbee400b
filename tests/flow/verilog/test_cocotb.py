"""An outside client, cocotbext-axi, drives the command's output in Icarus, with random pauses."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.runner import get_runner
from helpers import brute_force, codebook, needs
from scipy.linalg import hadamard

from greenmachine.cli.main import main
from greenmachine.codes import parse_code
from greenmachine.sim.check.stimulus import make_words

pytestmark = needs("iverilog")


@pytest.fixture
def exchange(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)

    def run(arguments, packets, results):
        source = tmp_path / "dut.v"
        assert main(["verilog", *arguments.split(), "--name", "dut", "-o", str(source)]) == 0
        job = {"packets": packets, "results": results, "stall": 250}
        (tmp_path / "job.json").write_text(json.dumps(job))
        runner = get_runner("icarus")
        runner.build(
            sources=[source], hdl_toplevel="dut", build_dir=tmp_path, timescale=("1ns", "1ps")
        )
        runner.test("cocotb_axis", "dut", build_dir=tmp_path, test_dir=tmp_path)
        return json.loads((tmp_path / "found.json").read_text())

    return run


def packet(values, lanes=1, width=1, *, tag=0, bus="s_axis"):
    """Lanes that are left over in the last beat get ones, which must be ignored."""
    values = [int(value) % 2**width for value in values] + [2**width - 1] * (-len(values) % lanes)
    data = [
        sum(value << lane * width for lane, value in enumerate(values[at : at + lanes]))
        for at in range(0, len(values), lanes)
    ]
    return {"bus": bus, "data": data, "tag": tag}


def signed(bits, width):
    return (bits + 2 ** (width - 1)) % 2**width - 2 ** (width - 1)


def result(frame, n, width):
    """``(message, score, ambiguous, runner_up)``, by the documented layout."""
    (message,), (user,) = frame["data"], frame["user"]
    size = (n * 2 ** (width - 1)).bit_length() + 1
    return message, signed(user >> 2, size), bool(user & 1), signed(user >> 2 + size, size)


@pytest.mark.parametrize("tag_bits", [2, 12])
def test_every_wrong_length_is_flagged_once_and_the_next_word_is_right(exchange, tag_bits):
    code, rng = parse_code("rm:3"), random.Random(tag_bits)
    lengths = [length for wrong in range(1, 19) for length in (wrong, 8)] + [1] * 20 + [9, 7, 8]
    words = make_words(code, 3, len(lengths), seed=2)
    tags = [rng.getrandbits(tag_bits) for _ in lengths]
    packets = [
        packet(np.resize(word, length), 1, 3, tag=tag)
        for word, length, tag in zip(words, lengths, tags, strict=True)
    ]
    options = f"rm:3 --soft-bits 3 --framed --runner-up --tag-bits {tag_bits}"
    frames = exchange(options, packets, len(packets))
    assert [bool(frame["user"][0] & 2) for frame in frames] == [length != 8 for length in lengths]
    assert [frame["tag"] for frame in frames] == [[tag] for tag in tags]
    for word, length in zip(words, lengths, strict=True):
        word[length:] = 0
    assert [result(frame, 8, 3) for frame in frames] == brute_force(code, words, soft=True)


def test_encoder(exchange):
    book = codebook(parse_code("nr:6:20"))
    packets = [packet([message], 1, 6, tag=message % 8) for message in range(64)]
    frames = exchange("nr:6:20 --core encoder --lanes 8 --tag-bits 3", packets, 64)
    assert [f["data"] for f in frames] == np.packbits(book, axis=1, bitorder="little").tolist()
    assert [f["tag"] for f in frames] == [[message % 8] * 3 for message in range(64)]


def test_transform(exchange):
    words = np.random.default_rng(3).integers(-16, 16, (20, 16))
    words[0] = -16
    packets = [packet(word, 2, 5) for word in words]
    frames = exchange("rm:4 --core transform --soft-bits 5 --lanes 2", packets, len(words))
    spectra = [[signed(beat >> low, 9) for beat in f["data"] for low in (0, 9)] for f in frames]
    assert spectra == (words @ hadamard(16)).tolist()


def test_programmable_decoder_takes_codes_in_turn(exchange):
    packets, expected, flags = [], [], []
    for name in ("nr:6:24", "nr:3:12", "simplex:4", "nr:5:24"):
        code = parse_code(name)
        settings = code.k << 7 | code.all_ones << 10  # After 6 bits of projector, and scramble.
        packets.append(packet([p | settings for p in code.projectors], 1, 16, bus="s_axis_config"))
        words = make_words(code, 4, 8, seed=4)
        lengths = [code.n] * 5 + [code.n - 2, code.n + 1, code.n]
        packets += [
            packet(np.resize(w, size), 1, 4) for w, size in zip(words, lengths, strict=True)
        ]
        words[5, -2:] = 0
        expected += [entry[:3] for entry in brute_force(code, words, soft=True)]
        flags += [length != code.n for length in lengths]
    frames = exchange("nr:6:24 --core programmable --soft-bits 4 --framed", packets, len(flags))
    assert [result(frame, 24, 4)[:3] for frame in frames] == expected
    assert [bool(frame["user"][0] & 2) for frame in frames] == flags
