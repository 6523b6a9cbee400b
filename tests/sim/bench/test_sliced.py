# amaranth: UnusedElaboratable=no
"""The bit-sliced engine, against brute force."""

import platform

import numpy as np
import pytest
from helpers import brute_force, codebook, needs

from greenmachine.codes import parse_code
from greenmachine.flow.gates.bitslice import sliced_design
from greenmachine.rtl import Decoder, decoder
from greenmachine.rtl.catalog import CODECS, Codec
from greenmachine.sim.bench import sliced
from greenmachine.sim.engines import simulation
from greenmachine.sim.hardware import HardwareEngine

pytestmark = needs("c++")

WORDS = 1300  # The last round is not full, whatever the width of a vector.


@pytest.fixture
def only_sliced(monkeypatch):
    monkeypatch.setattr(simulation, "make_bench", lambda *_: pytest.fail("CXXRTL was used"))


def noise(code, soft_bits, count=WORDS):
    low, high = (-1 << soft_bits - 1, 1 << soft_bits - 1) if soft_bits else (0, 2)
    return np.random.default_rng(0).integers(low, high, (count, code.n))


def rows(results):
    fields = results.message, results.score, results.ambiguous
    return list(zip(*(field.tolist() for field in fields), strict=True))


def expected(code, words, soft_bits):
    return [row[:3] for row in brute_force(code, words, soft=soft_bits is not None)]


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes", "types"),
    [
        ("rm:3", 4, 1, ["i1", "i2", ">i2", "i4", "i8", "f4"]),
        ("projectors:1..7x3", None, 4, ["u1", "?", "i8"]),
        pytest.param("nr:7:21", 11, 2, ["i2", "i4"], marks=pytest.mark.slow),
        pytest.param("paley:12", 3, 16, ["i1"], marks=pytest.mark.slow),
        pytest.param("hqc-128", 2, 8, ["i1"], marks=pytest.mark.slow),
    ],
)
def test_it_decodes_as_brute_force_does(name, soft_bits, lanes, types, only_sliced, monkeypatch):
    code = parse_code(name)
    words = noise(code, soft_bits)
    right = expected(code, words, soft_bits)
    engine = HardwareEngine(code, soft_bits=soft_bits, lanes=lanes, simulator="compiled")
    for kind in types:
        assert rows(engine.decode(words.astype(kind))) == right
    assert rows(engine.decode(words[:-4:-1])) == right[:-4:-1]
    monkeypatch.setattr(sliced, "_LEAST_CLOCKS_A_JOB", 1)
    monkeypatch.setattr(sliced, "processors", lambda: 3)
    assert rows(engine.decode(words)) == right


def test_an_encoder_whose_rom_is_read_at_its_message(only_sliced):
    code = parse_code("paley:20")
    messages = np.arange(WORDS) % code.messages
    words = HardwareEngine(code, simulator="compiled").encode(messages)
    assert (words == codebook(code)[messages]).all()


def test_a_result_with_an_array_and_more_than_64_bits(only_sliced):
    code, options = parse_code("hadamard:2"), {"iq": True, "soft_output": True, "runner_up": True}
    values = np.random.default_rng(0).integers(-32, 32, (WORDS, 4, 2))
    got = HardwareEngine(code, soft_bits=6, simulator="compiled", **options).decode(values)
    energy = (np.einsum("wnp,mn->wmp", values, 1 - 2 * codebook(code)) ** 2).sum(axis=2)
    assert (got.score == energy.max(axis=1)).all() and (got.message == energy.argmax(axis=1)).all()
    assert (got.runner_up == np.sort(energy)[:, -2]).all()
    assert (got.llr[:, 0] == energy[:, ::2].max(axis=1) - energy[:, 1::2].max(axis=1)).all()
    assert (got.llr[:, 1] == energy[:, :2].max(axis=1) - energy[:, 2:].max(axis=1)).all()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are those of x86")
def test_it_needs_no_vector_instructions(only_sliced, monkeypatch):
    monkeypatch.setenv("CXX", "c++ -march=x86-64 -mno-sse2")
    code = parse_code("rm:3")
    words = noise(code, 4)
    engine = HardwareEngine(code, soft_bits=4, simulator="compiled")
    assert rows(engine.decode(words)) == expected(code, words, 4)
    assert engine._decoder._sliced.copies == 128


def test_a_fault_in_the_source_shows(only_sliced, monkeypatch):
    monkeypatch.setattr(decoder, "message_of", lambda plan, index, negative, ranked: index)
    code = parse_code("rm:3")
    words = noise(code, 4)
    got = HardwareEngine(code, soft_bits=4, simulator="compiled").decode(words)
    right = expected(code, words, 4)
    assert rows(got) == [(message % 8, *rest) for message, *rest in right] != right


class Shy(Decoder):
    """Holds a result back for a clock if it is odd, which makes its timing depend on its data."""

    def assemble(self, m):
        assembly = super().assemble(m)
        with m.If(self.o.valid & self.o.payload.message[0]):
            m.d.sync += assembly.probes.pipeline.advance.eq(0)
        return assembly


def test_a_core_whose_control_depends_on_its_data_stays_on_cxxrtl(monkeypatch):
    assert sliced_design(Shy("rm:2")) is None
    monkeypatch.setitem(CODECS, "transform", Codec(Shy))
    code = parse_code("rm:2")
    words = np.tile(codebook(code)[::2], (WORDS // 4, 1))
    engine = HardwareEngine(code, simulator="compiled")
    assert engine.decode(words).message.tolist() == [0, 2, 4, 6] * (WORDS // 4)
    assert engine._decoder._sliced is None
