"""Exported Verilog, in the tools that users have."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import needs

from greenmachine.cli.main import main
from greenmachine.codes import parse_code
from greenmachine.flow.families import ice40
from greenmachine.flow.report import count_cells
from greenmachine.flow.tools.programs import run_yosys
from greenmachine.flow.verilog import export, printer
from greenmachine.rtl import Decoder
from greenmachine.rtl.axis import AxiStream

SHAPES = [
    "mariner9 --soft-bits 4",
    "mariner9 --lanes 32 --framed --tag-bits 16",
    "rm:1",
    "rm:1 --lanes 2 --framed --tag-bits 1 --runner-up",
    "repetition:5 --soft-bits 3 --framed",
    "projectors:1..7x3 --soft-bits 12 --lanes 2 --runner-up",
    "dvbs2-pls --soft-bits 4 --tag-bits 2",
    "hqc-128 --lanes 8",
    "nr:8:20 --soft-bits 4 --lanes 4 --framed --tag-bits 5",
    "paley:12 --soft-bits 3",
    "rm:10 --soft-bits 4",
    "dvbs2-pls --core encoder --lanes 4 --tag-bits 4",
    "paley:20 --core encoder",
    "rm:6 --core transform --width 9 --lanes 2 --framed --tag-bits 4",
    "simplex:5 --core programmable --soft-bits 4 --framed --tag-bits 3",
    "rm:3 --core list --soft-bits 3 --framed --tag-bits 3",
    "rm:4 --core peak --width 5 --lanes 2 --framed --tag-bits 2",
]
MORE_SHAPES = [
    "paley:12 --core list",
    "nr:7:20 --core list --soft-bits 4 --lanes 4",
    "hadamard:3 --core peak --width 1 --lanes 8",
    "repetition:1",
    "repetition:1 --core encoder",
    "simplex:2 --core programmable --framed",
    "simplex:3 --core programmable --wipe --framed --tag-bits 2",
    "rm:3 --core list --wipe --framed",
    "hqc-1:full --core encoder --lanes 128 --tag-bits 3",
    "nr:11 --soft-bits 4",
    "nr:11 --soft-bits 4 --lanes 32 --framed",
    "hamming:4 --runner-up --transform-lanes 8",
    "walsh:4 --lanes 16 --tag-bits 64",
    "hqc-192 --soft-bits 2",
    "paley:20 --lanes 4 --framed",
    "parity:80 --core encoder --lanes 8",
    "hadamard:1 --core transform --width 1",
    "hadamard:1 --core transform --width 48 --lanes 2 --framed",
]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def verilog(*arguments):
    assert main(["verilog", *(part for text in arguments for part in text.split(" "))]) == 0


def run(command):
    done = subprocess.run(command.split(), capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def run_testbench():
    assert run("iverilog -g2001 -Wall dut.v dut_tb.v") == (0, "")
    return run("vvp -n a.out")


def edit(name, old, new):
    text, changes = re.subn(old, new, Path(name).read_text(), count=1)
    assert changes
    Path(name).write_text(text)


@needs("iverilog", "verilator")
@pytest.mark.parametrize(
    "shape", [*SHAPES, *(pytest.param(shape, marks=pytest.mark.slow) for shape in MORE_SHAPES)]
)
def test_lint_is_clean_and_the_testbench_passes(shape):
    """The testbench checks results, rate, the header's latency, and that no output is X or Z."""
    verilog(shape, "--name dut --package .")
    assert run("verilator --lint-only -Wall dut.v") == (0, "")
    status, output = run_testbench()
    assert (status, output[:4]) == (0, "PASS"), output
    text = Path("dut.v").read_text()
    latency = re.search(r"// Latency: +(\d+) clocks", text)[1]
    assert f"LATENCY = {latency};" in Path("dut_tb.v").read_text()
    assert not re.search(r"\.py|\bsrc\b|\[-1:0\]|\\|\b_\d+_\b|always @ ?\(?\*|`", text)


@needs("iverilog")
@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        ("dut_tb.v", r"LATENCY = ", "LATENCY = 1 + ", "came out in clock"),
        ("dut_tb.v", r"CLOCKS_PER_WORD = ", "CLOCKS_PER_WORD = 1 + ", "came out in clock"),
        ("dut.v", r"m_axis_tlast = 1'b1", "m_axis_tlast = m_axis_tvalid | 1'bx", "X or Z"),
        ("dut.v", r"m_axis_tlast = 1'b1", "m_axis_tlast = s_axis_tdata[7] | m_axis_tvalid", "X or"),
        ("dut.v", r"m_axis_tvalid = ", "m_axis_tvalid = 1'b0 & ", "stuck"),
        ("dut_input.hex", r"\n01\n", "\n00\n", "output beat 0"),
        ("dut_expected.hex", r"\n[^\n]*\n$", "\n", "output beat 63"),
    ],
)
def test_the_testbench_can_fail(file, old, new, complaint):
    verilog("rm:2 --name dut --package .")
    edit(file, old, new)
    status, output = run_testbench()
    assert status and complaint in output and "PASS" not in output


