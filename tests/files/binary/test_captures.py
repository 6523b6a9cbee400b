"""Complex samples in every format: the same values, or a refusal that names the cause."""

import json
import tarfile
import tracemalloc
import wave
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile

from greenmachine.cli.main import main
from greenmachine.codes import InputError
from greenmachine.files import read_words

PAIRS = np.random.default_rng(0).integers(-128, 128, (80, 2))
PAIRS[0] = -3, -5
SAMPLES = PAIRS @ [1, 1j]
ROWS = SAMPLES.reshape(-1, 4)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, **options):
    batches = read_words(name, "hadamard:2", **{"soft_bits": 8, "iq": True, **options})
    return np.vstack(list(batches)).reshape(-1, 2).tolist()


def raw(dtype, offset=0):
    return lambda name: (PAIRS + offset).astype(dtype).tofile(name)


def text(rows, header="", **options):
    return lambda name: np.savetxt(name, rows, header=header, comments="", **options)


def lines(rows, spell, gap):
    return lambda name: Path(name).write_text("\n".join(gap.join(map(spell, r)) for r in rows))


def recording(datatype, dtype, offset=0, captures=({},), around=b"", **more):
    def write(name):
        fields = {"datatype": datatype, "version": "1.2.0", "sha512": "0" * 128, **more}
        meta = {
            "global": {f"core:{key}": value for key, value in fields.items()},
            "captures": [{"core:sample_start": at, **c} for at, c in enumerate(captures)],
            "annotations": [],
        }
        Path("r.sigmf-meta").write_text(json.dumps(meta))
        data = (PAIRS + offset).astype(dtype).tobytes()
        Path(more.get("dataset", "r.sigmf-data")).write_bytes(around + data + around)
        if not name.startswith("r.sigmf-"):
            with tarfile.open(name, "w:gz" if name.endswith("gz") else "w") as archive:
                for part in ("r.sigmf-data", "r.sigmf-meta"):
                    archive.add(part, f"r/{part}")

    return write


def wav(samples):
    return lambda name: scipy.io.wavfile.write(name, 48_000, samples)


def wav_of_24_bits(name):
    with wave.open(name, "wb") as file:
        file.setparams((2, 3, 48_000, 0, "NONE", ""))
        file.writeframes(PAIRS.astype("<i4").reshape(-1, 1).view("u1")[:, :3].tobytes())


BY_PARTS = ",".join(f"{part}{at}" for part in "iq" for at in range(4))
FILES = {
    "cf32": ("c.cf32", raw("<f4")),
    "cfile": ("c.cfile", raw("<f4")),
    "cf64": ("c.cf64", raw("<f8")),
    "cs16": ("c.cs16", raw("<i2")),
    "cs8": ("c.cs8", raw("i1")),
    "WAV": ("c.wav", wav(PAIRS.astype("i2"))),
    "WAV of bytes": ("c.wav", wav((PAIRS + 128).astype("u1"))),
    "WAV of floats, by its contents": ("c.iq", wav(PAIRS.astype("f4"))),
    "WAV of 24 bits": ("c.wav", wav_of_24_bits),
    "flat npy": ("c.npy", lambda name: np.save(name, SAMPLES.astype(">c8"))),
    "npy by columns": ("c.npy", lambda name: np.save(name, np.asfortranarray(ROWS))),
    "mat": ("c.mat", lambda name: scipy.io.savemat(name, {"t": np.arange(7), "x": SAMPLES})),
    "word a line": ("c.txt", text(PAIRS.reshape(-1, 8), fmt="%d")),
    "pair a line": ("c.txt", text(PAIRS)),
    "value a line": ("c.txt", text(PAIRS.ravel())),
    "Q before I": ("c.csv", text(np.c_[range(80), PAIRS[:, ::-1]], "time,Q,I", delimiter=",")),
    "all I, then Q": ("c.csv", text(np.c_[ROWS.real, ROWS.imag], BY_PARTS, delimiter=",")),
    "savetxt": ("c.txt", text(SAMPLES)),
    "Python": ("c.txt", lines(ROWS.tolist(), repr, " ")),
    "MATLAB": ("c.csv", lines(ROWS, lambda z: f"{z.real:g}{z.imag:+g}i", ",")),
    "C++": ("c.txt", lines(SAMPLES[:, None], lambda z: f"({z.real:g},{z.imag:g})", "")),
    "SigMF": ("r.sigmf-meta", recording("ci16_le", "<i2")),
    "SigMF by its data": ("r.sigmf-data", recording("cf64_be", ">f8")),
    "SigMF unsigned": ("r.sigmf-meta", recording("cu32_le", "<u4", 1 << 31)),
    "SigMF archive": ("r.sigmf", recording("ci8", "i1")),
    "SigMF compressed": ("r.sigmf.gz", recording("cf32_le", "<f4")),
    "SigMF in a container": (
        "r.sigmf-meta",
        recording(
            "ci8", "i1", 0, [{"core:header_bytes": 6}], b"header", dataset="r.dat", trailing_bytes=6
        ),
    ),
}


