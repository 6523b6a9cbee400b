"""The public driver and scoreboard, in Icarus."""

import re
from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from helpers import ROOT, needs

from greenmachine.flow.verilog import export
from greenmachine.rtl import Decoder
from greenmachine.rtl.axis import AxiStream

pytestmark = needs("iverilog")

RIGHT = (ROOT / "examples" / "rm3_decoder.v").read_text()


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    for folder in (Path(__file__).parent, ROOT / "tests", tmp_path):
        monkeypatch.syspath_prepend(folder)

    def run(verilog, top, module, test, expected=""):
        (tmp_path / "dut.v").write_text(verilog)
        runner = get_runner("icarus")
        places = {"hdl_toplevel": top, "build_dir": tmp_path}
        runner.build(sources=[tmp_path / "dut.v"], timescale=("1ns", "1ps"), **places)
        results = runner.test(module, testcase=test, extra_env={"EXPECTED": expected}, **places)
        assert get_results(results) == (1, 0)

    return run


def test_the_manuals_ten_lines(simulate, tmp_path):
    page = (ROOT / "docs" / "your-decoder.md").read_text()
    text = re.search(r"```python\n(import cocotb.*?)```", page, re.S)[1]
    assert len(text.splitlines()) <= 10
    (tmp_path / "ten_lines.py").write_text(text)
    simulate(RIGHT, "rm3_decoder", "ten_lines", "decodes")


def test_a_framed_export_with_three_bit_samples(simulate):
    core = Decoder("nr:5:20", soft_bits=3, lanes=8)
    verilog = export(AxiStream(core, framed=True), "dut")
    simulate(verilog, "dut", "cocotb_decoder", "export", str(core.latency))


def test_a_message_over_several_beats_and_a_tied_input(simulate):
    verilog = (ROOT / "tests" / "sim" / "serial_decoder.v").read_text()
    simulate(verilog.replace("WIDTH", "8").replace("BITS", "1"), "mine", "cocotb_decoder", "serial")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("{4'd0, winner}", "{4'bx, winner}", "word 0, clock .*: m_axis_tdata is X or Z"),
        pytest.param(" && m_axis_tready)", ")", "output pauses: word", marks=pytest.mark.slow),
        pytest.param("trial == 15", "0", "the design hangs", marks=pytest.mark.slow),
    ],
)
def test_a_fault_is_named(simulate, old, new, complaint):
    verilog = RIGHT.replace(old, new).replace("clk", "aclk")
    simulate(verilog, "rm3_decoder", "cocotb_decoder", "fault", complaint)
