"""Outside vectors, through the model and through the hardware."""

from collections import defaultdict

import numpy as np
import pytest
from helpers import bits, needs, vectors

from greenmachine.codes import LinearCode, parse_code
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.engines import ModelEngine, make_engine
from greenmachine.sim.hardware import HardwareEngine

pytestmark = pytest.mark.filterwarnings("ignore:.*is LTE's code")

FILES = [
    *("dvbs2-pls", "dvbs2x-pls", "golay24", "hqc-128", "hqc-192", "is95-walsh"),
    *("komm-extended-hamming-3", "komm-rm-5", "lte-pucch", "nr", "tfci"),
]
LONG_IN_HARDWARE = ["dvbs2x-pls", "golay24"]


def model_engine(code, **options):
    return ModelEngine(DecoderSpec.of(code, **options))


ENGINES = pytest.mark.parametrize("engine", [model_engine, HardwareEngine])


def grouped(file, *kinds):
    """The file's cases by code, and by whether they are soft."""
    data, groups = vectors(file), defaultdict(list)
    for case in (case for kind in kinds for case in data.get(kind, [])):
        name = case.get("code")
        code = parse_code(name) if name else LinearCode.from_generator(data["generator"])
        groups[code, "soft" in case].append(case)
    assert groups
    return groups.items()


@ENGINES
@pytest.mark.parametrize("file", FILES)
def test_encode(file, engine):
    for (code, _), cases in grouped(file, "encode"):
        words = engine(code).encode([case["message"] for case in cases])
        assert words.tolist() == [bits(case["codeword"]) for case in cases]


@ENGINES
@pytest.mark.parametrize("file", FILES)
def test_decode(file, engine):
    decode(file, engine, 10 if engine is HardwareEngine and file in LONG_IN_HARDWARE else 1)


@pytest.mark.slow
@pytest.mark.parametrize("file", LONG_IN_HARDWARE)
def test_decode_every_case(file):
    decode(file, HardwareEngine, 1)


def decode(file, engine, step):
    for (code, soft), every_case in grouped(file, "decode", "ties"):
        cases = every_case[::step]
        lanes = {"lanes": 8} if engine is HardwareEngine and "hqc" in file else {}
        lanes |= {"transform_lanes": 32} if engine is HardwareEngine and "golay" in file else {}
        words = [case["soft"] if soft else bits(case["hard"]) for case in cases]
        results = engine(code, soft_bits=4 if soft else None, **lanes).decode(words)
        assert results.message.tolist() == [case["message"] for case in cases]
        assert results.ambiguous.tolist() == ["tied" in case for case in cases]


HIGH_RATES = {"bch-63-51": "bch:63:51", "pocsag": "pocsag", "secded-72-64": None}


@pytest.mark.parametrize("engine", ["model", pytest.param("compiled", marks=needs("g++"))])
@pytest.mark.parametrize("file", HIGH_RATES)
def test_high_rate_codes(file, engine):
    data = vectors(file)
    code = LinearCode.from_generator(data["generator"])
    assert code == parse_code(HIGH_RATES[file]) if HIGH_RATES[file] else code.k == 64
    for soft_bits, key in ((4, "soft"), (None, "hard")):
        coder = make_engine(engine, DecoderSpec.of(code, soft_bits=soft_bits))
        cases = [case for case in data["decode"] if key in case]
        results = coder.decode([case[key] if soft_bits else bits(case[key]) for case in cases])
        assert cases and not results.ambiguous.any()
        for name in ("message", "score"):
            assert getattr(results, name).tolist() == [case[name] for case in cases]
    words = make_engine("rtl", DecoderSpec.of(code, lanes=32)).encode(
        [case["message"] for case in data["encode"]]
    )
    assert words.tolist() == [bits(case["codeword"]) for case in data["encode"]]


def test_the_generator_polynomials_of_bch_codes():
    for known in vectors("bch-63-51")["polynomials"]:
        word = parse_code(f"bch:{known['n']}:{known['k']}").codeword(1)
        assert int(f"{word:0{known['n']}b}"[::-1], 2) == known["generator"]


@ENGINES
@pytest.mark.parametrize(("name", "suffix"), [("hqc-1", "_2025"), ("hqc-1:msb", "")])
def test_both_orders_of_hqc_bytes(name, suffix, engine):
    def unpacked(cases):
        rows = [list(bytes.fromhex(case["bytes"])) for case in cases]
        return np.unpackbits(np.array(rows, np.uint8), axis=1, bitorder="little")

    sent, received = (vectors("hqc-bytes")[kind + suffix] for kind in ("encode", "decode"))
    coder = engine(name, lanes=8)
    assert (coder.encode([case["message"] for case in sent]) == unpacked(sent)).all()
    results = coder.decode(unpacked(received))
    assert results.message.tolist() == [case["message"] for case in received]
    assert results.ambiguous.tolist() == ["tied" in case for case in received]


@ENGINES
def test_dvbs2_headers_from_their_symbols(engine):
    sent, received = (vectors("dvbs2-header")[kind] for kind in ("encode", "decode"))
    coder = engine("dvbs2-header", soft_bits=6, iq=True)
    symbols = (1 - 2.0 * coder.encode([case["message"] for case in sent])) * ([1, 1j] * 45)
    assert (symbols * (1 + 1j)).view(float).tolist() == [case["iq"] for case in sent]
    results = coder.decode([case["iq"] for case in received])
    assert results.message.tolist() == [case["message"] for case in received]
    assert results.score.tolist() == [case["energy"] for case in received]
