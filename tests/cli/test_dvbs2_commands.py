"""DVB-S2 frames in a capture, and aligned headers, from outside headers and lengths."""

import csv
import json

import numpy as np
import pytest
from helpers import greenmachine, needs, vectors

from greenmachine.codes import dvbs2

KNOWN = vectors("dvbs2-frames")
HEADERS = np.exp(1j * np.pi / 4) * 1j ** np.array([list(map(int, h)) for h in KNOWN["headers"]])
LENGTHS = KNOWN["lengths"]


def channel(symbols, es_n0_db, frequency=0.0, inverted=False, seed=0):
    rng = np.random.default_rng(seed)
    phase = rng.random((*symbols.shape[:-1], 1)) + frequency * np.arange(symbols.shape[-1])
    noise = rng.normal(0, np.sqrt(10 ** (-es_n0_db / 10) / 2), (*symbols.shape, 2)) @ [1, 1j]
    received = symbols * np.exp(2j * np.pi * phase) + noise
    return np.where(inverted, received.conj(), received)


def stream(numbers, lead=700):
    starts = lead + np.cumsum([0, *(LENGTHS[number] for number in numbers)])
    symbols = 1j ** np.random.default_rng(1).integers(4, size=starts[-1])
    for start, number in zip(starts, numbers, strict=False):
        symbols[start : start + 90] = HEADERS[number]
    return symbols, list(zip(starts.tolist(), numbers, strict=False))


@pytest.fixture
def decode(tmp_path):
    def run(symbols, *flags, status=0):
        np.asarray(symbols, np.complex64).tofile(tmp_path / "x.cf32")
        done = greenmachine("decode", "dvbs2-header", tmp_path / "x.cf32", *flags)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        run.said = done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    return run


def sure(frames):
    return [(frame["position"], frame["message"]) for frame in frames if frame["confident"]]


def test_every_header_and_length():
    assert [dvbs2.frame_length(number) for number in range(256)] == LENGTHS
    assert np.allclose(dvbs2.header_symbols() * np.exp(1j * np.pi / 4), HEADERS)


@pytest.mark.parametrize(("frequency", "inverted"), [(0.007, False), (-0.2, True), (0.2, False)])
def test_each_frame_of_a_fading_capture(decode, frequency, inverted):
    symbols, sent = stream([18, 51, 132, 0, 217, 99, 129, 246, 7])
    fade = np.geomspace(1e-6, 1e3, len(symbols))
    found = decode(fade * channel(symbols, 6, frequency, inverted), "--core", "sync")
    assert sure(found) == sent and {frame["inverted"] for frame in found} == {inverted}
    assert all(abs(frame["frequency"] - frequency) < 1e-3 for frame in found)
    assert [frame["modcod"] for frame in found[:4]] == [
        "QPSK 1/2, short",
        "8PSK 3/5, short, pilots",
        "QPSK 13/45, normal",
        "dummy frame",
    ]


def test_it_locks_below_the_noise_and_again_after_a_lost_symbol(decode):
    symbols, sent = stream([98, 247, 2, 103] * 15)
    lost = sent[30][0] - 500
    sent = [(at - (at > lost), number) for at, number in sent]
    found = sure(decode(channel(np.delete(symbols, lost), -2.35, 0.13), "--core", "sync"))
    assert set(found) <= set(sent) and len({*sent[12:30], *sent[45:]} - set(found)) <= 1


@pytest.mark.parametrize("engine", ["model", pytest.param("compiled", marks=needs("g++"))])
def test_a_header_at_either_end_of_a_capture(decode, engine):
    symbols, sent = stream([98, 2, 247, 0], lead=0)
    symbols, flags = channel(symbols, 10, -0.05), ("--core", "sync", "--engine", engine)
    assert sure(decode(symbols[: sent[-1][0] + 90], *flags)) == sent
    assert sure(decode(symbols[: sent[-1][0] + 89], *flags, "--count", 9)) == sent[:-1]


