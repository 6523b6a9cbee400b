"""Outside vectors, through the model and through the hardware."""

from collections import defaultdict

import numpy as np
import pytest
from helpers import bits, vectors

from greenmachine.codes import LinearCode, parse_code
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.engines import ModelEngine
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
