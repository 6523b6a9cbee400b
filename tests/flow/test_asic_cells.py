"""An export in the standard cells of Debian's qflow-tech-osu018."""

import json
import os
import re
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from helpers import greenmachine, needs

LIBERTY = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")

pytestmark = pytest.mark.skipif(
    not LIBERTY.exists() and not os.environ.get("CI"), reason="needs qflow-tech-osu018"
)


@needs("iverilog")
@needs("sta")
@pytest.mark.parametrize(
    "shape",
    ["rm:3 --soft-bits 3", "nr:5:10 --core encoder", "hamming:3 --method trellis --lanes 2"],
)
def test_the_packaged_testbench_passes_on_the_gates(shape, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    flags = "--liberty", LIBERTY, "--logs", tmp_path / "logs", "--json"
    found = json.loads(greenmachine("report", *shape.split(), *flags).stdout)
    gates = tmp_path / "logs/gates.v"
    areas = dict(re.findall(r"cell \((\w+)\).*?area : ([\d.]+)", LIBERTY.read_text(), re.S))
    cells = Counter(re.findall(r"^  ([A-Z]\w+) \S+ +\($", gates.read_text(), re.M))
    assert found["area"] == sum(float(areas[cell]) * count for cell, count in cells.items())
    assert found["flip_flops"] == cells["DFFPOSX1"] > 0 and 100 < found["fmax_mhz"] < 2000

    package = "--target", "asic", "--name", "top", "--package", tmp_path
    assert greenmachine("verilog", *shape.split(), *package).returncode == 0
    run("iverilog", "-o", "gates.vvp", "top_tb.v", gates, LIBERTY.with_suffix(".v"))
    assert "PASS" in run("vvp", "-n", "gates.vvp").stdout

    script = f"read_liberty {LIBERTY}; read_verilog {gates}; link_design top; read_sdc top.sdc"
    (tmp_path / "check.tcl").write_text(f"{script}; check_setup -verbose; report_checks\n")
    said = run("sta", "-no_splash", "-exit", "check.tcl").stdout
    assert "slack (MET)" in said and "missing set_input_delay" not in said, said


@pytest.mark.parametrize("kept", [None, 0, 0.5])
def test_a_missing_or_damaged_library_is_named(kept, tmp_path):
    if kept is not None:
        text = LIBERTY.read_text()
        (tmp_path / "my.lib").write_text(text[: int(kept * len(text))])
    done = greenmachine("report", "rm:2", "--liberty", tmp_path / "my.lib")
    assert done.returncode == 2 and "my.lib" in done.stderr and "Traceback" not in done.stderr