@pytest.mark.slow
def test_amaranths_simulator_streams_too(decode):
    symbols = channel(stream([2])[0][:1000], 10, 0.1)
    assert sure(decode(symbols, "--core", "sync", "--engine", "rtl")) == [(700, 2)]


@pytest.mark.parametrize("kind", ["noise", "silence", "tone", "empty"])
def test_a_capture_with_no_frame_says_so(decode, kind):
    level = {"noise": -99, "tone": 30}.get(kind)
    symbols = channel(np.ones(10**5), level, 0.25) if level else np.zeros(9000 * (kind != "empty"))
    assert decode(symbols, "--core", "sync") == [] and "found no frame" in decode.said


def test_a_sample_that_is_no_number_is_named(decode):
    decode([1, 1j, np.nan], "--core", "sync", status=2)
    assert "symbol 3" in decode.said


def test_decode_finds_the_frames_of_vectors(tmp_path):
    design = "dvbs2-header", "--core", "sync"
    greenmachine("vectors", *design, "--words", 5, "-o", tmp_path / "v.csv")
    with (tmp_path / "v.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["found"] == "1"]
    lines = greenmachine("decode", *design, tmp_path / "v.csv").stdout.splitlines()
    assert len(rows) >= 2 and len(lines) == len(rows)
    for row, frame in zip(rows, map(json.loads, lines), strict=True):
        frame["frequency"] *= 1 << 16
        assert all(int(row[name]) == frame[name] for name in row.keys() & frame.keys())


ALIGNED = "--iq", "--soft-bits", 6, "--json"


@pytest.mark.parametrize("es_n0_db", [1, 40])
def test_aligned_headers_at_any_offset_and_inverted(decode, es_n0_db):
    offsets = np.resize([0.007, -0.004, 0, 0.2, -0.11], (128, 1))
    inverted = np.arange(128)[:, None] % 3 == 0
    found = decode(channel(HEADERS[:128], es_n0_db, offsets, inverted), *ALIGNED)
    assert [word["message"] for word in found] == list(range(128))
    assert [word["inverted"] for word in found] == inverted.ravel().tolist()
    assert np.allclose([word["frequency"] for word in found], offsets.ravel(), atol=2.5e-3)


def test_an_offset_of_0_stands_with_its_score(decode):
    words = channel(np.tile(HEADERS[:128], (4, 1)), -2.35)
    words[::2] = channel(words[::2], -99)
    found, plain = decode(words, *ALIGNED), decode(words, *ALIGNED, "--frequency", 0)
    untouched = [word | {"frequency": 0, "inverted": False} for word in plain]
    assert "frequency" not in plain[0] and found == untouched


def test_an_s2x_header_is_refused_by_name(decode):
    assert decode(channel(HEADERS[[5, 132]], 3, 0.01), *ALIGNED, status=2) == []
    assert "word 2: this is the S2X header 132 (QPSK 13/45, normal)" in decode.said


def test_a_file_from_vectors_is_never_searched(tmp_path):
    design = "dvbs2-header", "--iq", "--soft-bits", 4
    greenmachine("vectors", *design, "--words", 20, "--readmemh", tmp_path)
    for name in ("vectors.csv", "words.hex"):
        lines = greenmachine("decode", *design, tmp_path / name, "--json").stdout.splitlines()
        assert len(lines) == 20 and "frequency" not in lines[0]


def test_the_aligned_export_bears_the_offset_that_it_states(decode):
    header = greenmachine("verilog", "dvbs2-header", "--iq", "--soft-bits", 4).stdout
    assert "an offset of 0.29% of the symbol rate costs 1 dB" in header
    words = np.rint(20 * channel(HEADERS[:128], 60, 0.0029))
    found = decode(words, *ALIGNED, "--frequency", 0)
    assert [word["message"] for word in found] == list(range(128))
    assert np.allclose([word["score"] / 1800**2 for word in found], 10**-0.1, atol=0.03)