@pytest.mark.parametrize(("name", "write"), FILES.values(), ids=FILES)
def test_every_format_whole_and_from_a_chosen_sample(name, write, caplog):
    write(name)
    assert read(name) == PAIRS.tolist()
    assert read(name, start=7, count=2) == PAIRS[7:15].tolist()
    assert "make no whole word" not in caplog.text
    assert read(name, start=5) == PAIRS[5:77].tolist()
    assert caplog.text.count("left out the last 3 samples") == 1
    with pytest.raises(InputError, match="holds no words from sample 999 on"):
        read(name, start=999)


def test_bytes_are_centred_between_two_values_unless_an_offset_is_given():
    raw("u1", 128)("c.cu8")
    assert read("c.cu8", offset=128) == PAIRS.tolist()
    assert read("c.cu8", scale=2, soft_bits=12) == (2 * PAIRS + 1).tolist()


def test_the_header_that_pandas_gives_to_pairs(caplog):
    text(PAIRS, "0,1", delimiter=",", fmt="%d")("c.csv")
    assert read("c.csv", header=True) == PAIRS.tolist() and not caplog.text
    with pytest.raises(InputError, match="give --header or --no-header"):
        read("c.csv", count=1)
    text(PAIRS / 4, "0,1", delimiter=",")("c.csv")
    assert read("c.csv", scale=4) == PAIRS.tolist()


def test_i_and_q_get_one_scale():
    (PAIRS * [1e-3, 1e-4]).astype("<f4").tofile("c.cf32")
    words = (PAIRS * [10, 1]).reshape(-1, 8)
    filled = words * 127 / abs(words).max(axis=1, keepdims=True)
    assert abs(np.reshape(read("c.cf32"), (-1, 8)) - filled).max() < 2


def test_quiet_bytes_hold_no_signal(capsys):
    noise = np.random.default_rng(0).normal(127.5, 1, (2000, 128))
    np.rint(noise).astype("u1").tofile("c.cu8")
    assert main(["decode", "hadamard:6", "c.cu8", "--iq", "--soft-bits", "8", "--json"]) == 0
    found = [json.loads(line)["message"] for line in capsys.readouterr().out.splitlines()]
    assert np.mean(np.equal(found, 0)) < 2 / 64  # An offset is the word of message 0.


@pytest.mark.parametrize("name", ["c.cf64", "c.npy"])
def test_a_capture_is_tuned_across_blocks(name):
    symbols = np.resize(SAMPLES, 20_000)
    stream = np.full(5 + 3 * len(symbols), 99 - 99j)
    stream[5::3] = symbols * np.exp(2j * np.pi * 0.013 * 3 * np.arange(len(symbols)))
    np.save(name, stream.conj()) if name == "c.npy" else stream.conj().tofile(name)
    tuning = {"start": 5, "samples_per_symbol": 3, "conjugate": True, "frequency": 0.013}
    assert read(name, scale=1, **tuning) == np.resize(PAIRS, (20_000, 2)).tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frequency": 1200}, "divide hertz by the sample rate"),
        ({"frequency": np.nan}, "cycles a sample"),
        ({"samples_per_symbol": 0}, "--samples-per-symbol"),
        ({"conjugate": True, "iq": False}, "--conjugate is for a capture of complex samples"),
    ],
)
def test_impossible_tuning(options, cause):
    raw("i1")("c.cs8")
    with pytest.raises(InputError, match=cause):
        read("c.cs8", **options)


def test_a_mono_wav_holds_real_samples():
    wav(PAIRS.ravel().astype("i2"))("c.wav")
    assert read("c.wav", iq=False) == PAIRS.tolist()


