"""Every file of outside vectors, through the model and through the hardware."""

from collections import defaultdict

import pytest
from helpers import ROOT, bits, vectors

from greenmachine.codes import LinearCode, parse_code
from greenmachine.sim.engine import ModelEngine
from greenmachine.sim.hardware import HardwareEngine

pytestmark = pytest.mark.filterwarnings("ignore:.*is LTE's code")

FILES = sorted(p.stem for p in (ROOT / "tests/vectors").glob("*.json") if "worked" not in p.stem)
ENGINES = pytest.mark.parametrize("engine", [ModelEngine, HardwareEngine])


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
    for (code, soft), cases in grouped(file, "decode", "ties"):
        lanes = {"lanes": 8} if engine is HardwareEngine and "hqc" in file else {}
        words = [case["soft"] if soft else bits(case["hard"]) for case in cases]
        results = engine(code, soft_bits=4 if soft else None, **lanes).decode(words)
        assert results.message.tolist() == [case["message"] for case in cases]
        assert results.ambiguous.tolist() == ["tied" in case for case in cases]