@needs("verilator", "make", "g++")
@pytest.mark.slow
def test_the_testbench_passes_in_verilator():
    verilog("nr:7:20 --soft-bits 4 --framed --tag-bits 8 --name dut --package .")
    quick = "-MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0"
    status, output = run(f"verilator --binary {quick} --top-module dut_tb dut.v dut_tb.v")
    assert status == 0, output
    assert run("obj_dir/Vdut_tb")[1].startswith("PASS")


@needs("iverilog", "verilator", "make")
def test_fusesoc_runs_the_package_and_a_corrupted_vector_fails_it(tmp_path, monkeypatch):
    verilog("rm:3 --soft-bits 4 --framed --name my_decoder --package a/new/folder")
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    fusesoc = f"{sys.executable} -m fusesoc.main --cores-root a run"
    status, output = run(f"{fusesoc} --target sim my_decoder")
    assert status == 0 and "PASS" in output, output
    assert run(f"{fusesoc} --target lint my_decoder")[0] == 0
    edit("a/new/folder/my_decoder_expected.hex", r"_08\n", "_09\n")
    status, output = run(f"{fusesoc} --target sim my_decoder")
    assert status != 0 and "FAIL: output beat 0" in output


@needs("iverilog", "verilator")
def test_two_exports_link_into_one_design_and_waive_nothing_of_the_users():
    verilog("rm:3 --core encoder -o a.v")
    verilog("rm:3 -o b.v")
    Path("loop.v").write_text("""`timescale 1ns/1ps
        module loop_tb;
            reg clk = 0, rst = 1;
            reg [7:0] sent = 0, expected = 0;
            wire [7:0] bits, message;
            wire take, valid, ready, done;
            always #5 clk = !clk;
            gm_rm_3_encoder a(.clk(clk), .rst(rst), .s_axis_tdata(sent), .s_axis_tvalid(!rst),
                .s_axis_tready(take), .m_axis_tdata(bits), .m_axis_tvalid(valid),
                .m_axis_tready(ready), .m_axis_tlast());
            gm_rm_3_decoder b(.clk(clk), .rst(rst), .s_axis_tdata(bits), .s_axis_tvalid(valid),
                .s_axis_tready(ready), .m_axis_tdata(message), .m_axis_tvalid(done),
                .m_axis_tready(1'b1), .m_axis_tuser(), .m_axis_tlast());
            always @(posedge clk) begin
                rst <= 0;
                if (take && !rst) sent <= sent + 1;
                if (done) $display("%0d", message);
            end
            initial #3000 $finish;
        endmodule
    """)
    assert run("iverilog a.v b.v loop.v") == (0, "")
    assert run("vvp -n a.out")[1].split()[:16] == [str(message) for message in range(16)]
    status, output = run("verilator --lint-only --timing -Wall a.v b.v loop.v")
    assert "DECLFILENAME: loop.v" in output and not re.search(r"%\S+ [ab]\.v", output)
    assert status


@pytest.mark.parametrize("name", ["mariner9", pytest.param("rm:10", marks=pytest.mark.slow)])
def test_plain_synthesis_gives_what_report_counts(name, tmp_path):
    verilog(name, "--soft-bits 4 -o dut.v")
    run_yosys("read_verilog dut.v; synth_ice40 -json top.json", tmp_path)
    theirs = ice40.DEVICES["hx8k"].count(tmp_path)
    ours = count_cells(Decoder(parse_code(name), soft_bits=4))
    assert theirs.brams == ours.brams > 0
    assert theirs.logic_cells == pytest.approx(ours.logic_cells, rel=0.04)


def remake(file):
    """Run the header's command in a shell, as a user would, and return what it prints."""
    lines = re.search(r"// Command: +(.*?)\n//\n", Path(file).read_text(), re.S)[1]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    Path("again.sh").write_text(lines.replace("\n// ", "\n"))
    environment = {**os.environ, "PATH": path, "PYTHONHASHSEED": "7"}
    return subprocess.check_output(["bash", "again.sh"], env=environment, text=True)