def written(data):
    return lambda name: Path(name).write_bytes(data)


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("c.cs8", written(bytes(17)), "odd count of values, 17"),
        ("c.cs16", written(bytes(17)), "cut off"),
        ("c.cs8", written(bytes(18)), "has 9 samples.*--start 0"),
        ("c.cf32", written(np.full(8, np.nan, "<f4").tobytes()), "word 1, value 1: nan"),
        ("c.iq", written(bytes(range(64))), "needs --format, one of cf32"),
        ("c.f32", raw("<f4"), "holds real samples.*--format cf32"),
        ("c.npy", lambda name: np.save(name, ROWS.real), "float64, but --iq takes a complex"),
        ("c.npy", lambda name: np.save(name, ROWS.T), "give --transpose"),
        ("c.txt", written(b"1 2 3 4 5 6 7\n"), "line 1.*7 values, an odd count"),
        ("c.txt", written(b"1\n2\n3\n"), "odd count of values, 3"),
        ("c.txt", written(b"1 -2 3 4\n1 -2 3 4\n"), "for real samples, leave out --iq"),
        ("c.txt", written(b"1 2\n3 4\n5\n6 7\n"), "line 3: 1 values"),
        ("c.txt", written(b"1+2j\n3+?j\n"), "line 2.*not a number"),
        ("c.csv", written(b"i0,q0,i1,q1\n1,2,3,4\n"), "neither one pair nor"),
        ("c.csv", written(b"I,Q\n" + b"1,\n-2,\n" * 4), "line 2: 1 value, but the header"),
        ("c.csv", written(b"time,value\n0,5\n1,-5\n"), "real samples"),
        ("r.sigmf-meta", recording("rf32_le", "<f4"), "holds real samples"),
        ("r.sigmf-meta", recording("ci8", "i1", num_channels=2), "2 channels"),
        ("r.sigmf-meta", recording("ci16", "<i2"), "none of SigMF's"),
        ("r.sigmf-meta", recording("ci8", "i1", 0, [{"core:header_bytes": 2.5}]), "header_bytes"),
        ("r.sigmf-meta", recording("ci8", "i1", 0, [{"core:header_bytes": -2}]), "header_bytes"),
        ("r.sigmf-meta", recording("ci8", "i1", 0, [{"core:header_bytes": 999}]), "do not fit"),
        ("r.sigmf-meta", recording("ci8", "i1", sps=2), "give --samples-per-symbol 2"),
        ("r.sigmf-meta", recording("ci8", "i1", sample_rate=5, symbol_rate=2), "resample it"),
        ("c.csv", written(b"Magnitude (dB),Phase (deg)\n1,-2\n"), "a magnitude and a phase"),
        ("c.txt", written(b"# abs angle\n1 -2\n"), "a magnitude and a phase"),
        ("c.wav", wav(PAIRS[:, 0].astype("i2")), "holds real samples"),
        ("c.wav", wav(np.zeros((8, 3), "i2")), "3 channels"),
        ("c.wav", written(b"RIFF\0\0\0\0WAVEfmt "), "no readable WAV"),
        ("r.sigmf-meta", written(b"{"), "no readable SigMF"),
        ("r.sigmf-data", raw("i1"), "no readable SigMF"),
    ],
)
def test_refusals(name, write, cause):
    write(name)
    with pytest.raises(InputError, match=cause):
        read(name)


@pytest.mark.parametrize("file", ["cs8", "flat npy", "mat", "Q before I", "savetxt", "SigMF"])
def test_a_capture_is_never_taken_for_real_samples(file):
    name, write = FILES[file]
    write(name)
    with pytest.raises(InputError, match=r"complex.*give --iq$"):
        read(name, iq=False)
    with pytest.raises(InputError, match="demodulate it first"):
        list(read_words(name, "rm:2", soft_bits=8))


def test_no_file_of_a_recording_is_written_over(capsys):
    recording("ci8", "i1")("r.sigmf-meta")
    Path("link").symlink_to("r.sigmf-data")
    command = "decode hadamard:2 r.sigmf-meta --iq --soft-bits 8 -o link"
    assert main(command.split()) == 2
    assert "would replace" in capsys.readouterr().err


def test_a_long_capture_streams():
    pairs = np.random.default_rng(1).integers(-128, 128, (4_000_003, 2), np.int8)
    pairs.tofile("c.cs8")
    tracemalloc.start()
    at = 3
    for batch in read_words("c.cs8", "dvbs2-header", soft_bits=8, iq=True, start=at):
        assert (batch.reshape(-1, 2) == pairs[at : at + 90 * len(batch)]).all()
        at += 90 * len(batch)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(pairs) - at < 90 and most < 4e6
