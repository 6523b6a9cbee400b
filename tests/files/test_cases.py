"""Small files that were once misread, each with its right result, as ``cases.json`` lists them."""

import json
from pathlib import Path

import pytest

from greenmachine.cli.main import main

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["args"])
def test_case(case, capsys, monkeypatch):
    monkeypatch.chdir(FOLDER)
    status = main(case["args"].split())
    out, err = capsys.readouterr()
    assert case.get("mentions", "") in err or (case.get("or_refused") and not status)
    if case.get("refused") or (status and case.get("or_refused")):
        assert status == 2 and not out
        return
    assert status == 0, err
    if "prints" in case:
        assert out.splitlines() == case["prints"]
    if "json" in case:
        assert case["json"].items() <= json.loads(out).items()