@needs("bash")
def test_the_headers_command_makes_the_same_file():
    options = "--soft-bits 3 --lanes 2 --transform-lanes 4 --framed --tag-bits 3 --runner-up"
    options += " --reset-low"
    verilog("nr:7:20", options, "--name top$1 -o first.v")
    text = Path("first.v").read_text()
    assert remake("first.v") == text
    for fact in ("nr:7:20, n = 20, k = 7", "2 samples of 3 bits", "m_axis_tuser[17:10] "):
        assert fact in text.partition("\nmodule ")[0]


@needs("bash", "iverilog", "verilator")
@pytest.mark.parametrize(
    "name",
    [
        "a\nmodule other; endmodule\r`define X \\'\"$(x)\u2028\udcff.txt",
        "-x synthesis translate_off */verilator lint_off.txt",
        "projectors:" + ",".join(["1,2,3"] * 3000),
    ],
    ids=["line ends", "directives", "18 kB"],
)
def test_a_codes_name_stays_in_the_header_comment(name):
    if name.endswith(".txt"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("1100\n0111\n")
    assert main(["verilog", "--core", "encoder", "-o", "dut.v", "--", name]) == 0
    text = Path("dut.v").read_text(encoding="ascii")
    header = text.partition("\n\n")[0]
    assert all(re.fullmatch(r"//[ -_a-~]*", line) for line in header.split("\n"))
    assert "translate_off" not in header and "*/" not in header
    assert run("iverilog dut.v") == run("verilator --lint-only -Wall dut.v") == (0, "")
    assert remake("dut.v") == text


@needs("verilator")
def test_a_module_may_be_named_like_one_of_its_signals_or_a_directive():
    for name in ("unused", "verilator_top"):
        verilog("rm:1 -o dut.v --name", name)
        assert run("verilator --lint-only -Wall dut.v") == (0, "")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(
            (["rm:3", f"--name={n}"], "no Verilog identifier")
            for n in ("", "9a", "a-b", "a\n", "é")
        ),
        (["rm:3", "--name", "a(); endmodule //"], "no Verilog identifier"),
        *((["rm:3", "--name", name], "keyword") for name in ("module", "logic", "table", "bool")),
        (["rm:3", "--name", "clk"], "one of its ports"),
        (["rm:3", "--name", "aresetn", "--reset-low"], "one of its ports"),
        (["rm:3", "--name", "a" * 101], "at most 100"),
        (["rm:3", "--name", "a$b", "--package", "new"], "FuseSoC takes no $"),
        (["rm:3", "--package", "kept.v"], "not a folder"),
        (["rm:3", "--core", "encoder", "--framed"], "cannot be framed"),
        (["rm:3", "--core", "encoder", "--runner-up"], "--runner-up belongs to"),
        (["rm:3", "--width", "0"], "--width belongs to"),
        (["rm:3", "--core", "transform"], "--width W"),
        (["paley:12", "--core", "transform", "--width", "4"], "needs no transform"),
        (["paley:12", "--core", "programmable"], "linear codes"),
        (["rm:3", "--core", "programmable", "--lanes", "2"], "one lane"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(arguments, cause, capsys):
    Path("kept.v").write_text("kept")
    assert main(["verilog", *arguments, "-o", "kept.v"]) == 2
    assert cause in capsys.readouterr().err
    assert os.listdir() == ["kept.v"] and Path("kept.v").read_text() == "kept"


def test_prove_lets_a_true_file_through_unchanged(capsys):
    verilog("rm:3 --soft-bits 2 --framed --target asic --reset-low -o plain.v")
    verilog("rm:3 --soft-bits 2 --framed --target asic --reset-low --prove")
    text, said = capsys.readouterr()
    assert text == Path("plain.v").read_text() and re.search(r"proved.*export|export.*proved", said)


def test_prove_writes_nothing_but_a_counterexample_if_the_printer_is_wrong(monkeypatch, capsys):
    monkeypatch.setitem(printer._BINARY, "add", ("-", "difference"))
    assert main(["verilog", "rm:3", "--soft-bits=2", "--prove", "--package=new", "-o", "x.v"]) == 1
    assert "failed" in capsys.readouterr().err.lower() and os.listdir() == ["export.vcd"]


def test_a_bare_core_exports_as_if_wrapped():
    text = export(Decoder("rm:2"), "x")
    assert "module x (" in text and text == export(AxiStream(Decoder("rm:2")), "x")
    assert "erases nothing" in text and "interleave" not in text
    assert "must not interleave" in export(AxiStream(Decoder("rm:2"), tag_bits=1), "x")
