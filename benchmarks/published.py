"""Other people's error rates, from the tests' vectors."""

import json

from benchmarks.tables import ROOT


def curve(kind: str, code: str) -> dict[float, float]:
    """The word error rate at each Eb/N0."""
    curves = json.loads((ROOT / "tests/vectors/curves.json").read_bytes())[kind]
    points = next(found for found in curves if found["code"] == code)["points"]
    return {point["ebn0_db"]: point["fer"] for point in points}
