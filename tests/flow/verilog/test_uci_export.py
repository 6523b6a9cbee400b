"""The 5G cores' exports in Icarus: under cocotbext-axi, and under their own testbenches."""

import json
import subprocess
from pathlib import Path

import pytest
from cocotb_tools.runner import get_runner
from helpers import needs, vectors

from greenmachine.cli.main import main
from greenmachine.sim.uci import UciEngine

pytestmark = needs("iverilog")


def test_cocotbext_axi_decodes_srsran_s_cases(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    source, options = tmp_path / "dut.v", "--core uci --lanes 4 --transform-lanes 8 --tag-bits 8"
    assert main(["verilog", "nr:11:300", *options.split(), "--name", "dut", "-o", str(source)]) == 0
    cases = [case for case in vectors("nr-uci")["decode"] if len(case["soft"]) <= 300][::2]
    packets = [(12, 2, [1] * 9), (3, 2, [1] * 301), *((c["k"], c["qm"], c["soft"]) for c in cases)]
    (tmp_path / "job.json").write_text(json.dumps([(k | qm << 4, x) for k, qm, x in packets]))
    runner = get_runner("icarus")
    runner.build(sources=[source], hdl_toplevel="dut", build_dir=tmp_path, timescale=("1ns", "1ps"))
    runner.test("cocotb_packets", "dut", build_dir=tmp_path, test_dir=tmp_path)

    messages, users, tags = zip(*json.loads((tmp_path / "found.json").read_text()), strict=True)
    assert list(messages) == [0, 0, *(case["message"] for case in cases)]
    assert list(tags) == list(range(len(packets)))
    model = UciEngine(max_e=300).decode(packets)
    expected = model.ambiguous + 2 * model.bad + 4 * model.detected + 8 * model.score
    assert list(users) == expected.tolist() and users[:2] == (2, 2)


@pytest.mark.parametrize(
    "options",
    [
        "--core uci-encoder --lanes 8",
        pytest.param("--core uci", marks=pytest.mark.slow),
        pytest.param("--core uci --lanes 8 --target asic --tag-bits 3", marks=pytest.mark.slow),
    ],
)
def test_the_package_s_testbench_passes(tmp_path, options):
    arguments = ["nr:11:200", *options.split(), "--name", "dut", "--package", str(tmp_path)]
    assert main(["verilog", *arguments]) == 0
    sources = [path.name for path in tmp_path.glob("*.v")]
    subprocess.run(["iverilog", "-o", "bench", *sources], cwd=tmp_path, check=True)
    done = subprocess.run(
        ["vvp", "bench"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "PASS" in done.stdout
